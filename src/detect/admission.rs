//! Keeping the senders of a flood out of a full table.
//!
//! A made-up sender speaks once, and giving it a table entry costs us far more than the frame cost
//! the attacker. So once the table is full, only a steady rate of new senders goes straight in. The
//! first frame of any other is copied into a ring. If that address is heard again, or is answered,
//! the frame is taken out and processed late. Otherwise newer frames overwrite it.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::network::BySegment;
use super::rate_limit::{Allowance, Bucket};
use super::requests::Target;
use super::rules::{Rules, sender};
use super::timer_queue::Task;
use super::{Claim, Context, FrameMeta, intake};
use crate::model::SegmentId;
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
    /// The first of the senders that wait and are in no event's count yet, and their number.
    uncounted: BySegment<Option<(Claim, u64)>>,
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

    /// Takes a claim of an address that a full table does not have, and says whether it must wait.
    pub fn holds_back(
        &mut self,
        cx: &mut Context,
        rules: &mut Rules,
        at: FrameMeta,
        claim: &Claim,
    ) -> bool {
        let key = at.key(claim.ip);
        let answers_one = claim.is_reply && self.let_in(cx, rules, at.key(claim.target));
        if self.let_in(cx, rules, key)
            || answers_one
            || !claim.ip.is_unicast()
            || (claim.is_reply && cx.requests.is_wanted(key))
            || cx.network.entitled(key).is_some()
        {
            return false;
        }
        if self.rate.meter(at.time, Allowance::per_second(RATE, BURST)) {
            return false;
        }
        // A known host's answer must not look unasked.
        let asked = intake::asked_slot(&cx.network, at, claim);
        let is_recorded = asked.is_some();
        if is_recorded {
            cx.requests.record(&mut cx.network, at, claim, asked);
        }
        self.push(Waiting { at, claim: *claim, is_recorded });
        cx.network.segments[at.segment].last_flood = at.time;
        match self.uncounted.entry(at.segment) {
            Some((_, count)) => *count += 1,
            none => {
                *none = Some((*claim, 1));
                cx.schedule(at, Task::CountHeldBack);
            }
        }
        true
    }

    pub fn forget(&mut self, segment: SegmentId) {
        self.uncounted.add(segment, None);
    }

    fn let_in(&mut self, cx: &mut Context, rules: &mut Rules, key: AddressKey) -> bool {
        let Some(Waiting { at, claim, is_recorded }) = self.take(key) else { return false };
        if let Some((_, count)) = self.uncounted.entry(at.segment) {
            *count = count.saturating_sub(1);
        }
        let target = match is_recorded {
            true => Target::default(),
            false => intake::take_request(
                cx,
                rules,
                at,
                &claim,
                intake::asked_slot(&cx.network, at, &claim),
            ),
        };
        intake::take_unusual(cx, rules, at, claim, target);
        true
    }

    /// They are new hosts all the same, for which the table had no room.
    pub fn count_held_back(&mut self, cx: &mut Context, rules: &mut Rules, at: FrameMeta) {
        if let Some((first, count @ 1..)) = self.uncounted.entry(at.segment).take() {
            rules.health.table_is_full(cx, at, count);
            sender::unlisted_hosts(cx, at, &first, count);
        }
    }
}
