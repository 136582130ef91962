//! Counts over time, in a bounded number of equal intervals.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use crate::model::Time;

const MOST_INTERVALS: u64 = 120;
const SECOND: i64 = 1_000_000_000;

/// The intervals begin a second wide, and double as often as the times need.
#[derive(Clone, Debug, Default)]
pub struct Histogram {
    doublings: u32,
    counts: BTreeMap<i64, u64>,
    /// The interval that was last counted in, and what it has gained since `counts` was written.
    open: Range<Time>,
    pending: u64,
}

impl Histogram {
    pub fn count(&mut self, time: Time) {
        if !self.open.contains(&time) {
            self.turn_to(time);
        }
        self.pending += 1;
    }

    pub fn interval(&self) -> Duration {
        Duration::from_secs(1 << self.doublings)
    }

    /// Each interval's start and count, from the first that has any to the last.
    pub fn series(&self) -> Vec<(Time, u64)> {
        let (Some((first, _)), Some((last, _))) =
            (self.counts.first_key_value(), self.counts.last_key_value())
        else {
            return Vec::new();
        };
        let count = |index| {
            let pending = if self.start(index) == self.open.start { self.pending } else { 0 };
            self.counts.get(&index).unwrap_or(&0) + pending
        };
        (*first..=*last).map(|index| (self.start(index), count(index))).collect()
    }

    #[cold]
    fn turn_to(&mut self, time: Time) {
        if self.pending > 0 {
            let open = self.index(self.open.start);
            *self.counts.entry(open).or_default() += std::mem::take(&mut self.pending);
        }
        self.counts.entry(self.index(time)).or_default();
        while self.extent() >= MOST_INTERVALS {
            self.doublings += 1;
            for (index, count) in std::mem::take(&mut self.counts) {
                *self.counts.entry(index >> 1).or_default() += count;
            }
        }
        let index = self.index(time);
        self.open = self.start(index)..self.start(index + 1);
    }

    fn extent(&self) -> u64 {
        let ends = self.counts.first_key_value().zip(self.counts.last_key_value());
        ends.map_or(0, |((first, _), (last, _))| last.abs_diff(*first))
    }

    fn index(&self, time: Time) -> i64 {
        time.seconds() >> self.doublings
    }

    fn start(&self, index: i64) -> Time {
        Time((index << self.doublings).saturating_mul(SECOND))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn nothing_is_lost_whatever_the_times(times: Vec<i64>, scale in 0..40u32) {
            let mut histogram = Histogram::default();
            times.iter().for_each(|time| histogram.count(Time(time >> scale)));
            let series = histogram.series();
            assert!(series.len() as u64 <= MOST_INTERVALS);
            assert_eq!(series.iter().map(|(_, count)| count).sum::<u64>(), times.len() as u64);
        }
    }
}
