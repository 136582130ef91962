//! News of an event, from its opening to its end.

use super::Event;

/// Tells incidents apart before they have the ids that users see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Serial {
    pub source: u16,
    pub number: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Complete as it stands; nothing more will follow.
    Instant,
    /// It began, or grew more severe.
    Opened,
    /// Its count or evidence grew.
    Updated,
    Closed,
}

#[derive(Clone, Debug)]
pub struct Notice {
    pub serial: Serial,
    pub status: Status,
    /// Milder events that this one explains, and stands in for.
    pub replaces: Vec<Serial>,
    pub event: Event,
}
