//! What waits to be written, and when it is. A transaction writes whole pages however little it
//! holds, so a quiet network is stored at once, and a busy one in fewer and larger steps.

use std::time::Duration;

use super::Record;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::model::{Severity, Time};
use crate::util::HashMap;

pub const MAX_EVENTS: usize = 8192;
/// The more spans there are at once, the less is written for each.
const MAX_SPANS: usize = 262_144;
/// For alerts, and for news of what is more than `info`.
const URGENT_WRITES: Allowance = Allowance { burst: 64, interval: Duration::from_secs(5) };
const OTHER_WRITES: Allowance = Allowance { burst: 32, interval: Duration::from_mins(1) };
/// This many spans are the start of a rush, whose rest is worth waiting for.
const RUSH: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Due {
    Nothing,
    Events,
    All,
}

#[derive(Default)]
pub struct Backlog {
    /// Alerts and runs too.
    events: Vec<Record>,
    spans: Vec<Record>,
    /// Where each event is, by its id, so that an update can take its place.
    places: HashMap<u64, usize>,
    is_urgent: bool,
    is_awaited: bool,
    since: Option<Time>,
    urgent_writes: Bucket,
    other_writes: Bucket,
}

impl Backlog {
    /// For more events, and for more spans.
    pub fn room(&self) -> [usize; 2] {
        [MAX_EVENTS - self.events.len(), MAX_SPANS - self.spans.len()]
    }

    pub fn is_empty(&self) -> bool {
        self.since.is_none()
    }

    pub fn push(&mut self, record: Record, now: Time) {
        self.since.get_or_insert(now);
        match record {
            Record::Span(_) | Record::OwnMac(_) | Record::Current(_) => {
                self.is_awaited |= matches!(record, Record::Current(_));
                self.spans.push(record);
            }
            Record::Event(event) => {
                self.is_urgent |= event.is_news && event.event.severity > Severity::Info;
                let place = self.places.get(&event.event.id).filter(|_| !event.is_news);
                if let Some(Record::Event(earlier)) = place.map(|place| &mut self.events[*place]) {
                    earlier.event = event.event;
                } else {
                    self.places.insert(event.event.id, self.events.len());
                    self.events.push(Record::Event(event));
                }
            }
            Record::Alert(_) | Record::AlertDone { .. } | Record::Run(_) | Record::Listed(_) => {
                self.is_urgent = true;
                self.events.push(record);
            }
        }
    }

    pub fn due(&mut self, now: Time) -> Due {
        let Some(since) = self.since else { return Due::Nothing };
        let [event_room, span_room] = self.room();
        if self.is_awaited
            || span_room == 0
            || !since.within(OTHER_WRITES.interval, now)
            || (self.spans.len() < RUSH && self.other_writes.meter(now, OTHER_WRITES))
        {
            Due::All
        } else if event_room == 0
            || (self.is_urgent && self.urgent_writes.meter(now, URGENT_WRITES))
        {
            Due::Events
        } else {
            Due::Nothing
        }
    }

    pub fn records(&self, due: Due) -> [&[Record]; 2] {
        match due {
            Due::Nothing => [&[], &[]],
            Due::Events => [&self.events, &[]],
            Due::All => [&self.events, &self.spans],
        }
    }

    pub fn mark_written(&mut self, due: Due) {
        if due != Due::Nothing {
            (self.events, self.places, self.is_urgent) = Default::default();
        }
        if due == Due::All {
            (self.spans, self.is_awaited, self.since) = Default::default();
        }
    }

    /// After a failure, everything is tried again, and readers learn from that when it works.
    pub fn mark_failed(&mut self) {
        self.is_awaited = self.since.is_some();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn alert_done() -> Record {
        Record::AlertDone { receiver: "pager".into(), key: "1".into() }
    }

    #[test]
    fn a_stream_of_alerts_is_written_at_once_and_then_every_few_seconds() {
        let (mut backlog, mut writes) = (Backlog::default(), Vec::new());
        for tenth in 1..=36_000 {
            let now = Time(tenth * 100_000_000);
            backlog.push(alert_done(), now);
            let due = backlog.due(now);
            writes.extend((due != Due::Nothing).then_some(tenth));
            backlog.mark_written(due);
        }
        assert_eq!(writes[..64], Vec::from_iter(1..=64));
        assert!(writes.len() < 900, "{} writes in an hour", writes.len());
        assert!(writes.windows(2).all(|pair| pair[1] - pair[0] <= 50));
    }
}
