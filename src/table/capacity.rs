//! The limit on the number of bindings, and who gives way at it.
//!
//! Seven eighths of the table are kept until they have long been silent. When those are taken,
//! newcomers share the last eighth, on probation, so that hosts and attacks that come during or after
//! a flood are still seen.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::AddressKey;
use crate::model::Mac;

/// The room that all workers share.
#[derive(Debug)]
pub struct Capacity {
    pub limit: usize,
    kept_limit: usize,
    kept: AtomicUsize,
    in_use: AtomicUsize,
    shares: Vec<Share>,
}

/// One worker's.
#[derive(Debug)]
struct Share {
    kept: AtomicUsize,
    kept_limit: AtomicUsize,
    on_probation: AtomicUsize,
}

impl Capacity {
    pub fn new(limit: usize, workers: usize) -> Self {
        let on_probation = (limit / 8 / workers).max(1);
        let kept_limit = limit.saturating_sub(on_probation * workers);
        let share = |_| Share {
            kept: 0.into(),
            kept_limit: kept_limit.into(),
            on_probation: on_probation.into(),
        };
        let shares = (0..workers).map(share).collect();
        Self { limit, kept_limit, kept: 0.into(), in_use: 0.into(), shares }
    }

    pub fn in_use(&self) -> usize {
        self.in_use.load(Relaxed)
    }

    /// How many bindings can be added before one worker could take a place from another. When few
    /// are left, they are dealt out for good, by what each worker holds. No worker may be at work.
    pub fn leeway(&self) -> usize {
        const FEW_IS_ONE_IN: usize = 16;
        /// What a worker counts for beyond its bindings, so that one without any has room too.
        const LEAST_IS_ONE_IN: usize = 64;
        let kept = self.kept.load(Relaxed);
        let free = self.kept_limit - kept;
        if free > self.kept_limit / FEW_IS_ONE_IN {
            return free;
        }
        let least = (kept / LEAST_IS_ONE_IN).max((kept == 0).into());
        let spare = (self.limit - self.kept_limit).saturating_sub(self.shares.len());
        for share in &self.shares {
            let own = share.kept.load(Relaxed);
            let part_of = |all: usize| all * (own + least) / (kept + least * self.shares.len());
            share.kept_limit.store(own + part_of(free), Relaxed);
            share.on_probation.store(1 + part_of(spare), Relaxed);
        }
        usize::MAX
    }
}

/// One worker's part of that room.
pub(super) struct Room {
    pub shared: Arc<Capacity>,
    worker: usize,
    probation: VecDeque<(AddressKey, Mac)>,
}

impl Room {
    pub fn new(shared: Arc<Capacity>, worker: usize) -> Self {
        Self { shared, worker, probation: VecDeque::new() }
    }

    fn share(&self) -> &Share {
        &self.shared.shares[self.worker]
    }

    pub fn is_taken(&self) -> bool {
        self.share().kept.load(Relaxed) >= self.share().kept_limit.load(Relaxed)
            || self.shared.kept.load(Relaxed) >= self.shared.kept_limit
    }

    /// Takes a kept place, if one is left.
    pub fn keep(&self) -> bool {
        let claim = |kept| (kept < self.shared.kept_limit).then_some(kept + 1);
        let is_kept =
            !self.is_taken() && self.shared.kept.fetch_update(Relaxed, Relaxed, claim).is_ok();
        self.share().kept.fetch_add(is_kept.into(), Relaxed);
        is_kept
    }

    /// Puts a binding on probation, and names the one that must leave for it. Those that
    /// `deserves_reprieve` go round again, though only a few for each newcomer.
    pub fn queue(
        &mut self,
        newcomer: (AddressKey, Mac),
        deserves_reprieve: impl Fn(AddressKey, Mac) -> bool,
    ) -> Option<(AddressKey, Mac)> {
        const MOST_REPRIEVES: usize = 8;
        let mut leaver = None;
        if self.probation.len() >= self.share().on_probation.load(Relaxed) {
            for _ in 0..MOST_REPRIEVES {
                let Some(reprieved) =
                    self.probation.pop_front_if(|(key, mac)| deserves_reprieve(*key, *mac))
                else {
                    break;
                };
                self.probation.push_back(reprieved);
            }
            leaver = self.probation.pop_front();
        }
        self.probation.push_back(newcomer);
        leaver
    }

    pub fn count_added(&self) {
        self.shared.in_use.fetch_add(1, Relaxed);
    }

    pub fn count_removed(&self, was_on_probation: bool) {
        self.shared.in_use.fetch_sub(1, Relaxed);
        if !was_on_probation {
            self.shared.kept.fetch_sub(1, Relaxed);
            self.share().kept.fetch_sub(1, Relaxed);
        }
    }
}
