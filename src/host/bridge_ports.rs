//! Which port of a local bridge a MAC is behind.

use std::sync::Arc;

use anyhow::Result;

use super::Netlink;
use crate::model::host::{BridgeEntry, Encapsulation, Link};
use crate::model::{BridgePort, Mac, Segment};
use crate::util::HashMap;

/// Links stack no deeper than this in the kernel.
const MAX_DEPTH: usize = 8;

#[derive(Default)]
pub struct BridgePorts {
    /// By the name of each interface on a bridge's wire: that bridge, and the interface's VLAN.
    bridges: HashMap<String, (u32, Option<u16>)>,
    entries: HashMap<(u32, Mac), Vec<BridgeEntry>>,
    ports: HashMap<u32, Arc<BridgePort>>,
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

    fn new(links: &[Link], all: Vec<BridgeEntry>) -> Self {
        let links: HashMap<u32, &Link> = links.iter().map(|link| (link.index, link)).collect();
        let (mut entries, mut counts) =
            (HashMap::<_, Vec<_>>::default(), HashMap::<_, usize>::default());
        for entry in all {
            entries.entry((entry.bridge, entry.mac)).or_default().push(entry);
            *counts.entry((entry.bridge, entry.port)).or_default() += 1;
        }
        let port = |((bridge, port), macs)| {
            let (bridge, Link { name, alias, .. }) =
                (links.get(&bridge)?.name.clone(), *links.get(&port)?);
            Some((
                port,
                Arc::new(BridgePort { name: name.clone(), alias: alias.clone(), bridge, macs }),
            ))
        };
        let bridge_of = |link: &&Link| {
            let vlan = link.encapsulation.and_then(Encapsulation::vlan_id);
            Some((link.name.clone(), (bridge_of(link, &links)?, vlan)))
        };
        let bridges = links.values().filter_map(bridge_of).collect();
        Self { bridges, entries, ports: counts.into_iter().filter_map(port).collect() }
    }

    pub fn of(&self, segment: &Segment, mac: Mac) -> Option<Arc<BridgePort>> {
        let (bridge, vlan) = *self.bridges.get(segment.name.split(' ').next()?)?;
        let (entries, vlan) =
            (self.entries.get(&(bridge, mac))?, vlan.or(segment.vlans.first().copied()));
        let in_vlan = entries.iter().find(|entry| vlan.is_some() && entry.vlan == vlan);
        let is_unambiguous = entries.iter().all(|entry| entry.port == entries[0].port);
        self.ports.get(&in_vlan.or(entries.first().filter(|_| is_unambiguous))?.port).cloned()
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
