//! Asking the kernel over rtnetlink. Nothing here changes anything or needs privilege.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use anyhow::{Context, Result};
use netlink_packet_core::{NLM_F_DUMP, NLM_F_REQUEST, NetlinkMessage, NetlinkPayload};
use netlink_packet_route::address::AddressMessage;
use netlink_packet_route::link::{LinkAttribute, LinkMessage};
use netlink_packet_route::neighbour::{NeighbourFlags, NeighbourMessage};
use netlink_packet_route::neighbour_table::NeighbourTableMessage;
use netlink_packet_route::route::RouteMessage;
use netlink_packet_route::rule::RuleMessage;
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Message};
use netlink_sys::{Socket, SocketAddr, protocols::NETLINK_ROUTE};

use super::convert;
use crate::model::host::{Address, Link, Neighbor, Proxy, Route, Rule, TableLimits};

pub struct Netlink(Socket);

impl Netlink {
    pub fn open() -> Result<Self> {
        Ok(Self(connect(0)?))
    }

    pub fn links(&mut self) -> Result<Vec<Link>> {
        self.dump("interfaces", Message::GetLink(LinkMessage::default()), convert::link)
    }

    pub fn link(&mut self, name: &str) -> Result<Option<Link>> {
        let mut request = LinkMessage::default();
        request.attributes.push(LinkAttribute::IfName(name.into()));
        match self.ask(Message::GetLink(request), 0, convert::link) {
            Err(error) if error.raw_os_error() == Some(libc::ENODEV) => Ok(None),
            // A name that had to be made safe to show is not the kernel's.
            _ if name.contains('\\') => {
                Ok(self.links()?.into_iter().find(|link| link.name == name))
            }
            found => Ok(found.context("cannot read an interface's state")?.pop()),
        }
    }

    pub fn addresses(&mut self) -> Result<Vec<Address>> {
        let mut request = AddressMessage::default();
        request.header.family = AddressFamily::Inet;
        self.dump("addresses", Message::GetAddress(request), convert::address)
    }

    pub fn routes(&mut self) -> Result<Vec<Route>> {
        let mut request = RouteMessage::default();
        request.header.address_family = AddressFamily::Inet;
        self.dump("routes", Message::GetRoute(request), convert::route)
    }

    pub fn rules(&mut self) -> Result<Vec<Rule>> {
        let mut request = RuleMessage::default();
        request.header.family = AddressFamily::Inet;
        match self.ask(Message::GetRule(request), NLM_F_DUMP, convert::rule) {
            // A kernel without policy routing.
            Err(error)
                if matches!(error.raw_os_error(), Some(libc::EOPNOTSUPP | libc::EAFNOSUPPORT)) =>
            {
                Ok(Rule::defaults())
            }
            rules => rules.context("cannot read the routing rules"),
        }
    }

    pub fn neighbors(&mut self) -> Result<Vec<Neighbor>> {
        self.dump("ARP table", neighbor_request(NeighbourFlags::empty()), convert::neighbor)
    }

    pub fn proxies(&mut self) -> Result<Vec<Proxy>> {
        let entries =
            self.dump("proxy entries", neighbor_request(NeighbourFlags::Proxy), convert::neighbor)?;
        let proxy = |entry: Neighbor| Proxy {
            ip: entry.ip,
            link: Some(entry.link).filter(|link| *link != 0),
        };
        Ok(entries.into_iter().map(proxy).collect())
    }

    pub fn table_limits(&mut self) -> Result<Option<TableLimits>> {
        let mut request = NeighbourTableMessage::default();
        request.header.family = AddressFamily::Inet;
        Ok(self
            .dump("ARP table's limits", Message::GetNeighbourTable(request), convert::table_limits)?
            .pop())
    }

    fn dump<T>(
        &mut self,
        what: &str,
        request: Message,
        convert: fn(Message) -> Option<T>,
    ) -> Result<Vec<T>> {
        self.ask(request, NLM_F_DUMP, convert)
            .with_context(|| format!("cannot read the {what} over netlink"))
    }

    fn ask<T>(
        &mut self,
        request: Message,
        flags: u16,
        convert: fn(Message) -> Option<T>,
    ) -> io::Result<Vec<T>> {
        let mut request = NetlinkMessage::from(request);
        request.header.flags = NLM_F_REQUEST | flags;
        request.finalize();
        let mut bytes = vec![0; request.buffer_len()];
        request.serialize(&mut bytes);
        self.0.send(&bytes, 0)?;

        let mut answers = Vec::new();
        loop {
            let (datagram, _) = self.0.recv_from_full()?;
            for bytes in messages(&datagram) {
                let message = NetlinkMessage::deserialize(bytes).map_err(io::Error::other)?;
                match message.payload {
                    NetlinkPayload::InnerMessage(inner) => answers.extend(convert(inner)),
                    NetlinkPayload::Error(error) if error.code.is_some() => {
                        return Err(error.to_io());
                    }
                    _ => return Ok(answers),
                }
            }
            if flags & NLM_F_DUMP == 0 {
                return Ok(answers);
            }
        }
    }
}

/// Becomes readable when any interface changes.
pub struct LinkWatch(Socket);

impl LinkWatch {
    pub fn open() -> Result<Self> {
        Self::of(libc::RTMGRP_LINK)
    }

    /// Also becomes readable when an IPv4 address or route changes.
    pub fn with_addresses() -> Result<Self> {
        Self::of(libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_IPV4_ROUTE)
    }

    fn of(groups: i32) -> Result<Self> {
        let socket = connect(groups as u32)?;
        socket.set_non_blocking(true)?;
        Ok(Self(socket))
    }

    /// Discards the notifications: the caller asks for the present state instead.
    pub fn clear(&mut self) {
        const MOST_AT_ONCE: usize = 1024;
        for _ in 0..MOST_AT_ONCE {
            let received = self.0.recv(&mut &mut [0; 16][..], 0);
            if received.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock) {
                break;
            }
        }
    }
}

impl AsFd for LinkWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

fn connect(groups: u32) -> Result<Socket> {
    let open = || {
        let mut socket = Socket::new(NETLINK_ROUTE)?;
        socket.bind(&SocketAddr::new(0, groups))?;
        io::Result::Ok(socket)
    };
    open().context("cannot open a netlink socket; if this is a sandbox, allow AF_NETLINK")
}

fn neighbor_request(flags: NeighbourFlags) -> Message {
    let mut request = NeighbourMessage::default();
    request.header.family = AddressFamily::Inet;
    request.header.flags = flags;
    Message::GetNeighbour(request)
}

fn messages(mut datagram: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = u32::from_ne_bytes(*datagram.first_chunk()?) as usize;
        let message = datagram.get(..length).filter(|message| !message.is_empty())?;
        datagram = datagram.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some(message)
    })
}
