//! Which alerts a receiver gets, and how fast.

use std::time::Duration;

use crate::detect::rate_limit::Allowance;
use crate::model::{Ended, Entry};

#[derive(Clone, Copy)]
pub struct Subscription {
    /// Each severity has its own allowance, so that notices cannot crowd out an attack.
    pub rate: Allowance,
    pub ends: Ends,
    /// Without this, one message stands for all the events of an incident.
    pub further_events: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    None,
    /// One for each incident that the receiver was told of.
    OfIncidents,
    /// One for each event, unless it still goes on when the monitor stops.
    OfEvents,
    /// Those that the monitor's own log has.
    AsLogged,
}

impl Default for Subscription {
    fn default() -> Self {
        let rate = Allowance { burst: 30, interval: Duration::from_secs(2) };
        Self { rate, ends: Ends::None, further_events: true }
    }
}

impl Subscription {
    pub fn for_chat() -> Self {
        Self { ends: Ends::OfIncidents, further_events: false, ..Self::default() }
    }
}

impl Ends {
    pub(super) fn include(self, end: &Entry, ends_told_incident: bool) -> bool {
        match self {
            Self::None => false,
            Self::OfIncidents => ends_told_incident && end.is_news(),
            Self::OfEvents => end.event.ended != Some(Ended::MonitorStopped),
            Self::AsLogged => end.is_news(),
        }
    }
}
