//! Which port of a local bridge a MAC is behind.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::Result;

use super::Netlink;
use crate::model::host::{BridgeEntry, Encapsulation, Link};
use crate::model::{BridgePort, Mac, Segment};
use crate::util::HashMap;

/// Links stack no deeper than this in the kernel.
const MAX_DEPTH: usize = 8;
/// The VLAN that untagged frames are in, unless a bridge is told otherwise.
const DEFAULT_VLAN: u16 = 1;
/// In how many of a bridge's VLANs the sender of an untagged frame is looked up.
const MAX_VLANS_ASKED: usize = 32;

#[derive(Default)]
pub struct BridgePorts {
    /// By the name of each interface on a bridge's wire: that bridge, and the interface's VLAN.
    wires: HashMap<String, (u32, Option<u16>)>,
    bridges: HashMap<u32, Bridge>,
    ports: HashMap<u32, Arc<BridgePort>>,
}

struct Bridge {
    name: String,
    entries: HashMap<Mac, Vec<BridgeEntry>>,
    /// Those in which it has had entries.
    vlans: BTreeSet<u16>,
}

impl BridgePorts {
    /// A port is only a help, so a table that cannot be read counts as empty.
    pub fn read() -> Self {
        let read = || -> Result<Self> {
            let mut netlink = Netlink::open()?;
            let links = netlink.links()?;
            let has_bridge = links.iter().any(|link| link.is_bridge);
            Ok(if has_bridge {
                Self::new(&links, netlink.bridge_entries()?)
            } else {
                Self::default()
            })
        };
        read().unwrap_or_default()
    }

    fn new(links: &[Link], entries: Vec<BridgeEntry>) -> Self {
        let links: HashMap<u32, &Link> = links.iter().map(|link| (link.index, link)).collect();
        let wire = |link: &&Link| {
            let vlan = link.encapsulation.and_then(Encapsulation::vlan_id);
            Some((link.name.clone(), (bridge_of(link, &links)?, vlan)))
        };
        let bridge = |link: &&Link| {
            let (name, vlans) = (link.name.clone(), [DEFAULT_VLAN].into());
            link.is_bridge
                .then(|| (link.index, Bridge { name, entries: HashMap::default(), vlans }))
        };
        let mut table = Self {
            wires: links.values().filter_map(wire).collect(),
            bridges: links.values().filter_map(bridge).collect(),
            ports: HashMap::default(),
        };
        for entry in entries {
            if let Some(port) = links.get(&entry.port) {
                table.insert(entry, port);
            }
        }
        table
    }

    /// Asks the kernel about one MAC, which takes no longer in a large table than in a small one.
    pub fn look_up(&mut self, segment: &Segment, mac: Mac) {
        let Some((index, bridge, vlan)) = self.place(segment) else { return };
        let Ok(mut netlink) = Netlink::open() else { return };
        let vlans = match vlan {
            Some(vlan) => vec![vlan],
            None => bridge.vlans.iter().copied().take(MAX_VLANS_ASKED).collect(),
        };
        // A bridge that does not filter VLANs has its entries in none.
        for vlan in vlans.into_iter().map(Some).chain([None]) {
            if let Ok(Some(entry)) = netlink.bridge_entry(index, mac, vlan)
                && let Ok(Some(port)) = netlink.link(entry.port)
            {
                self.insert(entry, &port);
            }
        }
    }

    pub fn of(&self, segment: &Segment, mac: Mac) -> Option<Arc<BridgePort>> {
        let (_, bridge, vlan) = self.place(segment)?;
        let entries = bridge.entries.get(&mac)?;
        let in_vlan = entries.iter().find(|entry| vlan.is_some() && entry.vlan == vlan);
        let is_unambiguous = entries.iter().all(|entry| entry.port == entries[0].port);
        self.ports.get(&in_vlan.or(entries.first().filter(|_| is_unambiguous))?.port).cloned()
    }

    /// A segment's bridge, with its index, and the segment's VLAN.
    fn place(&self, segment: &Segment) -> Option<(u32, &Bridge, Option<u16>)> {
        let (index, vlan) = *self.wires.get(segment.name.split(' ').next()?)?;
        Some((index, self.bridges.get(&index)?, vlan.or(segment.vlans.first().copied())))
    }

    fn insert(&mut self, entry: BridgeEntry, port: &Link) {
        let Some(bridge) = self.bridges.get_mut(&entry.bridge) else { return };
        bridge.vlans.extend(entry.vlan);
        let entries = bridge.entries.entry(entry.mac).or_default();
        for replaced in entries.extract_if(.., |known| known.vlan == entry.vlan) {
            self.ports.entry(replaced.port).and_modify(|port| Arc::make_mut(port).macs -= 1);
        }
        entries.push(entry);
        let port = self.ports.entry(entry.port).or_insert_with(|| {
            let (name, alias) = (port.name.clone(), port.alias.clone());
            Arc::new(BridgePort { name, alias, bridge: bridge.name.clone(), macs: 0 })
        });
        Arc::make_mut(port).macs += 1;
    }
}

/// The bridge that a link is, is a port of, or sits on.
fn bridge_of(link: &Link, links: &HashMap<u32, &Link>) -> Option<u32> {
    let next = |link: &&Link| {
        let sits_on_parent = link.encapsulation.is_some() || link.kind.shares_parents_wire();
        links
            .get(
                &link
                    .master_index
                    .filter(|_| link.vrf_table.is_none())
                    .or(link.parent.filter(|_| sits_on_parent))?,
            )
            .copied()
    };
    let mut chain = std::iter::successors(Some(link), next).take(MAX_DEPTH);
    chain.find(|link| link.is_bridge).map(|bridge| bridge.index)
}
