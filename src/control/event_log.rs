//! The latest word on each event, for clients that come late or look now and then.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::model::{Entry, Status};

const MOST_EVENTS: usize = 5000;
const MOST_REPLACED: usize = 256;

#[derive(Default)]
pub struct EventLog {
    by_id: BTreeMap<u64, Logged>,
    pub revision: u64,
}

struct Logged {
    revision: u64,
    entry: Arc<Entry>,
}

impl EventLog {
    pub fn add(&mut self, mut entry: Entry) {
        entry.replaces.iter().for_each(|id| drop(self.by_id.remove(id)));
        // A client may have missed the entry that said so.
        if let Some(earlier) = self.by_id.get(&entry.event.id) {
            entry.replaces.extend(earlier.entry.replaces.iter().take(MOST_REPLACED));
        }
        self.revision += 1;
        let logged = Logged { revision: self.revision, entry: Arc::new(entry) };
        self.by_id.insert(logged.entry.event.id, logged);
        if self.by_id.len() > MOST_EVENTS {
            self.trim();
        }
    }

    pub fn since(&self, revision: u64) -> Vec<Arc<Entry>> {
        let later = self.by_id.values().filter(|logged| logged.revision > revision);
        later.map(|logged| logged.entry.clone()).collect()
    }

    pub fn open(&self) -> Vec<Arc<Entry>> {
        self.by_id
            .values()
            .map(|logged| &logged.entry)
            .filter(|entry| is_open(entry))
            .cloned()
            .collect()
    }

    /// What has ended goes first, and of that the mildest and stalest.
    fn trim(&mut self) {
        let worth = |(id, Logged { revision, entry }): (&u64, &Logged)| {
            (is_open(entry), entry.event.severity, *revision, *id)
        };
        let mut by_worth: Vec<_> = self.by_id.iter().map(worth).collect();
        by_worth.sort_by(Ord::cmp);
        by_worth[..MOST_EVENTS / 10].iter().for_each(|(.., id)| drop(self.by_id.remove(id)));
    }
}

fn is_open(entry: &Entry) -> bool {
    matches!(entry.status, Status::Opened | Status::Updated)
}
