//! What receivers may hear of an event: that it opened or was revised, and that it ended.

use std::sync::Arc;

use super::inherited::OpenAlert;
use super::stored::Rows;
use crate::model::{Ended, Entry, Event, Status, Time};
use crate::util::Recent;

pub const CAPACITY: usize = 8192;

pub struct News {
    pub entry: Arc<Entry>,
    /// The start of the monitor that numbered the event.
    pub run: Time,
    /// It is an end, and leaves its incident without an open alert.
    pub ends_incident: bool,
}

/// The open events that were alerts, by id.
pub struct OpenAlerts {
    pub run: Time,
    open: Recent<u64, Arc<Entry>>,
    /// A copy for the next run, if there is a history.
    rows: Option<Rows>,
    /// Otherwise the next run has no use for them.
    tells_ends: bool,
}

impl OpenAlerts {
    pub fn new(run: Time, rows: Option<Rows>, tells_ends: bool) -> Self {
        Self { run, open: Recent::new(CAPACITY), rows, tells_ends }
    }

    /// `passes` says whether the entry is of a kind and severity that the user wants to hear of.
    pub fn follow(&mut self, entry: &Entry, passes: bool) -> Vec<News> {
        let mut news = Vec::new();
        if entry.is_opening() {
            for id in entry.replaces.iter().chain([&entry.event.id]) {
                // An alert says itself what it replaces. A harmless verdict would leave it standing.
                if let Some(replaced) = self.remove(*id).filter(|_| !passes) {
                    news.push(self.news(ended(&replaced, Ended::Withdrawn)));
                }
            }
            if passes {
                let opening = self.news(entry.clone());
                if entry.is_open() {
                    self.insert(opening.entry.clone());
                }
                news.push(opening);
            }
        } else if let Some(ended) = entry.status.ended() {
            let was_alert = self.remove(entry.event.id).is_some();
            if was_alert && ended == Ended::MonitorStopped {
                self.store(entry);
            }
            if was_alert || passes {
                news.push(self.news(entry.clone()));
            }
        }
        news
    }

    /// Removes what an earlier run has stored.
    pub fn forget(&self, key: &str) {
        self.rows.iter().for_each(|rows| rows.remove(key.into()));
    }

    fn insert(&mut self, entry: Arc<Entry>) {
        if let Some(oldest) = self.open.next_to_go() {
            self.remove(oldest.event.id);
        }
        self.store(&entry);
        self.open.insert(entry.event.id, entry);
    }

    fn store(&self, entry: &Entry) {
        if let Some(rows) = self.rows.as_ref().filter(|_| self.tells_ends) {
            let key = OpenAlert::key(self.run, entry.event.id);
            rows.put(key, &OpenAlert { run: self.run, entry: entry.clone() });
        }
    }

    fn remove(&mut self, id: u64) -> Option<Arc<Entry>> {
        let entry = self.open.remove(&id)?;
        self.rows.iter().for_each(|rows| rows.remove(OpenAlert::key(self.run, id)));
        Some(entry)
    }

    fn news(&self, entry: Entry) -> News {
        let incident = entry.event.incident;
        let ends_incident = matches!(entry.status, Status::Closed(Ended::Over | Ended::Withdrawn))
            && self.open.iter().all(|(_, open)| open.event.incident != incident);
        News { entry: Arc::new(entry), run: self.run, ends_incident }
    }
}

pub fn ended(opening: &Entry, ended: Ended) -> Entry {
    let event = Event { ended: Some(ended), advice: None, ..opening.event.clone() };
    Entry { status: Status::Closed(ended), event, replaces: Vec::new() }
}
