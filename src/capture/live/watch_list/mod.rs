//! The links that are being watched, kept up as they come and go.

use std::sync::Arc;
use std::time::Duration;

use super::stack::{BondPort, Stack};
use super::{Framing, Selection};
use crate::capture::{Interface, InterfaceId};
use crate::model::host::{Encapsulation, Link};
use crate::model::{Precision, Time, Trouble};
use crate::util::HashMap;

/// The most interface names in one run.
const MAX_NAMES: usize = 16_384;
/// Frames of a link that has gone may be in the ring for this long.
const IN_RING: Duration = Duration::from_secs(5);

/// A link whose frames are taken.
pub struct Port {
    pub interface: Arc<Interface>,
    pub framing: Framing,
    /// What is left to another link, which gets it unwrapped.
    pub leaves: Vec<Encapsulation>,
    /// When it ceased to be watched.
    pub until: Option<Time>,
}

/// A wanted link, and the interface under whose name its frames appear.
#[derive(Clone)]
pub struct Watched {
    pub link: u32,
    pub name: String,
    pub interface: Arc<Interface>,
}

/// A link that is missed when it is down: one chosen by name, or an uplink that has worked.
struct Vital {
    link: u32,
    /// The position of its name in the selection.
    name: Option<usize>,
    interface: Arc<Interface>,
    is_down: bool,
}

pub type Troubles = Vec<(Arc<Interface>, Trouble)>;

pub struct WatchList {
    pub selection: Selection,
    pub is_promiscuous: bool,
    pub ports: HashMap<u32, Port>,
    pub bond_ports: HashMap<u32, BondPort>,
    pub watched: Vec<Watched>,
    interfaces: HashMap<String, Arc<Interface>>,
    vitals: Vec<Vital>,
}

impl WatchList {
    pub fn new(selection: Selection, is_promiscuous: bool) -> Self {
        Self {
            selection,
            is_promiscuous,
            ports: HashMap::default(),
            bond_ports: HashMap::default(),
            watched: Vec::new(),
            interfaces: HashMap::default(),
            vitals: Vec::new(),
        }
    }

    /// Takes the links as they are now. `downed` are those that were down in between.
    pub fn update(&mut self, links: &[Link], downed: &[u32], now: Time) -> Troubles {
        self.selection.follow(links);
        let mut wanted: Vec<&Link> =
            links.iter().filter(|link| self.selection.wants(link)).collect();
        let place = |link: &&Link| self.selection.named().position(|named| named == link.index);
        wanted.sort_by_key(|link| place(link).unwrap_or(usize::MAX));
        let stack = Stack::new(links, &wanted, self.is_promiscuous);
        let unwrapped: Vec<_> = stack.unwrapped().collect();

        self.ports.retain(|_, port| port.until.get_or_insert(now).within(IN_RING, now));
        self.watched.clear();
        for link in &wanted {
            let carrier = stack.carrier(link);
            let Some((interface, framing)) = self.interface(carrier) else { continue };
            let arriving =
                unwrapped.iter().filter(|(on, _)| on.is_none_or(|on| on == carrier.index));
            let leaves = arriving.map(|(_, encapsulation)| *encapsulation).collect();
            let port = Port { interface: interface.clone(), framing, leaves, until: None };
            self.ports.insert(carrier.index, port);
            self.watched.push(Watched { link: link.index, name: link.name.clone(), interface });
        }

        self.bond_ports = stack.bond_ports();
        self.enlist_vitals(&wanted, &stack);
        let mut troubles = self.check_vitals(links, downed);
        if self.interfaces.len() >= MAX_NAMES && self.watched.len() < wanted.len() {
            let first = self.interfaces.values().min_by_key(|interface| interface.id.0);
            troubles.extend(first.map(|first| (first.clone(), Trouble::TooManySegments)));
        }
        troubles
    }

    /// A name keeps its id, so a link that is created anew finds its table again.
    fn interface(&mut self, link: &Link) -> Option<(Arc<Interface>, Framing)> {
        let (framing, known) = (Framing::of(link)?, self.interfaces.get(&link.name));
        if let Some(known) = known.filter(|known| known.link == framing.link_type()) {
            return Some((known.clone(), framing));
        }
        let next = (self.interfaces.len() < MAX_NAMES).then_some(self.interfaces.len() as u32);
        let interface = Arc::new(Interface {
            id: known.map(|known| known.id).or(next.map(InterfaceId))?,
            name: link.name.clone(),
            link: framing.link_type(),
            precision: Precision::NANOS,
            vlan: link.encapsulation.and_then(Encapsulation::vlan_id),
        });
        self.interfaces.insert(link.name.clone(), interface.clone());
        Some((interface, framing))
    }

    fn enlist_vitals(&mut self, wanted: &[&Link], stack: &Stack<'_>) {
        let named: Vec<u32> = self.selection.named().collect();
        for vital in &mut self.vitals {
            let namesake = wanted.iter().find(|link| link.name == vital.interface.name);
            let successor = vital.name.map(|name| named[name]).or(namesake.map(|link| link.index));
            vital.link = successor.unwrap_or(vital.link);
        }
        for link in wanted {
            let name = named.iter().position(|named| *named == link.index);
            if self.vitals.iter().all(|vital| vital.link != link.index)
                && (name.is_some() || (works(link) && stack.is_uplink(link)))
                && let Some((interface, _)) = self.interface(link)
            {
                self.vitals.push(Vital { link: link.index, name, interface, is_down: false });
            }
        }
    }

    fn check_vitals(&mut self, links: &[Link], downed: &[u32]) -> Troubles {
        let mut troubles = Troubles::new();
        for mut vital in std::mem::take(&mut self.vitals) {
            let working = links.iter().find(|link| link.index == vital.link && works(link));
            if !vital.is_down && (working.is_none() || downed.contains(&vital.link)) {
                vital.is_down = true;
                troubles.push((vital.interface.clone(), Trouble::InterfaceDown));
            }
            if let Some(link) = working {
                if std::mem::take(&mut vital.is_down) {
                    troubles.push((vital.interface.clone(), Trouble::InterfaceBack));
                }
                // It may have become a port of a bridge, or got another name.
                let present = self.selection.wants(link).then(|| self.interface(link)).flatten();
                let Some((interface, _)) = present else { continue };
                vital.interface = interface;
            }
            self.vitals.push(vital);
        }
        troubles
    }
}

fn works(link: &Link) -> bool {
    link.up && link.carrier
}

#[cfg(test)]
mod tests;
