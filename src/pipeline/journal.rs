//! Notices from all workers as one stream of numbered events.

use std::time::Duration;

use super::origin::Origins;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::detect::{Finding, Notice, Serial};
use crate::model::{Kind, Status};
use crate::util::{HashMap, Recent};

/// All segments together may have this many times one segment's allowance of events.
const SEGMENTS_WORTH: u32 = 4;
/// A crowd that nothing has joined for this long is over.
const CROWD_LINGER: Duration = Duration::from_mins(1);
const GENERATION: usize = 16_384;

type Entry = crate::model::Entry<Finding>;

pub struct Journal {
    last_id: u64,
    open: HashMap<Serial, u64>,
    /// Those that are over, which a verdict may yet replace.
    past: Recent<Serial, u64>,
    buckets: HashMap<Kind, Bucket>,
    /// By kind, and by whether they are allowed.
    crowds: HashMap<(Kind, bool), Finding>,
    origins: Origins,
}

impl Default for Journal {
    fn default() -> Self {
        Self {
            last_id: 0,
            open: HashMap::default(),
            past: Recent::new(GENERATION),
            buckets: HashMap::default(),
            crowds: HashMap::default(),
            origins: Origins::default(),
        }
    }
}

impl Journal {
    pub fn record(&mut self, notice: Notice, entries: &mut Vec<Entry>) {
        let Notice { serial, status, replaces, finding: mut event } = notice;
        let mut replaces: Vec<u64> = replaces
            .iter()
            .filter_map(|serial| self.open.remove(serial).or_else(|| self.past.remove(serial)))
            .collect();
        let id = match status {
            Status::Updated => self.open.get(&serial).copied(),
            Status::Closed => self.open.remove(&serial),
            // An event whose verdict changes keeps its id.
            _ if !replaces.is_empty() => Some(replaces.remove(0)),
            _ => self.admit(&event, entries),
        };
        let Some(id) = id else { return };
        match status {
            Status::Instant | Status::Closed => self.past.insert(serial, id),
            Status::Opened => drop(self.open.insert(serial, id)),
            Status::Updated => {}
        }
        event.id = id;
        event.incident = self.origins.incident_of(&event);
        entries.push(Entry { status, event, replaces });
    }

    /// Closes the crowds.
    pub fn finish(self, entries: &mut Vec<Entry>) {
        let mut crowds: Vec<Finding> = self.crowds.into_values().collect();
        crowds.sort_by_key(|crowd| crowd.id);
        entries.extend(crowds.into_iter().map(|crowd| entry(Status::Closed, crowd)));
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
        if self.crowds.get(&key).is_some_and(|crowd| !crowd.last_time.within(CROWD_LINGER, now)) {
            entries.extend(self.crowds.remove(&key).map(|crowd| entry(Status::Closed, crowd)));
        }
        if !has_room && let Some(crowd) = self.crowds.get_mut(&key) {
            crowd.absorb(event);
            return None;
        }
        self.last_id += 1;
        if has_room {
            return Some(self.last_id);
        }
        let mut crowd =
            Finding { id: self.last_id, incident: self.last_id, ..event.clone().into_crowd() };
        if kind == Kind::UnknownDevice {
            crowd.incident = self.origins.incident_of(&crowd);
        }
        entries.push(entry(Status::Opened, crowd.clone()));
        self.crowds.insert(key, crowd);
        None
    }
}

fn entry(status: Status, event: Finding) -> Entry {
    Entry { status, event, replaces: Vec::new() }
}
