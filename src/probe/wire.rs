//! What a link's questions cannot reach, though it is on the same wire.
//!
//! A frame that leaves by a link does not come back in, so this host's other links on that wire
//! never answer, and neither do the macvlans of its containers. A bridge or an ipvlan may also
//! drop the question or the answer. In each case silence does not mean that an address is free.

use super::plan;
use crate::model::host::{Encapsulation, Link, LinkKind, Snapshot};
use crate::model::{Ip, Mac};

/// The kernel allows no deeper stack of links.
const MAX_DEPTH: usize = 8;

/// Why an answer might not have been heard.
#[derive(Clone, Debug, PartialEq)]
pub enum BlindSpot {
    /// An ipvlan gets only the replies to its own IPv4 addresses, and asks from none.
    Ipvlan,
    /// `vlan` is `None` for untagged frames.
    BridgeOutsideVlan { bridge: String, vlan: Option<u16> },
    /// The MACs of macvlans in other namespaces, which do not hear their parent.
    Macvlans(Vec<Mac>),
    /// A macvlan or ipvlan does not hear its parent, and cannot see it in another namespace.
    HiddenParent,
    /// Nothing at all was heard on a VLAN.
    SilentVlan,
}

/// A broadcast domain as this host reaches it: the lowest link, and the tags from the inside out.
#[derive(PartialEq)]
pub struct Wire {
    bottom: u32,
    vlans: Vec<u16>,
}

impl Wire {
    pub fn of(host: &Snapshot, link: &Link, vlan: Option<u16>) -> Self {
        let mut wire = Self { bottom: link.index, vlans: Vec::from_iter(vlan) };
        for _ in 0..MAX_DEPTH {
            let Some(upper) = host.link(wire.bottom) else { break };
            match (upper.parent, upper.encapsulation.and_then(Encapsulation::vlan_id)) {
                (Some(parent), Some(id)) => {
                    wire.bottom = parent;
                    wire.vlans.push(id);
                }
                (Some(parent), _) if upper.kind.shares_parents_wire() => wire.bottom = parent,
                _ => break,
            }
        }
        wire
    }

    /// Also if the tag is added in another namespace, or by a port of a bridge.
    pub fn is_tagged(&self, host: &Snapshot) -> bool {
        let is_part =
            |link: &&Link| link.index == self.bottom || link.master_index == Some(self.bottom);
        let tags = |link: &Link| link.encapsulation.and_then(Encapsulation::vlan_id).is_some();
        !self.vlans.is_empty() || host.links.iter().filter(is_part).any(tags)
    }

    fn links<'a>(&self, host: &'a Snapshot) -> impl Iterator<Item = &'a Link> {
        host.links.iter().filter(|link| Self::of(host, link, None) == *self)
    }

    /// This host's addresses on the wire, each with the MAC that answers for it.
    pub fn own_addresses(&self, host: &Snapshot) -> Vec<(Ip, Mac)> {
        let of_link = |link: &Link| {
            let mac = link.mac;
            plan::own_addresses(host, link).into_iter().filter_map(move |ip| Some((ip, mac?)))
        };
        self.links(host).flat_map(of_link).collect()
    }

    fn excluding_bridge(&self, host: &Snapshot) -> Option<BlindSpot> {
        let bridge =
            host.link(self.bottom).filter(|link| link.kind == LinkKind::VlanFilteringBridge)?;
        let vlan = self.vlans.last().copied();
        let mut own = host.bridge_vlans.iter().filter(|member| member.link == bridge.index);
        let is_carried = own.any(|member| match vlan {
            Some(id) => member.id == id && !member.is_untagged,
            None => member.is_untagged,
        });
        (!is_carried).then(|| BlindSpot::BridgeOutsideVlan { bridge: bridge.name.clone(), vlan })
    }

    /// A link also takes the MACs that its VLAN links take, and those are on other wires.
    fn foreign_macvlans(&self, host: &Snapshot) -> Option<BlindSpot> {
        let parent = self.links(host).find(|link| !link.kind.shares_parents_wire())?;
        let macs_of = |link: u32| {
            host.secondary_macs.iter().filter(move |each| each.link == link).map(|each| each.mac)
        };
        let is_explained = |mac: &Mac| {
            host.links.iter().any(|link| {
                let is_vlan_above =
                    link.parent == Some(parent.index) && link.encapsulation.is_some();
                link.mac == Some(*mac)
                    || (is_vlan_above && macs_of(link.index).any(|its| its == *mac))
            })
        };
        let foreign = Vec::from_iter(macs_of(parent.index).filter(|mac| !is_explained(mac)));
        (!foreign.is_empty()).then_some(BlindSpot::Macvlans(foreign))
    }
}

/// What may keep the holder of `target` from being heard on `link`.
pub fn blind_spot(
    host: &Snapshot,
    link: &Link,
    vlan: Option<u16>,
    target: Ip,
) -> Option<BlindSpot> {
    let wire = Wire::of(host, link, vlan);
    let has_no_source =
        host.source_for_probe(link, vlan, target).is_none_or(|from| from.ip.is_none());
    if link.kind == LinkKind::Ipvlan && (vlan.is_some() || (!target.is_v6() && has_no_source)) {
        return Some(BlindSpot::Ipvlan);
    }
    if host.link(wire.bottom).is_some_and(|bottom| bottom.kind.shares_parents_wire()) {
        return Some(BlindSpot::HiddenParent);
    }
    // Macvlans in bridge mode, the usual one, hear each other.
    let macvlans = || wire.foreign_macvlans(host).filter(|_| link.kind != LinkKind::Macvlan);
    wire.excluding_bridge(host).or_else(macvlans)
}
