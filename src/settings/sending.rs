//! What the live monitor may send. It is read once, while the socket can still be opened.

use std::time::Duration;

use serde::{Deserialize, Deserializer};

use super::{between, duration};

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sending {
    pub verify: bool,
    #[serde(deserialize_with = "interval")]
    pub scan_every: Option<Duration>,
    /// Frames a second, for `scan` too.
    #[serde(deserialize_with = "rate")]
    pub scan_rate: Option<u32>,
}

impl Sending {
    pub fn is_on(&self) -> bool {
        self.verify || self.scan_every.is_some()
    }
}

fn interval<'de, D: Deserializer<'de>>(source: D) -> Result<Option<Duration>, D::Error> {
    duration(source).map(Some)
}

fn rate<'de, D: Deserializer<'de>>(source: D) -> Result<Option<u32>, D::Error> {
    between::<_, 1, 10_000>(source).map(Some)
}
