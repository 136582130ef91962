//! How often, and from when until when, something was seen.

use std::time::Duration;

use super::FrameRef;
use crate::model::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Occurrences {
    pub count: u32,
    pub first: FrameRef,
    pub last: FrameRef,
}

impl Occurrences {
    pub fn once(mark: FrameRef) -> Self {
        Self { count: 1, first: mark, last: mark }
    }

    pub fn any(&self) -> bool {
        self.count > 0
    }

    pub fn is_repeated(&self) -> bool {
        self.count > 1
    }

    pub fn add(&mut self, mark: FrameRef) {
        if !self.any() {
            self.first = mark;
        }
        (self.count, self.last) = (self.count.saturating_add(1), mark);
    }

    /// Counts a round, unless `mark` belongs to the last one. Returns whether it counted.
    pub fn add_round(&mut self, mark: FrameRef, round: Duration) -> bool {
        let is_new = !(self.any() && self.last.time.within(round, mark.time));
        if is_new {
            self.add(mark);
        }
        is_new
    }

    /// Starts again from nothing if the last was more than `life` ago.
    pub fn expire(&mut self, life: Duration, now: Time) {
        if self.any() && !self.last.time.within(life, now) {
            *self = Self::default();
        }
    }

    pub fn average_gap(&self) -> Duration {
        self.first.time.apart(self.last.time) / (self.count.max(2) - 1)
    }

    /// Whether there were at least `rounds`, no more than `gap` apart on average.
    pub fn is_run(&self, rounds: u32, gap: Duration) -> bool {
        self.count >= rounds && self.average_gap() <= gap
    }

    pub fn plus(self, other: Self) -> Self {
        match (self.any(), other.any()) {
            (_, false) => self,
            (false, _) => other,
            _ => Self {
                count: self.count.saturating_add(other.count),
                first: self.first.min(other.first),
                last: self.last.max(other.last),
            },
        }
    }
}

impl From<Option<FrameRef>> for Occurrences {
    fn from(mark: Option<FrameRef>) -> Self {
        mark.map(Self::once).unwrap_or_default()
    }
}
