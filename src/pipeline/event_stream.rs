//! Notices from all workers as one stream of numbered events.

use std::time::Duration;

use super::origin::Origins;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::detect::{Finding, Notice, Serial};
use crate::model::{Ended, Kind, Status};
use crate::util::{HashMap, Recent};

/// All segments together may have this many times one segment's allowance of events.
const SEGMENTS_WORTH: u32 = 4;
/// An overflow event that nothing has joined for this long is over.
const OVERFLOW_LINGER: Duration = Duration::from_mins(1);
const CAPACITY: usize = 32_768;

type Entry = crate::model::Entry<Finding>;

pub struct EventStream {
    last_id: u64,
    open: HashMap<Serial, u64>,
    /// Those that are over, which a verdict may yet replace.
    past: Recent<Serial, u64>,
    buckets: HashMap<Kind, Bucket>,
    /// By kind, and by whether they are allowed.
    overflows: HashMap<(Kind, bool), Finding>,
    origins: Origins,
}

impl Default for EventStream {
    fn default() -> Self {
        Self {
            last_id: 0,
            open: HashMap::default(),
            past: Recent::new(CAPACITY),
            buckets: HashMap::default(),
            overflows: HashMap::default(),
            origins: Origins::default(),
        }
    }
}

impl EventStream {
    pub fn record(&mut self, notice: Notice, entries: &mut Vec<Entry>) {
        let Notice { serial, status, replaces, finding: mut event } = notice;
        let mut replaces: Vec<u64> = replaces
            .iter()
            .filter_map(|serial| self.open.remove(serial).or_else(|| self.past.remove(serial)))
            .collect();
        let id = match status {
            Status::Updated => self.open.get(&serial).copied(),
            Status::Closed(_) => self.open.remove(&serial),
            // An event whose verdict changes keeps its id.
            _ if !replaces.is_empty() => Some(replaces.remove(0)),
            _ => self.admit(&event, entries),
        };
        let Some(id) = id else { return };
        match status {
            Status::Instant | Status::Closed(_) => self.past.insert(serial, id),
            Status::Opened => drop(self.open.insert(serial, id)),
            Status::Updated => {}
        }
        event.id = id;
        event.incident = self.origins.incident_of(&event);
        entries.push(Entry { status, event, replaces });
    }

    /// Closes the overflow events.
    pub fn finish(self, entries: &mut Vec<Entry>) {
        let mut overflows: Vec<Finding> = self.overflows.into_values().collect();
        overflows.sort_by_key(|overflow| overflow.id);
        let closed = Status::Closed(Ended::MonitorStopped);
        entries.extend(overflows.into_iter().map(|overflow| entry(closed, overflow)));
    }

    /// A flood spread over thousands of segments stays within each one's allowance, so the sum has
    /// one too. What exceeds it is counted into one event.
    fn admit(&mut self, event: &Finding, entries: &mut Vec<Entry>) -> Option<u64> {
        let (kind, now) = (event.kind, event.time);
        let key = (kind, event.is_allowed);
        let has_room = self
            .buckets
            .entry(kind)
            .or_default()
            .admit(now, Allowance::for_events(kind).times(SEGMENTS_WORTH));
        if self
            .overflows
            .get(&key)
            .is_some_and(|overflow| !overflow.last_time.within(OVERFLOW_LINGER, now))
        {
            entries.extend(
                self.overflows
                    .remove(&key)
                    .map(|overflow| entry(Status::Closed(Ended::Over), overflow)),
            );
        }
        if !has_room && let Some(overflow) = self.overflows.get_mut(&key) {
            overflow.absorb(event);
            return None;
        }
        self.last_id += 1;
        if has_room {
            return Some(self.last_id);
        }
        let mut overflow =
            Finding { id: self.last_id, incident: self.last_id, ..event.clone().into_overflow() };
        if kind == Kind::UnknownDevice {
            overflow.incident = self.origins.incident_of(&overflow);
        }
        entries.push(entry(Status::Opened, overflow.clone()));
        self.overflows.insert(key, overflow);
        None
    }
}

fn entry(status: Status, event: Finding) -> Entry {
    Entry { status, event, replaces: Vec::new() }
}
