//! Which incidents a receiver has been told of.

use std::time::Duration;

use crate::model::{Event, Severity, Time};
use crate::util::Recent;

const CAPACITY: usize = 8192;
/// An incident can last for days, so a new event in it is alerted again after this long.
const REMIND_AFTER: Duration = Duration::from_hours(1);

#[derive(Clone, Copy, PartialEq)]
struct Message {
    severity: Severity,
    time: Time,
}

impl Message {
    fn about(event: &Event) -> Self {
        Self { severity: event.severity, time: event.last_time.time }
    }
}

/// The last message on each incident.
pub struct AlertedIncidents(Recent<u64, Message>);

impl AlertedIncidents {
    pub fn new() -> Self {
        Self(Recent::new(CAPACITY))
    }

    pub fn covers(&self, event: &Event) -> bool {
        self.0.get(&event.incident).is_some_and(|last| {
            event.severity <= last.severity && last.time.within(REMIND_AFTER, event.last_time.time)
        })
    }

    pub fn remember(&mut self, event: &Event) {
        self.0.insert(event.incident, Message::about(event));
    }

    /// Returns whether the receiver was told of the incident. Its next event is news again.
    pub fn end(&mut self, event: &Event) -> bool {
        self.0.remove(&event.incident).is_some()
    }

    /// The message was lost, so the incident's next event is news.
    pub fn forget(&mut self, event: &Event) {
        if self.0.get(&event.incident) == Some(&Message::about(event)) {
            self.0.remove(&event.incident);
        }
    }
}
