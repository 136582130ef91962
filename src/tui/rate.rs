//! The ARP rate, as a sparkline.

use std::time::Duration;

use crate::model::Time;
use crate::util::text;

const BARS: usize = 16;
/// How long a host counts as new.
pub const NEW_FOR: Duration = Duration::from_mins(5);

/// Live, the last seconds. For a file, all of it, in bars that widen as it is read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rate {
    bars: [u64; BARS],
    /// A file's first time, and the log to base two of a bar's seconds.
    scale: Option<(Time, u32)>,
    latest: Time,
}

impl Rate {
    pub fn push_second(&mut self, frames: u64) {
        self.bars.rotate_left(1);
        self.bars[BARS - 1] = frames;
    }

    pub fn count_at(&mut self, time: Time) {
        let (start, widening) = self.scale.get_or_insert((time, 0));
        let seconds = time.max(*start).apart(*start).as_secs();
        while seconds >> *widening >= BARS as u64 {
            *widening += 1;
            self.bars = std::array::from_fn(|bar| self.bars.iter().skip(2 * bar).take(2).sum());
        }
        self.bars[(seconds >> *widening) as usize] += 1;
        self.latest = self.latest.max(time);
    }

    /// From when on a host in a file is new. In the first minute, all are merely being met.
    pub fn late_part(&self) -> Time {
        self.scale.map_or(Time::FOREVER, |(start, _)| {
            start.after(Duration::from_mins(1)).max(self.latest.before(NEW_FOR))
        })
    }

    pub fn sparkline(&self) -> String {
        const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
        let peak = self.bars.into_iter().max().unwrap_or(0).max(1);
        self.bars.iter().map(|frames| LEVELS[(frames * 7).div_ceil(peak) as usize]).collect()
    }

    pub fn caption(&self) -> String {
        match self.scale {
            Some((_, widening)) => format!(
                "peak {}/s",
                text::number(self.bars.into_iter().max().unwrap_or(0).div_ceil(1 << widening))
            ),
            None => format!("{}/s", text::number(self.bars[BARS - 1])),
        }
    }
}
