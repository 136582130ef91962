//! Which incidents a receiver that people read has been told of.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::model::{Event, Severity, Time};
use crate::util::Recent;

const GENERATION: usize = 4096;
/// An incident can last for days, and a forger who comes back must not do so in silence.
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

/// The last message on each incident. Clones share it.
#[derive(Clone)]
pub struct Told(Arc<Mutex<Recent<u64, Message>>>);

impl Told {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(Recent::new(GENERATION))))
    }

    pub fn covers(&self, event: &Event) -> bool {
        self.messages().get(&event.incident).is_some_and(|last| {
            event.severity <= last.severity && last.time.within(REMIND_AFTER, event.last_time.time)
        })
    }

    pub fn remember(&self, event: &Event) {
        self.messages().insert(event.incident, Message::about(event));
    }

    /// The message was lost, so the incident's next event is news.
    pub fn forget(&self, event: &Event) {
        let mut messages = self.messages();
        if messages.get(&event.incident) == Some(&Message::about(event)) {
            messages.remove(&event.incident);
        }
    }

    fn messages(&self) -> MutexGuard<'_, Recent<u64, Message>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alert::trial;
    use crate::model::Precision;

    fn event(incident: u64, severity: Severity, minute: i64) -> Event {
        let time = Time::new(minute * 60, 0).stamp(Precision::SECONDS);
        Event { incident, severity, ..trial::entry(time).event }
    }

    #[test]
    fn another_incident_a_rise_and_a_late_return_are_news() {
        let told = Told::new();
        told.remember(&event(1, Severity::Warning, 0));
        assert!(told.covers(&event(1, Severity::Warning, 59)));
        assert!(told.covers(&event(1, Severity::Notice, 1)));
        assert!(!told.covers(&event(2, Severity::Warning, 1)));
        assert!(!told.covers(&event(1, Severity::Critical, 1)));
        assert!(!told.covers(&event(1, Severity::Warning, 61)));
    }

    #[test]
    fn losing_an_earlier_message_does_not_undo_a_later_one() {
        let (told, rise) = (Told::new(), event(1, Severity::Critical, 1));
        told.remember(&rise);
        told.forget(&event(1, Severity::Warning, 0));
        assert!(told.covers(&rise));
    }
}
