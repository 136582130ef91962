//! The SQLite history of bindings and events.

pub mod arpwatch;
mod backlog;
mod column;
mod devices;
mod file;
mod flood;
mod followed;
mod mac_index;
mod marks;
mod outbox;
mod prune;
mod query;
mod readers;
mod recorder;
mod room;
mod runs;
mod spans;
mod triage;
mod write;
mod write_spans;
mod writer;

use std::time::Duration;

pub use followed::FollowedHistory;
pub use outbox::WaitingAlert;
pub use query::{Archive, Pruned};
pub use recorder::{Outbox, Recorder};
pub use write::{History, Record};
use writer::Writer;

/// Who stores a row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Monitor,
    /// It may be of another site.
    Capture,
    Import,
}

impl Source {
    fn name(self) -> &'static str {
        match self {
            Self::Monitor => "monitor",
            Self::Capture => "capture",
            Self::Import => "import",
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// `None` keeps the limit that the file already has.
    pub max_bytes: Option<u64>,
    pub max_age: Option<Duration>,
}

/// Reads `512M`, `2 GiB` or a number of bytes.
pub fn parse_size(input: &str) -> Result<u64, String> {
    let upper = input.trim().to_uppercase();
    let digits = upper.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let shift = match upper[digits.len()..].trim_end_matches("IB").trim_end_matches('B') {
        "" => Some(0),
        "K" => Some(10),
        "M" => Some(20),
        "G" => Some(30),
        _ => None,
    };
    let bytes = shift.and_then(|shift| digits.trim().parse::<u64>().ok()?.checked_mul(1 << shift));
    bytes
        .filter(|bytes| (1 << 20..=1 << 40).contains(bytes))
        .ok_or_else(|| "give a size from 1M to 1024G, such as 512M".into())
}
