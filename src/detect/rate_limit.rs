//! Leaky buckets.

use std::time::Duration;

use crate::model::Time;

/// A backlog that each arrival adds to and that time drains.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bucket {
    backlog_nanos: u64,
    last: Time,
}

/// A burst of arrivals, and after it one for each interval.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub burst: u32,
    pub interval: Duration,
}

impl Bucket {
    /// Counts an arrival, and says whether it is within the allowance. Refused arrivals count too,
    /// up to twice the burst, so that a flood stays refused until it has ebbed.
    pub fn admit(&mut self, now: Time, allowance: Allowance) -> bool {
        let interval = allowance.interval.as_nanos() as u64;
        let limit = interval * u64::from(allowance.burst);
        let drained = self.backlog_nanos.saturating_sub(now.0.abs_diff(self.last.0));
        self.backlog_nanos = (drained + interval).min(2 * limit);
        self.last = now;
        self.backlog_nanos <= limit
    }

    /// Like `admit`, but a refusal costs nothing, so that a flood goes on passing at the allowed rate.
    pub fn meter(&mut self, now: Time, allowance: Allowance) -> bool {
        let mut counted = *self;
        let is_allowed = counted.admit(now, allowance);
        if is_allowed {
            *self = counted;
        }
        is_allowed
    }

    /// Whether fewer than `arrivals` are waiting.
    pub fn holds_under(&self, arrivals: u32, allowance: Allowance) -> bool {
        self.backlog_nanos < allowance.interval.as_nanos() as u64 * u64::from(arrivals)
    }
}

impl Allowance {
    /// `rate` is at least 1.
    pub const fn per_second(rate: u32, burst: u32) -> Self {
        Self { burst, interval: Duration::from_nanos(1_000_000_000 / rate as u64) }
    }

    pub fn times(self, factor: u32) -> Self {
        Self { burst: self.burst * factor, interval: self.interval / factor }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_refused_until_it_has_ebbed() {
        let (mut bucket, allowance) = (Bucket::default(), Allowance::per_second(1, 3));
        let admitted = (0..1000).filter(|tick| bucket.admit(Time(tick * 10_000_000), allowance));
        assert_eq!(admitted.count(), 3);
        assert!(bucket.admit(Time::new(20, 0), allowance));
    }
}
