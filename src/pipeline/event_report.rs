//! Notices from all workers as one report, the same whatever their number.

use super::EventStream;
use crate::detect::{Class, Finding, Notice, Serial};
use crate::model::{Ended, Severity, Status, Suppressed};
use crate::util::{HashMap, IndexMap};

/// The most events of one severity that are kept one by one; the rest are counted by kind. It is for
/// each worker, or the fastest would decide which are kept.
const MAX_EVENTS: usize = 25_000;

pub struct EventReport {
    least: Severity,
    events: HashMap<Serial, Finding>,
    sizes: HashMap<(u16, Severity, bool), usize>,
    overflow: HashMap<(u16, Class), Finding>,
}

impl EventReport {
    /// Keeps events of severity `least` and above, and those that only the settings put below it.
    pub fn new(least: Severity) -> Self {
        Self {
            least,
            events: HashMap::default(),
            sizes: HashMap::default(),
            overflow: HashMap::default(),
        }
    }

    pub fn record(&mut self, Notice { serial, status, replaces, finding: event }: Notice) {
        let withdrawn = (status == Status::Closed(Ended::Withdrawn)).then_some(&serial);
        for gone in replaces.iter().chain(withdrawn).filter_map(|serial| self.events.remove(serial))
        {
            let size =
                self.sizes.entry((serial.source, gone.severity, gone.is_ignored)).or_default();
            *size = size.saturating_sub(1);
        }
        let size = self.sizes.entry((serial.source, event.severity, event.is_ignored)).or_default();
        let severity = if event.is_allowed { event.kind.policy().severity } else { event.severity };
        if let Some(known) = self.events.get_mut(&serial) {
            *known = event;
        } else if severity < self.least || matches!(status, Status::Updated | Status::Closed(_)) {
            // Not wanted, or counted as overflow when it opened.
        } else if *size < MAX_EVENTS {
            *size += 1;
            self.events.insert(serial, event);
        } else {
            let key = (serial.source, event.class());
            match self.overflow.get_mut(&key) {
                Some(overflow) => overflow.absorb(&event),
                None => drop(self.overflow.insert(key, event.into_overflow())),
            }
        }
    }

    /// The events in the order of time, numbered from 1, and those that the settings ignore.
    pub fn finish(self) -> (Vec<Finding>, Suppressed) {
        let mut events: Vec<Finding> =
            self.events.into_values().chain(self.overflow.into_values()).collect();
        fn order(event: &Finding) -> impl Ord + '_ {
            let frames = (event.evidence.last().map(|last| last.mark.frame), event.count);
            (
                event.time,
                frames,
                &event.segment.name,
                event.kind,
                event.ip,
                [event.mac, event.other_mac],
            )
        }
        events.sort_by(|a, b| order(a).cmp(&order(b)));

        let (mut event_stream, mut entries) = (EventStream::default(), Vec::new());
        for (number, event) in (0..).zip(events) {
            let serial = Serial { source: 0, number };
            event_stream.record(
                Notice { serial, status: Status::Instant, replaces: Vec::new(), finding: event },
                &mut entries,
            );
        }
        event_stream.finish(&mut entries);
        let latest: IndexMap<u64, Finding> =
            entries.into_iter().map(|entry| (entry.event.id, entry.event)).collect();
        (latest.into_values().collect(), event_stream.ignored)
    }
}
