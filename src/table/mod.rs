//! The IP-to-MAC table of one worker's segments.

mod address;
mod capacity;
mod guesses;
mod roster;
mod sieve;

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;

use crate::model::{HashMap, Ip, Mac, SegmentId, Time};
pub use address::{Address, Binding, Request};
pub use capacity::Capacity;
use capacity::Room;
use guesses::Guesses;
use roster::Roster;
use sieve::Sieve;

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
    #[inline]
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
    addresses: Roster<AddressKey, Address>,
    guesses: Guesses,
    sieve: Sieve,
    stations: Roster<(SegmentId, Mac), Station>,
    /// Few stations have one.
    names: HashMap<(SegmentId, Mac), Arc<str>>,
    room: Room,
    /// Where the search for long-silent bindings goes on.
    hand: usize,
}

impl Table {
    pub fn new(capacity: Arc<Capacity>) -> Self {
        Self {
            addresses: Roster::default(),
            guesses: Guesses::default(),
            sieve: Sieve::default(),
            stations: Roster::default(),
            names: HashMap::default(),
            room: Room::new(capacity),
            hand: 0,
        }
    }

    pub fn limit(&self) -> usize {
        self.room.shared.limit
    }

    /// Whether a newcomer would be on probation.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.room.is_taken()
    }

    #[inline(always)]
    pub fn slot(&self, key: AddressKey) -> Option<Slot> {
        self.search(key, |place| self.addresses.entries()[place].0 == key)
    }

    #[inline(always)]
    fn search(&self, key: AddressKey, is_it: impl Fn(usize) -> bool) -> Option<Slot> {
        let hash = Some(self.addresses.hash(&key)).filter(|hash| self.sieve.may_hold(*hash))?;
        self.addresses.find(hash, is_it).map(Slot)
    }

    /// False if the address is certainly not in the table.
    #[inline(always)]
    pub fn may_hold(&self, key: AddressKey) -> bool {
        self.sieve.may_hold(self.addresses.hash(&key))
    }

    /// Like `slot`, but without a search if the address is still at `likely`.
    #[inline(always)]
    pub fn slot_near(&mut self, key: AddressKey, likely: Slot) -> Option<Slot> {
        match self.addresses.entries().get(likely.0) {
            Some((there, _)) if *there == key => Some(likely),
            _ => {
                let slot = self.slot(key)?;
                self.guesses.set(key, slot);
                Some(slot)
            }
        }
    }

    /// A guess for `slot_near` that does not read the address. `Guesses` is of no use in a
    /// table that turns over, or that has more addresses than it has places.
    #[inline(always)]
    pub fn likely_slot(&self, key: AddressKey) -> Slot {
        if !self.is_full() && self.address_count() <= guesses::PLACES {
            return self.guesses.get(key);
        }
        self.search(key, |_| true).unwrap_or_default()
    }

    /// Brings an address into the processor's cache.
    #[inline(always)]
    pub fn preload(&self, Slot(index): Slot) {
        let entry = self.addresses.entries().get(index);
        std::hint::black_box(
            entry.map_or(0, |(key, address)| address.touch() ^ i64::from(key.segment.0)),
        );
    }

    /// Brings into the processor's cache the places where these bindings would be added.
    #[inline(never)]
    pub fn preload_newcomers(&self, senders: impl Iterator<Item = (AddressKey, Mac)> + Clone) {
        self.addresses.preload(senders.clone().map(|(key, _)| key));
        self.stations.preload(senders.map(|(key, mac)| (key.segment, mac)));
    }

    #[inline]
    pub fn address_count(&self) -> usize {
        self.addresses.entries().len()
    }

    pub fn address(&self, key: AddressKey) -> Option<&Address> {
        self.slot(key).map(|slot| &self[slot])
    }

    #[inline]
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

    pub fn bindings(&self) -> impl Iterator<Item = (AddressKey, &Binding)> {
        self.addresses
            .entries()
            .iter()
            .flat_map(|(key, address)| address.bindings().map(|binding| (*key, binding)))
    }

    /// Adds a binding that is not there yet. The first for an address is its holder.
    pub fn add(&mut self, key: AddressKey, mut binding: Binding, now: Time) -> Added {
        let mac = binding.mac;
        let earlier = self.slot(key);
        if let Some(dispensable) = earlier.and_then(|slot| self[slot].most_dispensable(now)) {
            self.remove(key, dispensable);
        }
        binding.on_probation = !(self.room.keep() || (self.retire(key, now) && self.room.keep()));
        let displaced = binding.on_probation && self.make_room(key, mac, now);
        self.room.count_added();

        let place = self.stations.place(&(key.segment, mac));
        let place =
            place.unwrap_or_else(|| self.stations.push((key.segment, mac), Station::default()));
        let station = self.stations.value_mut(place);
        station.bindings += 1;
        if station.addresses.len() < MAX_STATION_ADDRESSES {
            station.addresses.push(key.ip);
        }
        if self.is_full() && self.sieve.is_worn() {
            self.sieve =
                Sieve::of(self.addresses.entries().iter().map(|(key, _)| self.addresses.hash(key)));
        }
        self.sieve.add(self.addresses.hash(&key));
        // Making room may have moved the address, or removed it.
        let known = earlier.and_then(|_| self.addresses.place(&key));
        let place = match known {
            Some(place) => {
                self.addresses.value_mut(place).add(binding);
                place
            }
            None => self.addresses.push(key, Address::new(binding)),
        };
        Added { slot: Slot(place), is_new_address: known.is_none(), displaced }
    }

    pub fn forget(&mut self, segment: SegmentId) {
        let on_it = self.bindings().filter(|(key, _)| key.segment == segment);
        let doomed: Vec<_> = on_it.map(|(key, binding)| (key, binding.mac)).collect();
        doomed.into_iter().for_each(|(key, mac)| self.remove(key, mac));
    }

    /// Frees what only the rules need, so that a full table and its report fit in memory together.
    /// No binding may be added afterwards.
    pub fn shed_stations(&mut self) {
        self.stations = Roster::default();
    }

    /// Looks at the next few addresses, and removes a kept binding that has long been silent.
    fn retire(&mut self, spared: AddressKey, now: Time) -> bool {
        const LOOKS: usize = 2;
        let silent = (0..LOOKS).find_map(|_| {
            self.hand = if self.hand + 1 < self.address_count() { self.hand + 1 } else { 0 };
            let (key, address) = self.addresses.entries().get(self.hand)?;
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
        let address = self.addresses.value_mut(index);
        self.room.count_removed(address.binding(mac).is_some_and(|binding| binding.on_probation));
        if address.remove(mac).is_none() {
            self.addresses.swap_remove(index);
        }
        if let Some(place) = self.stations.place(&(key.segment, mac)) {
            let station = self.stations.value_mut(place);
            station.bindings -= 1;
            station.addresses.retain(|ip| *ip != key.ip);
            if station.bindings == 0 {
                self.stations.swap_remove(place);
                self.names.remove(&(key.segment, mac));
            }
        }
    }
}

impl std::ops::Index<Slot> for Table {
    type Output = Address;

    #[inline]
    fn index(&self, slot: Slot) -> &Address {
        &self.addresses.entries()[slot.0].1
    }
}

impl std::ops::IndexMut<Slot> for Table {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut Address {
        self.addresses.value_mut(slot.0)
    }
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, Ipv6Addr};

    use super::*;
    use crate::model::HashSet;

    #[test]
    fn no_choice_of_addresses_gives_keys_on_many_segments_one_hash() {
        let roster = Roster::<AddressKey, ()>::default();
        let hashes = (0..100).map(|segment| {
            let ip = Ipv6Addr::from_bits(u128::from(0x2001_0000 ^ segment) << 96 | 1).into();
            roster.hash(&AddressKey { segment: SegmentId(segment), ip })
        });
        assert_eq!(HashSet::from_iter(hashes).len(), 100);
    }

    #[test]
    fn no_guess_or_sieve_hides_an_address_while_a_full_table_turns_over() {
        let mut table = Table::new(Arc::new(Capacity::new(64, 1)));
        let mut random = fastrand::Rng::with_seed(1);
        for step in 0..2000 {
            // Few enough last bits that guesses are shared.
            let ip = Ipv4Addr::new(random.u8(1..20), 0, 0, random.u8(..20)).into();
            let key = AddressKey { segment: SegmentId(random.u32(..2)), ip };
            let found = table.slot_near(key, table.likely_slot(key)).map(|slot| slot.0);
            assert_eq!(found, table.addresses.place(&key));
            if found.is_none() {
                let now = Time::new(step * 600, 0);
                table.add(key, Binding::new([2, 0, 0, 0, 0, 1].into(), now), now);
            }
            assert!(table.addresses.entries().iter().all(|(key, _)| table.address(*key).is_some()));
        }
        assert!(table.is_full());
    }
}
