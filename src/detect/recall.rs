//! Taking up the table again from the history.

use std::sync::{Mutex, PoisonError};

use super::network::Network;
use crate::model::{BindingRow, HashMap, Ip, Segment, SegmentId, Time};
use crate::table::{AddressKey, Binding, Slot};

/// The last known holder of each address, until a worker takes it.
#[derive(Default)]
pub struct KnownHolders {
    by_segment: Mutex<HashMap<String, Vec<BindingRow>>>,
    imported: HashMap<Ip, BindingRow>,
}

impl KnownHolders {
    pub fn new(holders: Vec<BindingRow>) -> Self {
        let (mut by_segment, mut imported) = (HashMap::<_, Vec<_>>::default(), HashMap::default());
        for holder in holders {
            if holder.segment.name == Segment::IMPORTED {
                imported.insert(holder.ip, holder);
            } else {
                by_segment.entry(holder.segment.name.clone()).or_default().push(holder);
            }
        }
        Self { by_segment: Mutex::new(by_segment), imported }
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
