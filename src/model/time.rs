//! Instants as captures give them, and lengths of time.

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use jiff::{Timestamp, civil};
use serde::{Deserialize, Serialize};

use crate::util::text;

const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// Nanoseconds since 1970, UTC.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(pub i64);

impl Time {
    /// Earlier than, and far from, every real time.
    pub const NEVER: Self = Self(i64::MIN);

    /// Later than every real time.
    pub const FOREVER: Self = Self(i64::MAX);

    /// Reads the clock, which only the program's edges may do.
    pub fn now() -> Self {
        let elapsed = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH);
        Self::default().after(elapsed.unwrap_or_default())
    }

    pub fn new(seconds: i64, nanos: i64) -> Self {
        Self(seconds.saturating_mul(NANOS_PER_SECOND).saturating_add(nanos))
    }

    pub fn seconds(self) -> i64 {
        self.0.div_euclid(NANOS_PER_SECOND)
    }

    pub fn subsec_nanos(self) -> u32 {
        self.0.rem_euclid(NANOS_PER_SECOND) as u32
    }

    /// The distance in either direction: after a clock steps back, what came before looks old
    /// instead of forever fresh.
    pub fn apart(self, other: Self) -> Duration {
        Duration::from_nanos(self.0.abs_diff(other.0))
    }

    pub fn within(self, span: Duration, other: Self) -> bool {
        u128::from(self.0.abs_diff(other.0)) <= span.as_nanos()
    }

    pub fn after(self, span: Duration) -> Self {
        Self(self.0.saturating_add(span.as_nanos().try_into().unwrap_or(i64::MAX)))
    }

    pub fn before(self, span: Duration) -> Self {
        Self(self.0.saturating_sub(span.as_nanos().try_into().unwrap_or(i64::MAX)))
    }

    pub fn stamp(self, precision: Precision) -> Stamp {
        Stamp { time: self, precision }
    }

    /// `2026-03-01 08:00:00`, in UTC.
    pub fn date_and_clock(self) -> String {
        self.timestamp().strftime("%F %T").to_string()
    }

    pub fn timestamp(self) -> Timestamp {
        Timestamp::from_nanosecond(self.0.into()).unwrap_or_default()
    }
}

impl From<Timestamp> for Time {
    fn from(timestamp: Timestamp) -> Self {
        Self::new(timestamp.as_second(), timestamp.subsec_nanosecond().into())
    }
}

/// How many decimals of a second a source's clock gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Precision(u8);

impl Precision {
    pub const SECONDS: Self = Self(0);
    pub const MICROS: Self = Self(6);
    pub const NANOS: Self = Self(9);

    pub fn new(decimals: u8) -> Self {
        Self(decimals.min(9))
    }

    pub fn decimals(self) -> u8 {
        self.0
    }
}

/// A time that prints as RFC 3339 with its source's precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    pub time: Time,
    pub precision: Precision,
}

impl Stamp {
    pub fn now() -> Self {
        Time::now().stamp(Precision::MICROS)
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.*}", self.precision.0.into(), self.time.timestamp())
    }
}

impl FromStr for Stamp {
    type Err = jiff::Error;

    fn from_str(input: &str) -> Result<Self, jiff::Error> {
        let fraction = input.split_once('.').map_or("", |(_, fraction)| fraction);
        let decimals = fraction.bytes().take_while(u8::is_ascii_digit).take(9).count();
        Ok(Time::from(input.parse::<Timestamp>()?).stamp(Precision::new(decimals as u8)))
    }
}

super::serde_as_text!(Stamp);

/// A length of time in the largest unit that keeps it meaningful: `40 ms`, `14 s`, `3 min`.
pub fn spoken(span: Duration) -> String {
    match span.as_secs() {
        0 => format!("{} ms", span.as_millis()),
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds @ ..172_800 => format!("{} h", seconds / 3600),
        seconds => format!("{} days", seconds / 86_400),
    }
}

/// Reads `30s`, `1h 30m`, `90 days` or a bare number of seconds.
pub fn parse_duration(input: &str) -> Result<Duration, String> {
    const LONGEST: Duration = Duration::from_hours(24 * 366 * 100);
    let bare_seconds = || Duration::try_from_secs_f64(input.trim().parse().ok()?).ok();
    let with_units = || {
        let span: jiff::Span = input.trim().parse().ok()?;
        span.to_duration(civil::date(2001, 1, 1)).ok()?.try_into().ok()
    };
    bare_seconds()
        .or_else(with_units)
        .filter(|span| !span.is_zero() && *span <= LONGEST)
        .ok_or_else(|| {
            format!("'{}' is not a length of time; write it like 30s, 5m or 2h", text::clean(input))
        })
}

/// A stretch of time, both ends included. A time that was typed is one too: `08:00:05` stands for
/// that whole second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Period {
    pub first: Time,
    pub last: Time,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_keeps_its_precision_through_text() {
        for text in ["2026-03-01T08:00:00Z", "2026-03-01T08:00:00.000200Z"] {
            assert_eq!(text.parse::<Stamp>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn durations_must_be_positive_and_finite() {
        assert_eq!(parse_duration("1m 30s"), Ok(Duration::from_secs(90)));
        assert_eq!(parse_duration("0.5"), Ok(Duration::from_millis(500)));
        for wrong in ["0", "-5s", "inf", "1e18", "soon"] {
            assert!(parse_duration(wrong).is_err(), "{wrong}");
        }
    }
}
