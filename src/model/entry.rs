//! News of an event, from its opening to its end.

use serde::{Deserialize, Serialize};

use super::{Ended, Event, Severity};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    /// Complete as it stands; nothing more will follow.
    Instant,
    /// It began, or its verdict changed.
    Opened,
    /// Its count or evidence grew.
    Updated,
    Closed(Ended),
}

impl Status {
    pub fn ended(self) -> Option<Ended> {
        match self {
            Self::Closed(ended) => Some(ended),
            Self::Instant | Self::Opened | Self::Updated => None,
        }
    }
}

/// News of an event: a finding at first, and an event once it has been put into words.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry<T = Event> {
    pub status: Status,
    pub event: T,
    /// The ids of further events that this one stands in for.
    pub replaces: Vec<u64>,
}

impl<T> Entry<T> {
    pub fn is_opening(&self) -> bool {
        matches!(self.status, Status::Instant | Status::Opened)
    }

    pub fn is_open(&self) -> bool {
        matches!(self.status, Status::Opened | Status::Updated)
    }
}

impl Entry {
    /// Whether a log should have a line for it: an opening, or the end of something that lasted.
    pub fn is_news(&self) -> bool {
        let lasted = self.event.count > 1 || self.event.severity >= Severity::Warning;
        self.is_opening() || (self.status.ended().is_some() && lasted)
    }
}
