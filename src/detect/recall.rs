//! Taking up the table again from the history.

use std::sync::{Mutex, PoisonError};

use super::Network;
use crate::model::{BindingRow, Ip, Mac, Segment, SegmentId, Time};
use crate::table::{AddressKey, Binding, Slot};
use crate::util::{HashMap, HashSet};

/// The last known holder of each address, until a worker takes it.
#[derive(Default)]
pub struct KnownHolders {
    by_segment: Mutex<HashMap<String, Vec<BindingRow>>>,
    imported: HashMap<Ip, BindingRow>,
    /// Every MAC among them, on any segment.
    macs: HashSet<Mac>,
    reported: Vec<Mac>,
}

impl KnownHolders {
    pub fn new(holders: Vec<BindingRow>) -> Self {
        let (mut by_segment, mut imported) = (HashMap::<_, Vec<_>>::default(), HashMap::default());
        let macs = holders.iter().map(|holder| holder.mac).collect();
        for holder in holders {
            if holder.segment.name == Segment::IMPORTED {
                imported.insert(holder.ip, holder);
            } else {
                by_segment.entry(holder.segment.name.clone()).or_default().push(holder);
            }
        }
        Self { by_segment: Mutex::new(by_segment), imported, macs, reported: Vec::new() }
    }

    /// Adds the MACs that have had their `unknown_device`.
    pub fn with_reported(self, reported: Vec<Mac>) -> Self {
        Self { reported, ..self }
    }

    pub fn reported(&self) -> &[Mac] {
        &self.reported
    }

    pub fn includes(&self, mac: Mac) -> bool {
        self.macs.contains(&mac)
    }

    pub(super) fn restore(&self, network: &mut Network, segment: SegmentId) {
        let name = &network.segments[segment].segment.name;
        let holders = self.by_segment.lock().unwrap_or_else(PoisonError::into_inner).remove(name);
        for holder in holders.iter().flatten() {
            recall(network, AddressKey { segment, ip: holder.ip }, holder, holder.last_seen);
        }
    }

    /// An imported address belongs to whatever segment it first turns up on.
    pub(super) fn recall_imported(
        &self,
        network: &mut Network,
        key: AddressKey,
        now: Time,
    ) -> Option<Slot> {
        recall(network, key, self.imported.get(&key.ip)?, now)
    }
}

fn recall(network: &mut Network, key: AddressKey, holder: &BindingRow, now: Time) -> Option<Slot> {
    // The settings may have changed since, and they know better.
    let entitled = network.entitled(key);
    if entitled.is_some_and(|entitled| !entitled.includes(holder.mac)) {
        return None;
    }
    let mut binding = Binding::new(holder.mac, holder.first_seen);
    (binding.last_seen, binding.frames) = (holder.last_seen, holder.frames);
    Some(network.add(key, binding, holder.name.clone(), now).slot)
}
