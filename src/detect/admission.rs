//! Keeping the senders of a flood out of a full table.
//!
//! A made-up sender speaks once, and giving it a table entry costs us far more than the frame cost
//! the attacker. So once the table is full, only a steady rate of new senders goes straight in. The
//! first frame of any other is copied into a ring. If that address is heard again, or is answered,
//! the frame is taken out and processed late. Otherwise newer frames overwrite it.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::rate_limit::{Allowance, Bucket};
use super::requests::Target;
use super::{Claim, Engine, FrameMeta, Topic};
use crate::model::{Kind, SegmentId};
use crate::table::AddressKey;

/// Newcomers that go straight into a full table: at once, and then each second.
const BURST: u32 = 4096;
const RATE: u32 = 1000;
const MAX_WAITING: usize = 1 << 15;
/// An index twice the size of the ring has few collisions, each of which hides a waiting frame.
const INDEX_SIZE: usize = 1 << 16;

#[derive(Default)]
pub struct AdmissionQueue {
    rate: Bucket,
    /// A ring, in which the newest frame overwrites the oldest.
    frames: Vec<Option<Waiting>>,
    next_position: usize,
    /// From an address's hash to its position in the ring. It is empty until a flood comes.
    index: Vec<IndexEntry>,
}

#[derive(Clone, Copy, Default)]
struct IndexEntry {
    fingerprint: u16,
    position: u16,
}

#[derive(Clone, Copy)]
struct Waiting {
    at: FrameMeta,
    claim: Claim,
    /// Its request is on record already.
    is_recorded: bool,
}

impl AdmissionQueue {
    /// The hash is fixed, so that a capture gives the same result on every run.
    fn locate(key: AddressKey) -> (usize, u16) {
        let hash = FixedState::default().hash_one(key);
        (hash as usize % INDEX_SIZE, (hash >> 48) as u16)
    }

    fn push(&mut self, waiting: Waiting) {
        if self.index.is_empty() {
            (self.index, self.frames) =
                (vec![IndexEntry::default(); INDEX_SIZE], vec![None; MAX_WAITING]);
        }
        let (entry, fingerprint) = Self::locate(waiting.at.key(waiting.claim.ip));
        self.index[entry] = IndexEntry { fingerprint, position: self.next_position as u16 };
        self.frames[self.next_position] = Some(waiting);
        self.next_position = (self.next_position + 1) % MAX_WAITING;
    }

    fn take(&mut self, key: AddressKey) -> Option<Waiting> {
        let (entry, fingerprint) = Self::locate(key);
        let entry = self.index.get(entry).filter(|entry| entry.fingerprint == fingerprint)?;
        self.frames[usize::from(entry.position)]
            .take_if(|waiting| waiting.at.key(waiting.claim.ip) == key)
    }
}

impl Engine {
    /// Takes a claim of an address that a full table does not have, and says whether it must wait.
    pub(super) fn holds_back(&mut self, at: FrameMeta, claim: &Claim) -> bool {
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
        if self.admission.rate.meter(at.time, Allowance::per_second(RATE, BURST)) {
            self.count_held_back(at.segment);
            return false;
        }
        // A known host's answer must not look unasked.
        let asked = self.asked_slot(at, claim);
        let is_recorded = asked.is_some();
        if is_recorded {
            self.requests.record(&mut self.network, at, claim, asked);
        }
        self.admission.push(Waiting { at, claim: *claim, is_recorded });
        // The first to wait since the last count shows that the flood goes on.
        if self.timers[at.segment].held_back == 0 {
            self.report_full_table(at);
            self.incidents.prolong(at, Topic::Overflow(Kind::NewHost));
        }
        self.timers[at.segment].held_back += 1;
        true
    }

    fn let_in(&mut self, key: AddressKey) -> bool {
        self.admission.take(key).map(|waiting| self.take_late(waiting)).is_some()
    }

    fn take_late(&mut self, Waiting { at, claim, is_recorded }: Waiting) {
        let held_back = &mut self.timers[at.segment].held_back;
        *held_back = held_back.saturating_sub(1);
        let target = if is_recorded {
            Target::default()
        } else {
            self.take_request(at, &claim, self.asked_slot(at, &claim))
        };
        self.take_unusual(at, claim, target);
    }

    /// They are new hosts all the same, for which the table had no room.
    pub(super) fn count_held_back(&mut self, segment: SegmentId) {
        let count = std::mem::take(&mut self.timers[segment].held_back);
        let at = FrameMeta { segment, time: self.network.segments[segment].now, frame: 0 };
        let on_full = FrameMeta { segment: self.full_on.unwrap_or(segment), ..at };
        for (at, topic, count) in [
            (at, Topic::Overflow(Kind::NewHost), count),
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
