//! The latest entry of each event, for the screen and for the socket's clients.

use std::collections::BTreeMap;
use std::ops::Index;
use std::sync::Arc;

use crate::model::{Entry, Event, Mac};
use crate::report::wording;

const MOST_EVENTS: usize = 5000;
const MOST_REPLACED: usize = 256;

#[derive(Clone, Default)]
pub struct EventLog {
    by_id: BTreeMap<u64, Logged>,
    /// Counts the entries that were added.
    pub revision: u64,
}

#[derive(Clone)]
struct Logged {
    revision: u64,
    entry: Arc<Entry>,
}

impl EventLog {
    pub fn add(&mut self, mut entry: Entry) {
        entry.replaces.iter().for_each(|id| drop(self.by_id.remove(id)));
        // A client that missed the earlier entry must still learn what it replaced.
        if let Some(earlier) = self.by_id.get(&entry.event.id) {
            entry.replaces.extend(earlier.entry.replaces.iter().take(MOST_REPLACED));
        }
        self.revision += 1;
        if entry.is_opening() && entry.event.kind.is_accusation() {
            self.withhold_offers(entry.event.mac);
        }
        let logged = Logged { revision: self.revision, entry: Arc::new(entry) };
        self.by_id.insert(logged.entry.event.id, logged);
        if self.by_id.len() > MOST_EVENTS {
            self.trim();
        }
    }

    pub fn get(&self, id: &u64) -> Option<&Entry> {
        self.by_id.get(id).map(|logged| &*logged.entry)
    }

    /// In the order of their ids.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Event> + Clone {
        self.by_id.values().map(|logged| &logged.entry.event)
    }

    pub fn since(&self, revision: u64) -> Vec<Arc<Entry>> {
        let later = self.by_id.values().filter(|logged| logged.revision > revision);
        later.map(|logged| logged.entry.clone()).collect()
    }

    pub fn open(&self) -> Vec<Arc<Entry>> {
        self.by_id
            .values()
            .map(|logged| &logged.entry)
            .filter(|entry| entry.is_open())
            .cloned()
            .collect()
    }

    fn withhold_offers(&mut self, forger: Option<Mac>) {
        for logged in self.by_id.values_mut().filter(|logged| logged.entry.event.mac == forger) {
            if wording::withhold_offer(&mut Arc::make_mut(&mut logged.entry).event, |_| true) {
                logged.revision = self.revision;
            }
        }
    }

    /// Drops a tenth: ended events before open ones, then the mildest, then the least recent.
    fn trim(&mut self) {
        let worth = |(id, Logged { revision, entry }): (&u64, &Logged)| {
            (entry.is_open(), entry.event.severity, *revision, *id)
        };
        let mut by_worth: Vec<_> = self.by_id.iter().map(worth).collect();
        by_worth.sort_by(Ord::cmp);
        by_worth[..MOST_EVENTS / 10].iter().for_each(|(.., id)| drop(self.by_id.remove(id)));
    }
}

impl Index<&u64> for EventLog {
    type Output = Entry;

    fn index(&self, id: &u64) -> &Entry {
        &self.by_id[id].entry
    }
}
