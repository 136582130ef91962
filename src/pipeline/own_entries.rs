//! Whether this host's own table has taken a poison.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::detect::{Detail, Finding, OwnEntry};
use crate::host::Netlink;
use crate::model::host::{Encapsulation, Link, Master};
use crate::model::{Entry, Ip, Mac, Status};
use crate::util::{HashMap, HashSet};
use crate::wire::Tunnel;

/// How old a reading of the table may be when an event is checked against it.
const FRESH: Duration = Duration::from_millis(200);
const MAX_DEPTH: u8 = 8;

/// Adds to each spoofing event whether this host itself has been taken in.
#[derive(Default)]
pub struct OwnEntries {
    links: Vec<Link>,
    table: HashMap<Ip, Vec<(u32, Mac)>>,
    read_at: Option<Instant>,
    poisoned: HashSet<u64>,
}

impl OwnEntries {
    pub fn annotate(&mut self, entry: &mut Entry<Finding>) {
        let event = &mut entry.event;
        let Some(ip) = event.ip.filter(|_| event.kind.is_accusation()) else { return };
        let Detail::Accusation(accusation) = &event.detail else { return };
        if self.read_at.is_none_or(|time| time.elapsed() > FRESH) && self.read().is_err() {
            return;
        }
        let entries = self.table.get(&ip).into_iter().flatten();
        let here = entries.filter(|(link, _)| is_on(&self.links, *link, &event.segment.name, 0));
        let own = here.map(|(_, mac)| *mac).max_by_key(|mac| *mac == accusation.named);
        let is_poisoned = own == Some(accusation.named);
        // The kernel may give in only to a later frame, and that deserves a line of its own.
        if is_poisoned && self.poisoned.insert(event.id) && entry.status == Status::Updated {
            entry.status = Status::Opened;
        }
        let was_poisoned = if entry.status.ended().is_some() {
            self.poisoned.remove(&event.id)
        } else {
            self.poisoned.contains(&event.id)
        };
        event.own_entry = Some(match own {
            _ if is_poisoned => OwnEntry::Poisoned,
            _ if was_poisoned => OwnEntry::WasPoisoned,
            Some(own) => OwnEntry::Says(own),
            None => OwnEntry::Absent,
        });
    }

    fn read(&mut self) -> Result<()> {
        let mut netlink = Netlink::open()?;
        let (links, neighbors) = (netlink.links()?, netlink.neighbors_with(true)?);
        (self.links, self.read_at) = (links, Some(Instant::now()));
        self.table.clear();
        for entry in neighbors {
            self.table.entry(entry.ip).or_default().extend(entry.mac.map(|mac| (entry.link, mac)));
        }
        Ok(())
    }
}

/// Whether a link's ARP travels on the segment of this name, which may be a link further down.
fn is_on(links: &[Link], index: u32, segment: &str, depth: u8) -> bool {
    let Some(link) = links.iter().find(|link| link.index == index).filter(|_| depth < MAX_DEPTH)
    else {
        return false;
    };
    let parent_is_on =
        |segment| link.parent.is_some_and(|parent| is_on(links, parent, segment, depth + 1));
    let is_port =
        |port: &&Link| port.master == Some(Master::Aggregate) && port.master_index == Some(index);
    link.name == segment
        || links.iter().filter(is_port).any(|port| is_on(links, port.index, segment, depth + 1))
        || match link.encapsulation {
            Some(Encapsulation::Vlan(id) | Encapsulation::ServiceVlan(id)) => {
                let inner = || {
                    segment.strip_suffix(&format!(".{id}")).filter(|rest| rest.contains(" vlan "))
                };
                segment
                    .strip_suffix(&format!(" vlan {id}"))
                    .or_else(inner)
                    .is_some_and(parent_is_on)
            }
            Some(Encapsulation::Vxlan { id }) => {
                segment.ends_with(&format!(" {}", Tunnel::Vxlan(id)))
            }
            None => link.kind.shares_parents_wire() && parent_is_on(segment),
        }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bridge_is_on_the_tagged_segment_of_its_ports_parent() {
        let link = |index, name: &str| Link { index, name: name.into(), ..Link::default() };
        let vlan = |index, parent, id| Link {
            parent: Some(parent),
            encapsulation: Some(Encapsulation::Vlan(id)),
            ..link(index, "vlan")
        };
        let port =
            Link { master: Some(Master::Aggregate), master_index: Some(4), ..vlan(3, 2, 30) };
        let links = [link(1, "eth0"), vlan(2, 1, 20), port, link(4, "br0")];
        let on = |segment| Vec::from_iter((1..=4).filter(|link| is_on(&links, *link, segment, 0)));
        assert_eq!(on("eth0"), [1]);
        assert_eq!(on("eth0 vlan 20"), [2]);
        assert_eq!(on("eth0 vlan 20.30"), [3, 4]);
        assert!(on("eth0 vlan 30").is_empty());
    }
}
