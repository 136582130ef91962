//! Alerts whose events were still open when an earlier run stopped.
//!
//! If such an event goes on, this run reports it anew, and tells of that one's end. Otherwise it
//! ends as it would have: when its kind's time has passed in quiet, when its device is heard, or when
//! the kernel shows that the fault is mended.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::news::{CAPACITY, News, ended};
use crate::model::host::NeighborState;
use crate::model::{BindingRow, Ended, Entry, Event, Kind, Time};
use crate::pipeline::KernelReading;

#[derive(Serialize, Deserialize)]
pub struct OpenAlert {
    pub run: Time,
    pub entry: Entry,
}

impl OpenAlert {
    pub fn key(run: Time, id: u64) -> String {
        format!("{}-{id}", run.0)
    }

    fn close(&self, end: Option<News>) -> Closed {
        Closed { key: Self::key(self.run, self.entry.event.id), end }
    }

    fn incident(&self) -> (Time, u64) {
        (self.run, self.entry.event.incident)
    }
}

pub struct Inherited {
    open: Vec<OpenAlert>,
    /// The incidents that this run has reported anew.
    continued: Vec<(Time, u64)>,
}

/// An inherited alert that is open no more.
pub struct Closed {
    pub key: String,
    pub end: Option<News>,
}

impl Inherited {
    pub fn new(open: Vec<OpenAlert>) -> Self {
        Self { open, continued: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    /// Leaves the latest, so that runs which end early cannot pile them up.
    pub fn trim(&mut self) -> Vec<Closed> {
        let oldest = self.open.drain(..self.open.len().saturating_sub(CAPACITY));
        oldest.map(|old| old.close(None)).collect()
    }

    pub fn continue_as(&mut self, new: &Event) -> Vec<Closed> {
        let continued = self.open.extract_if(.., |old| is_same_trouble(&old.entry.event, new));
        let close = |old: OpenAlert| {
            self.continued.push(old.incident());
            old.close(None)
        };
        continued.map(close).collect()
    }

    /// A missing device is back, or a pinned MAC has its address again.
    pub fn hear(&mut self, binding: &BindingRow) -> Vec<Closed> {
        self.end(|event| match event.kind {
            Kind::DeviceMissing => event.mac == Some(binding.mac),
            Kind::StalePin => {
                binding.is_current()
                    && (event.ip, event.other_mac) == (Some(binding.ip), Some(binding.mac))
            }
            _ => false,
        })
    }

    /// An interface works again, or a pin is gone.
    pub fn take_reading(&mut self, reading: &KernelReading) -> Vec<Closed> {
        let works = |name: &str| {
            reading
                .host
                .snapshot
                .links
                .iter()
                .any(|link| link.name == name && link.up && link.carrier)
        };
        let is_pinned = |event: &Event| {
            reading.neighbors.iter().any(|entry| {
                entry.state == NeighborState::Permanent
                    && (event.ip, event.other_mac) == (Some(entry.ip), entry.mac)
            })
        };
        // A reading has the entries of the watched links only.
        let is_watched = |name: &str| reading.host.links.iter().any(|link| link.name == name);
        self.end(|event| match event.kind {
            Kind::InterfaceDown => works(event.segment_name()),
            Kind::StalePin => is_watched(event.segment_name()) && !is_pinned(event),
            _ => false,
        })
    }

    /// `quiet` is how long this run has lasted.
    pub fn advance(&mut self, quiet: Duration) -> Vec<Closed> {
        self.end(|event| event.kind.policy().linger <= quiet)
    }

    fn end(&mut self, is_over: impl Fn(&Event) -> bool) -> Vec<Closed> {
        let mut closed = Vec::new();
        while let Some(place) = self.open.iter().position(|old| is_over(&old.entry.event)) {
            let old = self.open.remove(place);
            let ends_incident = !self.continued.contains(&old.incident())
                && self.open.iter().all(|other| other.incident() != old.incident());
            let mut entry = ended(&old.entry, Ended::Over);
            if matches!(entry.event.kind, Kind::DeviceMissing | Kind::InterfaceDown) {
                entry.event.message += " It is back.";
            }
            closed.push(old.close(Some(News { entry: entry.into(), run: old.run, ends_incident })));
        }
        closed
    }
}

fn is_same_trouble(old: &Event, new: &Event) -> bool {
    let is_same_kind =
        old.kind == new.kind || (old.kind.is_accusation() && new.kind.is_accusation());
    // Either side of a conflict may be named first.
    let is_same_mac = old.mac == new.mac || old.mac.is_some_and(|mac| new.macs.contains(&mac));
    let is_same_place = old.ip == new.ip && old.segment_name() == new.segment_name();
    is_same_kind && is_same_mac && (is_same_place || old.kind == Kind::DeviceMissing)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alert::trial;
    use crate::model::Stamp;

    fn forgery(id: u64, incident: u64) -> Entry {
        let mut entry = trial::entry(Stamp::now());
        (entry.event.id, entry.event.incident, entry.event.kind) = (id, incident, Kind::Spoofing);
        entry.event.ip = format!("192.0.2.{id}").parse().ok();
        entry
    }

    #[test]
    fn an_incident_ends_with_its_last_event_unless_the_new_run_has_seen_it() {
        let open = [(1, 1), (2, 1), (3, 3), (4, 3)]
            .map(|(id, incident)| OpenAlert { run: Time(1), entry: forgery(id, incident) });
        let mut inherited = Inherited::new(open.into());
        assert_eq!(inherited.continue_as(&forgery(3, 9).event).len(), 1);
        assert!(inherited.advance(Duration::from_secs(119)).is_empty());
        let ends =
            inherited.advance(Duration::from_secs(120)).into_iter().flat_map(|closed| closed.end);
        let ends = Vec::from_iter(ends.map(|end| (end.entry.event.id, end.ends_incident)));
        assert_eq!(ends, [(1, false), (2, true), (4, false)]);
    }
}
