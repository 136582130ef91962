//! What the live monitor may send. It is read once, while the socket can still be opened.

use std::time::Duration;

use serde::{Deserialize, Deserializer};

use super::{between, duration};

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sending {
    pub verify: bool,
    #[serde(deserialize_with = "interval")]
    pub scan_every: Option<Duration>,
    /// Frames a second. By default, the answers alone cannot look like a storm.
    #[serde(deserialize_with = "between::<_, 1, 10_000>")]
    pub scan_rate: u32,
}

impl Default for Sending {
    fn default() -> Self {
        Self { verify: false, scan_every: None, scan_rate: 100 }
    }
}

impl Sending {
    pub fn is_on(&self) -> bool {
        self.verify || self.scan_every.is_some()
    }
}

fn interval<'de, D: Deserializer<'de>>(source: D) -> Result<Option<Duration>, D::Error> {
    duration(source).map(Some)
}
