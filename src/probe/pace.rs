//! Spacing frames evenly, and never more than the rate in any one second.

use std::collections::VecDeque;
use std::time::Duration;

/// A switch with ARP inspection shuts a port above 15 frames a second, and the kernel asks too.
pub const SAFE_RATE: u32 = 10;
const SECOND: Duration = Duration::from_secs(1);
/// A sleep that overran by up to this much is made up for.
const SLACK: Duration = Duration::from_millis(20);

/// Times count from any fixed moment.
pub struct Pace {
    rate: u32,
    gap: Duration,
    next: Duration,
    /// When the last `rate` frames left.
    latest: VecDeque<Duration>,
}

impl Pace {
    pub fn per_second(rate: u32) -> Self {
        Self { gap: SECOND / rate.max(1), ..Self::in_bursts(rate) }
    }

    /// The frames of one second may leave all at once.
    pub fn in_bursts(rate: u32) -> Self {
        Self {
            rate: rate.max(1),
            gap: Duration::ZERO,
            next: Duration::ZERO,
            latest: VecDeque::new(),
        }
    }

    /// The earliest time for the next frame.
    pub fn due(&self) -> Duration {
        let oldest = self.latest.front().filter(|_| self.is_full());
        oldest.map_or(self.next, |oldest| self.next.max(*oldest + SECOND))
    }

    pub fn count(&mut self, now: Duration) {
        self.next = self.next.max(now.saturating_sub(SLACK)) + self.gap;
        if self.is_full() {
            self.latest.pop_front();
        }
        self.latest.push_back(now);
    }

    fn is_full(&self) -> bool {
        self.latest.len() == self.rate as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn late_wakeups_cost_little_and_never_crowd_a_second() {
        let (mut pace, mut now, mut sent) = (Pace::per_second(500), Duration::ZERO, Vec::new());
        for frame in 0..5000 {
            now = now.max(pace.due()) + Duration::from_millis(if frame % 97 == 0 { 9 } else { 0 });
            pace.count(now);
            sent.push(now);
        }
        assert!(sent.windows(501).all(|frames| frames[500] - frames[0] >= SECOND));
        assert!(now < Duration::from_millis(10_200), "{now:?}");
    }
}
