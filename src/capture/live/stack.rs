//! Taking a frame only once, though the kernel shows it on each link of a stack.

use crate::model::host::{Encapsulation, Link, LinkKind, Master};
use crate::util::{HashMap, HashSet};

/// Links stack no deeper than this in the kernel.
const MAX_DEPTH: usize = 8;

/// What the bond sends by this port is taken as if it had been seen on the bond.
pub struct BondPort {
    pub mac: [u8; 6],
    /// The link that takes the frames of each VLAN, and with `None` the rest.
    pub uppers: Vec<(Option<Encapsulation>, u32)>,
}

pub struct Stack<'a> {
    links: HashMap<u32, &'a Link>,
    wanted: HashSet<u32>,
    is_promiscuous: bool,
}

impl<'a> Stack<'a> {
    pub fn new(links: &'a [Link], wanted: &[&Link], is_promiscuous: bool) -> Self {
        Self {
            links: links.iter().map(|link| (link.index, link)).collect(),
            wanted: wanted.iter().map(|link| link.index).collect(),
            is_promiscuous,
        }
    }

    /// The wanted link on which this one's frames are taken. A macvlan's are all on its parent, and
    /// a port's on its bridge or bond.
    pub fn carrier(&self, link: &'a Link) -> &'a Link {
        let next = |link: &&'a Link| {
            let index = match link.kind {
                LinkKind::Macvlan | LinkKind::Ipvlan => link.parent,
                _ => self.master(link).filter(|_| self.is_promiscuous),
            };
            self.links.get(&index?).copied()
        };
        let chain = std::iter::successors(Some(link), next).take(MAX_DEPTH);
        chain.filter(|link| self.is_watched(link)).last().unwrap_or(link)
    }

    /// What is taken after the kernel has unwrapped it, each with the link that it arrives on. A
    /// VXLAN may arrive on any.
    pub fn unwrapped(&self) -> impl Iterator<Item = (Option<u32>, Encapsulation)> {
        let watched =
            self.links.values().filter(|link| link.up && self.is_watched(self.carrier(link)));
        watched.filter_map(|link| match link.encapsulation? {
            vlan @ (Encapsulation::Vlan(_) | Encapsulation::ServiceVlan(_)) => {
                Some((Some(self.carrier(self.links.get(&link.parent?)?).index), vlan))
            }
            vxlan @ Encapsulation::Vxlan { .. } => Some((None, vxlan)),
        })
    }

    /// The ports of bonds that ask by their ports, where the bond or a VLAN on it is watched.
    pub fn bond_ports(&self) -> HashMap<u32, BondPort> {
        let of_port = |port: &Link| {
            let bond =
                *self.links.get(&self.master(port)?).filter(|bond| bond.asks_by_its_ports)?;
            let is_above = |link: &&Link| {
                link.encapsulation.is_some()
                    && link.parent.is_some_and(|parent| {
                        parent == bond.index || Some(parent) == self.master(bond)
                    })
            };
            let uppers = self.links.values().copied().filter(is_above).chain([bond]);
            let carriers = uppers.map(|link| (link.encapsulation, self.carrier(link)));
            let taken = carriers.filter(|(_, carrier)| self.is_watched(carrier));
            let uppers = Vec::from_iter(taken.map(|(vlan, carrier)| (vlan, carrier.index)));
            (!uppers.is_empty())
                .then_some((port.index, BondPort { mac: port.mac?.ethernet()?, uppers }))
        };
        self.links.values().copied().filter_map(of_port).collect()
    }

    /// Whether a cable or a radio is behind it, and not only containers.
    pub fn is_uplink(&self, link: &Link) -> bool {
        let is_card_of = |port: &&Link| port.is_physical && self.master(port) == Some(link.index);
        link.is_physical || self.links.values().any(is_card_of)
    }

    fn master(&self, link: &Link) -> Option<u32> {
        link.master_index.filter(|_| link.master == Some(Master::Aggregate))
    }

    fn is_watched(&self, link: &Link) -> bool {
        link.up && self.wanted.contains(&link.index)
    }
}
