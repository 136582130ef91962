//! Notices from all trackers as one stream of numbered events.

use super::incidents::Incidents;
use crate::detect::{Allowances, Class, Finding, Notice, Serial, Topic};
use crate::model::{Ended, Severity, Status, Suppressed};
use crate::util::{HashMap, Recent};

/// All segments together may have this many times one segment's allowance of events.
const SEGMENTS_WORTH: u32 = 4;
const MAX_PAST: usize = 32_768;

type Entry = crate::model::Entry<Finding>;

pub struct EventStream {
    last_id: u64,
    open: HashMap<Serial, u64>,
    /// Those that are over, which a verdict may yet replace.
    past: Recent<Serial, u64>,
    allowances: Allowances<()>,
    overflows: HashMap<Class, Finding>,
    incidents: Incidents,
    pub ignored: Suppressed,
}

impl Default for EventStream {
    fn default() -> Self {
        Self {
            last_id: 0,
            open: HashMap::default(),
            past: Recent::new(MAX_PAST),
            allowances: Allowances::new(SEGMENTS_WORTH),
            overflows: HashMap::default(),
            incidents: Incidents::default(),
            ignored: Suppressed::default(),
        }
    }
}

impl EventStream {
    pub fn record(&mut self, notice: Notice, entries: &mut Vec<Entry>) {
        let Notice { serial, mut status, replaces, finding: mut event } = notice;
        let is_opening = matches!(status, Status::Instant | Status::Opened);
        if event.is_ignored {
            if is_opening && event.severity > Severity::Info {
                let events =
                    if event.is_overflow { event.count } else { replaces.is_empty().into() };
                self.ignored.count(events, event.severity);
            }
            return;
        }
        let mut replaces: Vec<u64> = replaces
            .iter()
            .filter_map(|serial| self.open.remove(serial).or_else(|| self.past.remove(serial)))
            .collect();
        let id = match status {
            Status::Closed(_) => self.open.remove(&serial),
            Status::Updated if self.open.contains_key(&serial) => self.open.get(&serial).copied(),
            // An event whose verdict changes keeps its id.
            _ if !replaces.is_empty() => Some(replaces.remove(0)),
            _ => {
                status = if is_opening { status } else { Status::Opened };
                self.admit(&event, is_opening, entries)
            }
        };
        let Some(id) = id else { return };
        match status {
            Status::Instant | Status::Closed(_) => self.past.insert(serial, id),
            Status::Opened => drop(self.open.insert(serial, id)),
            Status::Updated => {}
        }
        event.id = id;
        event.incident = self.incidents.incident_of(&event);
        entries.push(Entry { status, event, replaces });
    }

    /// Closes the overflow events.
    pub fn finish(&mut self, entries: &mut Vec<Entry>) {
        let mut overflows = Vec::from_iter(self.overflows.drain().map(|(_, overflow)| overflow));
        overflows.sort_by_key(|overflow| overflow.id);
        let closed = Status::Closed(Ended::MonitorStopped);
        entries.extend(overflows.into_iter().map(|overflow| entry(closed, overflow)));
    }

    /// A flood spread over thousands of segments stays within each one's allowance, so the sum has
    /// one too. What exceeds it is counted into one event.
    fn admit(&mut self, event: &Finding, is_new: bool, entries: &mut Vec<Entry>) -> Option<u64> {
        let (class, now) = (event.class(), if is_new { event.time } else { event.last_time });
        let linger = Topic::Overflow(class).linger();
        if self
            .overflows
            .get(&class)
            .is_some_and(|overflow| !overflow.last_time.within(linger, now))
        {
            let over = self.overflows.remove(&class);
            entries.extend(over.map(|overflow| entry(Status::Closed(Ended::Over), overflow)));
        }
        if self.allowances.admit((), now, event, is_new) {
            self.last_id += 1;
            return Some(self.last_id);
        }
        match self.overflows.get_mut(&class) {
            _ if !is_new => {}
            Some(overflow) => overflow.absorb(event),
            None => {
                self.last_id += 1;
                let mut overflow = Finding { id: self.last_id, ..event.clone().into_overflow() };
                overflow.incident = self.incidents.incident_of(&overflow);
                entries.push(entry(Status::Opened, overflow.clone()));
                self.overflows.insert(class, overflow);
            }
        }
        None
    }
}

fn entry(status: Status, event: Finding) -> Entry {
    Entry { status, event, replaces: Vec::new() }
}
