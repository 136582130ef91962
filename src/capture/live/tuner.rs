//! Setting the one socket to the links that are watched. None of this needs privilege.

use std::io;

use super::ring::{Membership, Ring};
use super::watch_list::WatchList;
use super::{Protocols, filter};
use crate::model::host::Link;
use crate::util::HashSet;

const EVERY_LINK: u32 = 0;

#[derive(Default)]
pub struct Tuner {
    bound_to: Option<u32>,
    muted: Option<Vec<u32>>,
    /// The links whose reach has been widened.
    widened: HashSet<u32>,
    protocols: Protocols,
}

impl Tuner {
    pub fn new(protocols: Protocols) -> Self {
        Self { protocols, ..Self::default() }
    }

    pub fn tune(&mut self, ring: &Ring, watch_list: &WatchList, links: &[Link]) -> io::Result<()> {
        let is_taken =
            |link: &u32| watch_list.ports.get(link).is_some_and(|port| port.until.is_none());
        let only = watch_list.selection.only_link().filter(|_| watch_list.bond_ports.is_empty());
        // A list of the unwanted lets a new link's first frames through.
        let unwanted = links
            .iter()
            .map(|link| link.index)
            .filter(|link| !is_taken(link) && !watch_list.bond_ports.contains_key(link));
        let muted: Vec<u32> = unwanted.filter(|_| only.is_none()).take(filter::MAX_MUTED).collect();
        if self.muted.as_ref() != Some(&muted) {
            let program = filter::program(&muted, self.protocols);
            // The old program and the new count against one limit for a moment.
            ring.attach(&program).or_else(|_| {
                ring.attach(&filter::stopgap()).and_then(|()| ring.attach(&program))
            })?;
            self.muted = Some(muted);
        }

        // The kernel unbinds us from a link that leaves, even if it is back under its old index.
        if ring.take_error()?.is_some() {
            (self.bound_to, self.widened) = Default::default();
        }
        let wanted = only.unwrap_or(EVERY_LINK);
        if self.bound_to != Some(wanted) {
            self.bound_to = unless_gone(ring.bind(wanted))?.then_some(wanted);
            ring.take_error()?;
        }

        let reach = match (watch_list.is_promiscuous, self.protocols.ipv6 || self.protocols.mdns) {
            (true, _) => Membership::Everything,
            // What ARP broadcasts, Neighbor Discovery sends to a group for each address.
            (false, true) => Membership::AllMulticast,
            (false, false) => return Ok(()),
        };
        for link in self.widened.extract_if(|link| !is_taken(link)) {
            let _ = ring.set_reach(link, reach, false);
        }
        for link in watch_list.ports.keys().filter(|link| is_taken(link)) {
            if !self.widened.contains(link) && unless_gone(ring.set_reach(*link, reach, true))? {
                self.widened.insert(*link);
            }
        }
        Ok(())
    }
}

/// Whether it was done. A link may go at any moment, and there will be news of that.
fn unless_gone(result: io::Result<()>) -> io::Result<bool> {
    match result {
        Err(error) if error.raw_os_error() == Some(libc::ENODEV) => Ok(false),
        result => result.map(|()| true),
    }
}
