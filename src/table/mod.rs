//! The IP-to-MAC table of one worker's segments.
//!
//! Addresses are kept in a map, each with the MACs that have claimed it, and a second map lists
//! each MAC's addresses. The table has a fixed capacity. When the kept part is full, a new binding
//! first replaces one that has been silent for a day. Failing that it goes on probation, into a
//! queue whose oldest entry is dropped unless it has been heard again. A flood therefore pushes out
//! only its own bindings.

mod address;
mod capacity;

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use indexmap::map::Entry;
use smallvec::SmallVec;

use crate::model::{Ip, Mac, SegmentId, Time};
use crate::util::{HashMap, IndexMap};
pub use address::{Address, Binding, Request};
pub use capacity::Capacity;
use capacity::Room;

/// The most addresses that are listed for one MAC.
const MAX_STATION_ADDRESSES: usize = 256;
/// A full table gives up a binding that has been silent for this long.
const LONG_SILENT: Duration = Duration::from_hours(24);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AddressKey {
    pub segment: SegmentId,
    pub ip: Ip,
}

impl Hash for AddressKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(self.ip.bits() ^ u128::from(self.segment.0) << 96);
        // A sender chooses all of an IPv6 address, and could cancel the segment out.
        if self.ip.is_v6() {
            state.write_u32(self.segment.0);
        }
    }
}

/// The position of an address in the table. It holds until the next binding is added.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slot(usize);

/// One MAC on one segment.
#[derive(Debug, Default)]
pub struct Station {
    pub addresses: SmallVec<[Ip; 1]>,
    bindings: u32,
}

pub struct Added {
    pub slot: Slot,
    pub is_new_address: bool,
    /// Another binding had to leave, because the table is full.
    pub displaced: bool,
}

pub struct Table {
    addresses: IndexMap<AddressKey, Address>,
    stations: IndexMap<(SegmentId, Mac), Station>,
    /// Few stations have one.
    names: HashMap<(SegmentId, Mac), Arc<str>>,
    room: Room,
    /// Where the search for long-silent bindings goes on.
    hand: usize,
}

impl Table {
    pub fn new(capacity: Arc<Capacity>, worker: usize) -> Self {
        Self {
            addresses: IndexMap::default(),
            stations: IndexMap::default(),
            names: HashMap::default(),
            room: Room::new(capacity, worker),
            hand: 0,
        }
    }

    pub fn limit(&self) -> usize {
        self.room.shared.limit
    }

    /// Whether a newcomer would be on probation.
    pub fn is_full(&self) -> bool {
        self.room.is_taken()
    }

    pub fn slot(&self, key: AddressKey) -> Option<Slot> {
        self.addresses.get_index_of(&key).map(Slot)
    }

    pub fn address(&self, key: AddressKey) -> Option<&Address> {
        self.slot(key).map(|slot| &self[slot])
    }

    pub fn address_mut(&mut self, key: AddressKey) -> Option<&mut Address> {
        self.slot(key).map(|slot| &mut self[slot])
    }

    pub fn binding(&self, key: AddressKey, mac: Mac) -> Option<&Binding> {
        self.address(key)?.binding(mac)
    }

    pub fn station(&self, segment: SegmentId, mac: Mac) -> Option<&Station> {
        self.stations.get(&(segment, mac))
    }

    pub fn name(&self, segment: SegmentId, mac: Mac) -> Option<&Arc<str>> {
        self.names.get(&(segment, mac))
    }

    /// Names a station for as long as it is in the table, or gives the name back if it is not.
    pub fn set_name(&mut self, segment: SegmentId, mac: Mac, name: Arc<str>) -> Option<Arc<str>> {
        if self.station(segment, mac).is_none() {
            return Some(name);
        }
        self.names.insert((segment, mac), name);
        None
    }

    /// Every address that `mac` has claimed, with that claim.
    pub fn claims_of(&self, segment: SegmentId, mac: Mac) -> impl Iterator<Item = (Ip, &Binding)> {
        let addresses =
            self.station(segment, mac).into_iter().flat_map(|station| &station.addresses);
        addresses.filter_map(move |&ip| Some((ip, self.binding(AddressKey { segment, ip }, mac)?)))
    }

    /// Like `claims_of`, but only the first and the last few of a MAC that has very many.
    pub fn some_claims_of(
        &self,
        segment: SegmentId,
        mac: Mac,
    ) -> impl Iterator<Item = (Ip, &Binding)> {
        const FEW: usize = 8;
        let all = self.station(segment, mac).map_or(&[][..], |station| &station.addresses);
        let (first, rest) = all.split_at(all.len().min(FEW));
        let addresses = first.iter().chain(&rest[rest.len().saturating_sub(FEW)..]);
        addresses.filter_map(move |&ip| Some((ip, self.binding(AddressKey { segment, ip }, mac)?)))
    }

    pub fn bindings(&self) -> impl Iterator<Item = (AddressKey, &Binding)> {
        self.addresses
            .iter()
            .flat_map(|(key, address)| address.bindings().map(|binding| (*key, binding)))
    }

    /// Adds a binding that is not there yet. The first for an address is its holder.
    pub fn add(&mut self, key: AddressKey, mut binding: Binding, now: Time) -> Added {
        let mac = binding.mac;
        if let Some(dispensable) = self.address(key).and_then(|known| known.most_dispensable(now)) {
            self.remove(key, dispensable);
        }
        binding.on_probation = !(self.room.keep() || (self.retire(key, now) && self.room.keep()));
        let displaced = binding.on_probation && self.make_room(key, mac, now);
        self.room.count_added();

        let station = self.stations.entry((key.segment, mac)).or_default();
        station.bindings += 1;
        if station.addresses.len() < MAX_STATION_ADDRESSES {
            station.addresses.push(key.ip);
        }
        // Making room may have moved the address, or removed it.
        let entry = self.addresses.entry(key);
        let (slot, is_new_address) = (Slot(entry.index()), matches!(entry, Entry::Vacant(_)));
        match entry {
            Entry::Occupied(mut address) => address.get_mut().add(binding),
            Entry::Vacant(place) => {
                place.insert(Address::new(binding));
            }
        }
        Added { slot, is_new_address, displaced }
    }

    pub fn forget(&mut self, segment: SegmentId) {
        let on_it = self.bindings().filter(|(key, _)| key.segment == segment);
        let doomed: Vec<_> = on_it.map(|(key, binding)| (key, binding.mac)).collect();
        doomed.into_iter().for_each(|(key, mac)| self.remove(key, mac));
    }

    /// Frees what only the rules need, so that a full table and its report fit in memory together.
    /// No binding may be added afterwards.
    pub fn shed_stations(&mut self) {
        self.stations = IndexMap::default();
    }

    /// Looks at the next few addresses, and removes a kept binding that has long been silent.
    fn retire(&mut self, spared: AddressKey, now: Time) -> bool {
        const LOOKS: usize = 2;
        let silent = (0..LOOKS).find_map(|_| {
            self.hand = if self.hand + 1 < self.addresses.len() { self.hand + 1 } else { 0 };
            let (key, address) = self.addresses.get_index(self.hand)?;
            let is_silent = |binding: &&Binding| {
                !binding.on_probation && !binding.last_seen.within(LONG_SILENT, now)
            };
            Some((*key, address.bindings().find(is_silent)?.mac)).filter(|_| *key != spared)
        });
        silent.map(|(key, mac)| self.remove(key, mac)).is_some()
    }

    fn make_room(&mut self, key: AddressKey, mac: Mac, now: Time) -> bool {
        const STILL_ALIVE: Duration = Duration::from_hours(1);
        const STILL_PUSHING: Duration = Duration::from_mins(2);
        let addresses = &self.addresses;
        let is_alive = |key, mac| {
            let Some(address): Option<&Address> = addresses.get(&key) else { return false };
            address.binding(mac).is_some_and(|binding| {
                // A forger's first frame must still be on record when its second comes.
                (binding.is_proven() && binding.last_seen.within(STILL_ALIVE, now))
                    || (address.has_case && binding.last_seen.within(STILL_PUSHING, now))
            })
        };
        let Some((key, mac)) = self.room.queue((key, mac), is_alive) else { return false };
        let must_leave = self.binding(key, mac).is_some_and(|binding| binding.on_probation);
        if must_leave {
            self.remove(key, mac);
        }
        must_leave
    }

    pub fn remove(&mut self, key: AddressKey, mac: Mac) {
        let Some(Slot(index)) = self.slot(key) else { return };
        let address = &mut self.addresses[index];
        self.room.count_removed(address.binding(mac).is_some_and(|binding| binding.on_probation));
        if address.remove(mac).is_none() {
            self.addresses.swap_remove_index(index);
        }
        if let Some(station) = self.stations.get_mut(&(key.segment, mac)) {
            station.bindings -= 1;
            station.addresses.retain(|ip| *ip != key.ip);
            if station.bindings == 0 {
                self.stations.swap_remove(&(key.segment, mac));
                self.names.remove(&(key.segment, mac));
            }
        }
    }
}

impl std::ops::Index<Slot> for Table {
    type Output = Address;

    fn index(&self, slot: Slot) -> &Address {
        &self.addresses[slot.0]
    }
}

impl std::ops::IndexMut<Slot> for Table {
    fn index_mut(&mut self, slot: Slot) -> &mut Address {
        &mut self.addresses[slot.0]
    }
}

#[cfg(test)]
mod tests {
    use std::hash::BuildHasher;
    use std::net::{Ipv4Addr, Ipv6Addr};

    use super::*;
    use crate::util::HashSet;

    #[test]
    fn no_choice_of_addresses_gives_keys_on_many_segments_one_hash() {
        let hasher = foldhash::fast::RandomState::default();
        let hashes = (0..100).map(|segment| {
            let ip = Ipv6Addr::from_bits(u128::from(0x2001_0000 ^ segment) << 96 | 1).into();
            hasher.hash_one(AddressKey { segment: SegmentId(segment), ip })
        });
        assert_eq!(HashSet::from_iter(hashes).len(), 100);
    }

    #[test]
    fn a_full_table_turns_over_within_its_limit_and_finds_each_newcomer() {
        let capacity = Arc::new(Capacity::new(64, 1));
        let mut table = Table::new(capacity.clone(), 0);
        let mut random = fastrand::Rng::with_seed(1);
        for step in 0..2000 {
            let ip = Ipv4Addr::new(random.u8(1..20), 0, 0, random.u8(..20)).into();
            let key = AddressKey { segment: SegmentId(random.u32(..2)), ip };
            if table.address(key).is_none() {
                let now = Time::new(step * 600, 0);
                let added = table.add(key, Binding::new([2, 0, 0, 0, 0, 1].into(), now), now);
                assert_eq!(table[added.slot].holder().unwrap().first_seen, now);
            }
            assert!(table.address(key).is_some());
            assert_eq!(table.bindings().count(), capacity.in_use());
            assert!(capacity.in_use() <= 64);
        }
        assert!(table.is_full());
    }
}
