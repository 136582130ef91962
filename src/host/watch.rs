//! Hearing from the kernel that its network has changed.

use std::io;
use std::mem::offset_of;
use std::os::fd::{AsFd, BorrowedFd};

use anyhow::Result;
use libc::nlmsghdr;
use netlink_sys::Socket;

use super::convert::bridge;
use super::message::Bytes;
use crate::model::host::BridgeEntry;

const MOST_AT_ONCE: usize = 1024;
/// In an `ifinfomsg`, after the netlink header.
const INDEX: usize = size_of::<nlmsghdr>() + 4;
const FLAGS: usize = INDEX + 4;

/// Becomes readable on a change. The caller then asks for the present state.
pub struct Changes(Socket);

#[derive(Default)]
pub struct News {
    pub is_any: bool,
    /// The links that were down for a moment, though they may be back by now.
    pub downed: Vec<u32>,
}

impl Changes {
    pub fn of_links() -> Result<Self> {
        Self::of(libc::RTMGRP_LINK)
    }

    pub fn of_links_and_addressing() -> Result<Self> {
        let of_ipv6 = libc::RTMGRP_IPV6_IFADDR | libc::RTMGRP_IPV6_ROUTE;
        Self::of(libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_IPV4_ROUTE | of_ipv6)
    }

    pub fn of_neighbors() -> Result<Self> {
        Self::of(libc::RTMGRP_NEIGH)
    }

    /// What bridges have learnt or forgotten, each entry with whether it is in force.
    pub fn take_bridge_entries(&mut self) -> Vec<(BridgeEntry, bool)> {
        let mut entries = Vec::new();
        for _ in 0..MOST_AT_ONCE {
            let mut message = [0; 256];
            match self.0.recv(&mut &mut message[..], 0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                // An overrun loses only some of very many moves.
                Err(_) => {}
                Ok(length) => {
                    entries.extend(bridge_entry(Bytes(&message[..length.min(message.len())])))
                }
            }
        }
        entries
    }

    fn of(groups: libc::c_int) -> Result<Self> {
        let socket = super::netlink::connect(groups as u32)?;
        socket.set_non_blocking(true)?;
        Ok(Self(socket))
    }

    pub fn take(&mut self) -> News {
        let mut news = News::default();
        for _ in 0..MOST_AT_ONCE {
            let mut head = [0; FLAGS + 4];
            match self.0.recv(&mut &mut head[..], 0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                // An overrun is news too.
                Err(_) => {}
                Ok(_) => news.downed.extend(downed_link(&head)),
            }
            news.is_any = true;
        }
        news
    }
}

impl AsFd for Changes {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

fn bridge_entry(message: Bytes<'_>) -> Option<(BridgeEntry, bool)> {
    let (kind, body) =
        (message.u16(offset_of!(nlmsghdr, nlmsg_type))?, message.after(size_of::<nlmsghdr>()));
    let entry = bridge::entry(body).filter(|_| body.u8(0) == Some(bridge::FAMILY))?;
    Some((entry, kind == libc::RTM_NEWNEIGH))
}

fn downed_link(head: &[u8]) -> Option<u32> {
    let word = |offset: usize| head[offset..].first_chunk().copied().map(u32::from_ne_bytes);
    let kind = u16::from_ne_bytes(*head[offset_of!(nlmsghdr, nlmsg_type)..].first_chunk()?);
    let working = (libc::IFF_UP | libc::IFF_LOWER_UP) as u32;
    word(INDEX).filter(|_| {
        kind == libc::RTM_NEWLINK && word(FLAGS).is_some_and(|flags| flags & working != working)
    })
}
