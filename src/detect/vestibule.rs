//! Where unknown senders wait while the table is full and they come faster than any network has them.
//!
//! A made-up sender speaks once, and a place in the table would cost it far less than it costs us. So a
//! sender's first frame is only copied here, and is judged if its address is heard of again.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::rate_limit::{Allowance, Bucket};
use super::requests::Target;
use super::{Claim, Engine, Seen, Topic};
use crate::model::{Kind, SegmentId};
use crate::table::AddressKey;

/// Newcomers that go straight into a full table: at once, and then each second.
const BURST: u32 = 4096;
const RATE: u32 = 1000;
const SEATS: usize = 1 << 15;
/// With twice as many places as seats, a frame is seldom hidden before its seat is needed.
const PLACES: usize = 1 << 16;

#[derive(Default)]
pub struct Vestibule {
    door: Bucket,
    /// A ring.
    seats: Vec<Option<Waiting>>,
    next_seat: usize,
    /// Direct-mapped, and small enough for the cache. Empty until it is needed.
    index: Vec<Place>,
}

#[derive(Clone, Copy, Default)]
struct Place {
    fingerprint: u16,
    seat: u16,
}

#[derive(Clone, Copy)]
struct Waiting {
    at: Seen,
    claim: Claim,
    /// Its request is on record already.
    is_recorded: bool,
}

impl Vestibule {
    /// The hash is fixed, so that a capture gives the same result on every run.
    fn locate(key: AddressKey) -> (usize, u16) {
        let hash = FixedState::default().hash_one(key);
        (hash as usize % PLACES, (hash >> 48) as u16)
    }

    fn seat(&mut self, waiting: Waiting) {
        if self.index.is_empty() {
            (self.index, self.seats) = (vec![Place::default(); PLACES], vec![None; SEATS]);
        }
        let (place, fingerprint) = Self::locate(waiting.at.key(waiting.claim.ip));
        self.index[place] = Place { fingerprint, seat: self.next_seat as u16 };
        self.seats[self.next_seat] = Some(waiting);
        self.next_seat = (self.next_seat + 1) % SEATS;
    }

    fn call(&mut self, key: AddressKey) -> Option<Waiting> {
        let (place, fingerprint) = Self::locate(key);
        let place = self.index.get(place).filter(|place| place.fingerprint == fingerprint)?;
        self.seats[usize::from(place.seat)]
            .take_if(|waiting| waiting.at.key(waiting.claim.ip) == key)
    }
}

impl Engine {
    /// Takes a claim of an address that a full table does not have, and says whether it must wait.
    pub(super) fn holds_back(&mut self, at: Seen, claim: &Claim) -> bool {
        let key = at.key(claim.ip);
        let answers_one = claim.is_reply && self.let_in(at.key(claim.target));
        if self.let_in(key)
            || answers_one
            || !claim.ip.is_unicast()
            || (claim.is_reply && self.requests.is_wanted(key))
            || self.network.entitled(key).is_some()
        {
            return false;
        }
        if self.vestibule.door.meter(at.time, Allowance::per_second(RATE, BURST)) {
            self.count_held_back(at.segment);
            return false;
        }
        // A known host's answer must not look unasked.
        let is_recorded = claim.asks() && self.network.table.slot(at.key(claim.target)).is_some();
        if is_recorded {
            self.requests.record(&mut self.network, at, claim);
        }
        self.vestibule.seat(Waiting { at, claim: *claim, is_recorded });
        // The first to wait since the last count shows that the flood goes on.
        if self.timers[at.segment].held_back == 0 {
            self.report_full_table(at);
            self.incidents.prolong(at, Topic::Crowd(Kind::NewHost));
        }
        self.timers[at.segment].held_back += 1;
        true
    }

    fn let_in(&mut self, key: AddressKey) -> bool {
        self.vestibule.call(key).map(|waiting| self.take_late(waiting)).is_some()
    }

    fn take_late(&mut self, Waiting { at, claim, is_recorded }: Waiting) {
        let held_back = &mut self.timers[at.segment].held_back;
        *held_back = held_back.saturating_sub(1);
        let target = if is_recorded { Target::default() } else { self.take_request(at, &claim) };
        self.take_unusual(at, claim, target);
    }

    /// They are new hosts all the same, for which the table had no room.
    pub(super) fn count_held_back(&mut self, segment: SegmentId) {
        let count = std::mem::take(&mut self.timers[segment].held_back);
        let at = Seen { segment, time: self.network.segments[segment].now, frame: 0 };
        let on_full = Seen { segment: self.full_on.unwrap_or(segment), ..at };
        for (at, topic, count) in [
            (at, Topic::Crowd(Kind::NewHost), count),
            // It has counted the first.
            (on_full, Topic::Segment(Kind::TableFull), count.saturating_sub(1)),
        ] {
            if count > 0
                && let Some(open) = self.incidents.amend(at, topic)
            {
                open.count += count;
            }
        }
    }
}
