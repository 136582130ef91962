//! Which rows a full history gives up. Rows that wait to be written are judged with the stored
//! ones, so that none is written only to be deleted.

use super::flood;
use super::marks::Mark;
use crate::model::{Severity, Time};
use crate::util::{HashMap, HashSet};

/// Each round removes this fraction of a table's rows. Deleting rewrites most of the indexes,
/// however few rows it takes.
const ROUND_FRACTION: usize = 8;
/// An event takes about as much room as this many spans.
pub const SPANS_IN_AN_EVENT: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    Stored(i64),
    /// Its position among the rows that wait.
    Waiting(usize),
}

pub struct Span {
    pub place: Place,
    /// The end of it, which is all of an Ethernet address.
    pub mac: Option<[u8; 6]>,
    pub first_seen: Time,
    pub last_seen: Time,
    pub bytes: u16,
}

pub struct Event {
    pub place: Place,
    pub severity: Severity,
    pub last_time: Time,
    pub bytes: u16,
}

#[derive(Default)]
pub struct Losses {
    pub spans: Vec<Place>,
    pub events: Vec<Place>,
    /// How far they reach, for queries to say.
    pub marks: HashMap<Mark, Time>,
    bytes: u64,
}

impl Losses {
    /// Enough rows to free `excess` bytes, each round from the larger table.
    pub fn to_free(excess: u64, mut spans: Vec<Span>, mut events: Vec<Event>) -> Self {
        let (mut losses, round) = (Self::default(), |rows: usize| rows / ROUND_FRACTION + 1);
        spans.sort_unstable_by_key(|span| (span.last_seen, span.place));
        events.sort_unstable_by_key(|event| (event.severity, event.last_time, event.place));
        while losses.bytes < excess && !(spans.is_empty() && events.is_empty()) {
            if events.len() * SPANS_IN_AN_EVENT > spans.len() {
                events.drain(..round(events.len())).for_each(|event| losses.add_event(&event));
                continue;
            }
            let flood = HashSet::from_iter(flood::spans(&spans, round(spans.len())));
            if flood.is_empty() {
                let oldest = spans.drain(..round(spans.len()));
                oldest.for_each(|span| losses.add_span(&span, Mark::SpansPruned));
            } else {
                let flood = spans.extract_if(.., |span| flood.contains(&span.place));
                flood.for_each(|span| losses.add_span(&span, Mark::FloodPruned));
            }
        }
        losses
    }

    pub fn add_span(&mut self, span: &Span, mark: Mark) {
        self.spans.push(span.place);
        self.count(mark, span.last_seen, span.bytes);
    }

    pub fn add_event(&mut self, event: &Event) {
        self.events.push(event.place);
        self.count(Mark::EventsPruned(event.severity), event.last_time, event.bytes);
    }

    fn count(&mut self, mark: Mark, time: Time, bytes: u16) {
        let reach = self.marks.entry(mark).or_insert(time);
        *reach = time.max(*reach);
        self.bytes += u64::from(bytes);
    }
}
