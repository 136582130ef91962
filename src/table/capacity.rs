//! The limit on the number of bindings, and who gives way at it.
//!
//! Seven eighths of the table are kept until they have long been silent. When those are taken,
//! newcomers share the last eighth, on probation, so that hosts and attacks that come during or after
//! a flood are still seen.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::AddressKey;
use crate::model::Mac;

/// The room that all workers share.
#[derive(Debug)]
pub struct Capacity {
    pub limit: usize,
    kept_limit: usize,
    probation_share: usize,
    kept: AtomicUsize,
    in_use: AtomicUsize,
}

impl Capacity {
    pub fn new(limit: usize, workers: usize) -> Self {
        let probation_share = (limit / 8 / workers).max(1);
        let kept_limit = limit.saturating_sub(probation_share * workers);
        Self {
            limit,
            kept_limit,
            probation_share,
            kept: AtomicUsize::new(0),
            in_use: AtomicUsize::new(0),
        }
    }

    pub fn in_use(&self) -> usize {
        self.in_use.load(Ordering::Relaxed)
    }
}

/// One worker's part of that room.
pub(super) struct Room {
    pub shared: Arc<Capacity>,
    probation: VecDeque<(AddressKey, Mac)>,
}

impl Room {
    pub fn new(shared: Arc<Capacity>) -> Self {
        Self { shared, probation: VecDeque::new() }
    }

    pub fn is_taken(&self) -> bool {
        self.shared.kept.load(Ordering::Relaxed) >= self.shared.kept_limit
    }

    /// Takes a kept place, if one is left.
    pub fn keep(&self) -> bool {
        let claim = |kept| (kept < self.shared.kept_limit).then_some(kept + 1);
        self.shared.kept.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim).is_ok()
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
        if self.probation.len() >= self.shared.probation_share {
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
        self.shared.in_use.fetch_add(1, Ordering::Relaxed);
    }

    pub fn count_removed(&self, was_on_probation: bool) {
        self.shared.in_use.fetch_sub(1, Ordering::Relaxed);
        if !was_on_probation {
            self.shared.kept.fetch_sub(1, Ordering::Relaxed);
        }
    }
}
