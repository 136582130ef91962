//! Asking the kernel over rtnetlink. Only `pin` and `unpin` change anything or need privilege.

use std::io;

use anyhow::{Context, Result};
use netlink_sys::{Socket, SocketAddr, protocols::NETLINK_ROUTE};

use super::convert::{INET, INET6, bridge, link, neighbor, route, rule};
use super::message::{Bytes, Message, attribute};
use super::reply::{self, Convert};
use crate::model::host::{
    Address, BridgeEntry, BridgeVlan, Ipv6State, Link, Neighbor, Proxy, Route, RouteLookup, Rule,
    SecondaryMac, TableLimits,
};
use crate::model::{Ip, Mac};

const DUMP: u16 = libc::NLM_F_DUMP as u16;
const RTEXT_FILTER_BRVLAN: u32 = 1 << 1;
const RTEXT_FILTER_SKIP_STATS: u32 = 1 << 3;

pub struct Netlink {
    socket: Socket,
    sequence: u32,
}

impl Netlink {
    pub fn open() -> Result<Self> {
        Ok(Self { socket: connect(0)?, sequence: 0 })
    }

    pub fn links(&mut self) -> Result<Vec<Link>> {
        self.dump(
            "interfaces",
            libc::RTM_GETLINK,
            &link_request(0, RTEXT_FILTER_SKIP_STATS),
            link::link,
        )
    }

    pub fn link(&mut self, index: u32) -> io::Result<Option<Link>> {
        let mut request = link_request(0, RTEXT_FILTER_SKIP_STATS);
        request[4..8].copy_from_slice(&index.to_ne_bytes());
        Ok(self.ask(libc::RTM_GETLINK, 0, &request, link::link)?.pop())
    }

    pub fn addresses(&mut self) -> Result<Vec<Address>> {
        self.dump("addresses", libc::RTM_GETADDR, &for_ipv4(link::ADDRESS_HEADER), link::address)
    }

    pub fn routes(&mut self) -> Result<Vec<Route>> {
        self.dump("routes", libc::RTM_GETROUTE, &for_ipv4(route::HEADER), route::route)
    }

    /// Where a packet to `ip` would go. `None` if there is no route, or one that rejects it.
    pub fn route_to(&mut self, ip: Ip, link: Option<u32>) -> Result<Option<RouteLookup>> {
        // The last two are the answers of a `prohibit` and a `blackhole` route.
        const REFUSALS: [i32; 4] =
            [libc::ENETUNREACH, libc::EHOSTUNREACH, libc::EACCES, libc::EINVAL];
        let mut ask = |flags| {
            self.ask(libc::RTM_GETROUTE, 0, &route::lookup_request(ip, link, flags), route::lookup)
        };
        // Given a link, the kernel takes an address that has no route to be on it, unless it is
        // asked for the table's own entry.
        match ask(libc::RTM_F_FIB_MATCH).and_then(|_| ask(0)) {
            Err(error) if error.raw_os_error().is_some_and(|code| REFUSALS.contains(&code)) => {
                Ok(None)
            }
            found => Ok(found.context("cannot look the route up over netlink")?.pop()),
        }
    }

    pub fn rules(&mut self) -> Result<Vec<Rule>> {
        match self.ask(libc::RTM_GETRULE, DUMP, &for_ipv4(rule::HEADER), rule::rule) {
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
        let request = for_ipv4(neighbor::ENTRY_HEADER);
        self.dump("ARP table", libc::RTM_GETNEIGH, &request, neighbor::neighbor)
    }

    pub fn proxies(&mut self) -> Result<Vec<Proxy>> {
        let mut request = for_ipv4(neighbor::ENTRY_HEADER);
        request[neighbor::ENTRY_FLAGS] = libc::NTF_PROXY;
        let entries =
            self.dump("proxy entries", libc::RTM_GETNEIGH, &request, neighbor::neighbor)?;
        let proxy = |entry: Neighbor| {
            Some(Proxy { ip: entry.ip.v4()?, link: Some(entry.link).filter(|link| *link != 0) })
        };
        Ok(entries.into_iter().filter_map(proxy).collect())
    }

    pub fn table_limits(&mut self) -> Result<Option<TableLimits>> {
        let (what, request) = ("ARP table's limits", for_ipv4(neighbor::TABLE_HEADER));
        Ok(self.dump(what, libc::RTM_GETNEIGHTBL, &request, neighbor::table_limits)?.pop())
    }

    /// A kernel without IPv6 answers with the other families' lists, of which nothing is kept.
    pub fn ipv6(&mut self) -> Result<Ipv6State> {
        let (addresses, routes) = (for_ipv6(link::ADDRESS_HEADER), for_ipv6(route::HEADER));
        Ok(Ipv6State {
            addresses: self.dump(
                "IPv6 addresses",
                libc::RTM_GETADDR,
                &addresses,
                link::ipv6_address,
            )?,
            routes: self.dump("IPv6 routes", libc::RTM_GETROUTE, &routes, route::ipv6_route)?,
            ..Ipv6State::default()
        })
    }

    pub fn ipv6_table_limits(&mut self) -> Result<Option<TableLimits>> {
        let (what, request) = ("IPv6 neighbour table's limits", for_ipv6(neighbor::TABLE_HEADER));
        Ok(self.dump(what, libc::RTM_GETNEIGHTBL, &request, neighbor::table_limits)?.pop())
    }

    pub fn ipv6_neighbors(&mut self) -> Result<Vec<Neighbor>> {
        let request = for_ipv6(neighbor::ENTRY_HEADER);
        self.dump("IPv6 neighbour table", libc::RTM_GETNEIGH, &request, neighbor::neighbor)
    }

    /// The ARP table, and IPv6's if it is wanted.
    pub fn neighbors_with(&mut self, ipv6: bool) -> Result<Vec<Neighbor>> {
        let mut entries = self.neighbors()?;
        if ipv6 {
            entries.extend(self.ipv6_neighbors()?);
        }
        Ok(entries)
    }

    pub fn bridge_vlans(&mut self) -> Result<Vec<BridgeVlan>> {
        let request = link_request(bridge::FAMILY, RTEXT_FILTER_BRVLAN);
        Ok(self.dump("bridges' VLANs", libc::RTM_GETLINK, &request, bridge::vlans)?.concat())
    }

    pub fn secondary_macs(&mut self) -> Result<Vec<SecondaryMac>> {
        let request = header(bridge::FAMILY, neighbor::ENTRY_HEADER);
        self.dump("interfaces' MACs", libc::RTM_GETNEIGH, &request, bridge::secondary_mac)
    }

    pub fn bridge_entries(&mut self) -> Result<Vec<BridgeEntry>> {
        let request = header(bridge::FAMILY, neighbor::ENTRY_HEADER);
        self.dump("bridges' tables", libc::RTM_GETNEIGH, &request, bridge::entry)
    }

    /// Fails if the bridge has no such entry, and before Linux 5.0.
    pub fn bridge_entry(
        &mut self,
        bridge: u32,
        mac: Mac,
        vlan: Option<u16>,
    ) -> io::Result<Option<BridgeEntry>> {
        let mut request = header(bridge::FAMILY, neighbor::ENTRY_HEADER);
        request.extend(attribute(bridge::NDA_MASTER, &bridge.to_ne_bytes()));
        request.extend(attribute(libc::NDA_LLADDR, mac.bytes()));
        request.extend(vlan.iter().flat_map(|id| attribute(libc::NDA_VLAN, &id.to_ne_bytes())));
        Ok(self.ask(libc::RTM_GETNEIGH, 0, &request, bridge::entry)?.pop())
    }

    /// Makes a neighbour's entry permanent.
    pub fn pin(&mut self, link: u32, ip: Ip, mac: Mac, is_router: bool) -> io::Result<()> {
        let mut entry = neighbor::permanent(link, ip);
        entry[neighbor::ENTRY_FLAGS] = if is_router { libc::NTF_ROUTER } else { 0 };
        entry.extend(attribute(libc::NDA_LLADDR, mac.bytes()));
        self.change(libc::RTM_NEWNEIGH, libc::NLM_F_CREATE | libc::NLM_F_REPLACE, &entry)
    }

    pub fn unpin(&mut self, link: u32, ip: Ip) -> io::Result<()> {
        self.change(libc::RTM_DELNEIGH, 0, &neighbor::permanent(link, ip))
    }

    fn change(&mut self, kind: u16, flags: i32, body: &[u8]) -> io::Result<()> {
        self.ask::<()>(kind, (flags | libc::NLM_F_ACK) as u16, body, |_| None).map(drop)
    }

    fn dump<T>(
        &mut self,
        what: &str,
        kind: u16,
        body: &[u8],
        convert: Convert<T>,
    ) -> Result<Vec<T>> {
        self.ask(kind, DUMP, body, convert)
            .with_context(|| format!("cannot read the {what} over netlink"))
    }

    fn ask<T>(
        &mut self,
        kind: u16,
        flags: u16,
        body: &[u8],
        convert: Convert<T>,
    ) -> io::Result<Vec<T>> {
        let flags = flags | libc::NLM_F_REQUEST as u16;
        let once = || {
            self.sequence = self.sequence.wrapping_add(1);
            let request = Message { kind, flags, sequence: self.sequence, body: Bytes(body) };
            self.socket.send(&request.to_bytes(), 0)?;
            reply::gather(self.sequence, || Ok(self.socket.recv_from_full()?.0), convert)
        };
        reply::until_whole(once, std::thread::sleep)
    }
}

pub(super) fn connect(groups: u32) -> Result<Socket> {
    let open = || {
        let mut socket = Socket::new(NETLINK_ROUTE)?;
        socket.bind(&SocketAddr::new(0, groups))?;
        io::Result::Ok(socket)
    };
    open().context("cannot open a netlink socket; if this is a sandbox, allow AF_NETLINK")
}

fn for_ipv4(length: usize) -> Vec<u8> {
    header(INET, length)
}

fn for_ipv6(length: usize) -> Vec<u8> {
    header(INET6, length)
}

/// A request's header, which is empty but for the address family.
fn header(family: u8, length: usize) -> Vec<u8> {
    let mut header = vec![0; length];
    header[0] = family;
    header
}

/// Only when it is given a mask does the kernel make room for the largest link. Without one, it
/// ends the dump at the first that does not fit a page.
fn link_request(family: u8, mask: u32) -> Vec<u8> {
    let mask = attribute(libc::IFLA_EXT_MASK, &mask.to_ne_bytes());
    [header(family, link::LINK_HEADER), mask].concat()
}
