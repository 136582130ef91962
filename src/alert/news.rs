//! What receivers may hear of an event: that it opened or was revised, and that it ended.

use std::sync::Arc;

use crate::model::{Ended, Entry, Event, Status, Time};
use crate::util::Recent;

const CAPACITY: usize = 8192;

pub struct News {
    pub entry: Arc<Entry>,
    /// The start of the monitor that numbered the event.
    pub run: Time,
    /// It is an end, and leaves its incident without an open alert.
    pub ends_incident: bool,
}

/// The open events that were alerts, by id.
pub struct OpenAlerts {
    run: Time,
    open: Recent<u64, Arc<Entry>>,
}

impl OpenAlerts {
    pub fn new(run: Time) -> Self {
        Self { run, open: Recent::new(CAPACITY) }
    }

    /// `passes` says whether the entry is of a kind and severity that the user wants to hear of.
    pub fn follow(&mut self, entry: &Entry, passes: bool) -> Vec<News> {
        let mut news = Vec::new();
        if entry.is_opening() {
            for id in entry.replaces.iter().chain([&entry.event.id]) {
                // An alert says itself what it replaces. A harmless verdict would leave it standing.
                if let Some(replaced) = self.open.remove(id).filter(|_| !passes) {
                    news.push(self.news(ended(&replaced, Ended::Withdrawn)));
                }
            }
            if passes {
                let opening = self.news(entry.clone());
                if entry.is_open() {
                    self.open.insert(entry.event.id, opening.entry.clone());
                }
                news.push(opening);
            }
        } else if entry.status.ended().is_some()
            && (self.open.remove(&entry.event.id).is_some() || passes)
        {
            news.push(self.news(entry.clone()));
        }
        news
    }

    fn news(&self, entry: Entry) -> News {
        let incident = entry.event.incident;
        let ends_incident = matches!(entry.status, Status::Closed(Ended::Over | Ended::Withdrawn))
            && self.open.iter().all(|(_, open)| open.event.incident != incident);
        News { entry: Arc::new(entry), run: self.run, ends_incident }
    }
}

fn ended(opening: &Entry, ended: Ended) -> Entry {
    let event = Event { ended: Some(ended), advice: None, ..opening.event.clone() };
    Entry { status: Status::Closed(ended), event, replaces: Vec::new() }
}
