//! What the history keeps for the alerts of the next run.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::backlog::{Alert, LONGEST_WAIT};
use super::outlet::print_given_up;
use crate::history::{Outbox, Record, WaitingAlert};
use crate::model::Time;
use crate::os::{note, note_failure};
use crate::util::text;

/// The rows that earlier runs have left.
pub struct Stored {
    pub rows: Vec<WaitingAlert>,
    pub outbox: Outbox,
}

/// One receiver's rows in the history.
pub struct Rows {
    receiver: String,
    outbox: Outbox,
}

impl Stored {
    /// What was left for a receiver, the oldest first.
    pub(super) fn take<T: DeserializeOwned>(&mut self, receiver: String) -> (Rows, Vec<T>) {
        let rows = Rows { receiver, outbox: self.outbox.clone() };
        let own = self.rows.extract_if(.., |row| row.receiver == rows.receiver);
        let read = own.filter_map(|WaitingAlert { receiver, key, json }| {
            let read = serde_json::from_str(&json).ok();
            if read.is_none() {
                note_failure(format!(
                    "{receiver}: a stored alert cannot be read, and is given up: {json}"
                ));
                rows.remove(key);
            }
            read
        });
        let read = read.collect();
        (rows, read)
    }

    /// The rest is for receivers that were not named this time, perhaps by mistake.
    pub(super) fn expire_the_rest(mut self, now: Time) {
        while let Some(receiver) = self.rows.first().map(|row| row.receiver.clone()) {
            let (rows, alerts) = self.take::<Alert>(receiver);
            let is_old = |alert: &Alert| alert.entry.event.last_time.time.after(LONGEST_WAIT) < now;
            let (old, kept): (Vec<_>, Vec<_>) = alerts.into_iter().partition(is_old);
            print_given_up(&rows.receiver, &old);
            old.into_iter().for_each(|alert| rows.remove(alert.key));
            if !kept.is_empty() {
                note(format!(
                    "the history keeps {} for {}, which is no longer a receiver; name it again within three days to deliver them",
                    text::count(kept.len() as u64, "alert"),
                    rows.receiver
                ));
            }
        }
    }
}

impl Rows {
    pub fn put(&self, key: String, value: &impl Serialize) {
        if let Ok(json) = serde_json::to_string(value) {
            self.outbox.send(Record::Alert(WaitingAlert {
                receiver: self.receiver.clone(),
                key,
                json,
            }));
        }
    }

    pub fn remove(&self, key: String) {
        self.outbox.send(Record::AlertDone { receiver: self.receiver.clone(), key });
    }
}
