//! The times up to which a history is incomplete, or complete. They are rows of its `settings` table.

use rusqlite::{Connection, Result, params};

use crate::model::{Severity, Time};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Mark {
    SpansPruned,
    FloodPruned,
    EventsPruned(Severity),
    RunsSince,
    /// The monitor has written all that it had heard by then.
    Current,
}

impl Mark {
    fn name(self) -> String {
        match self {
            Self::SpansPruned => "spans_pruned".into(),
            Self::FloodPruned => "flood_pruned".into(),
            Self::EventsPruned(severity) => format!("{severity}_events_pruned"),
            Self::RunsSince => "runs_since".into(),
            Self::Current => "current".into(),
        }
    }
}

pub fn get(connection: &Connection, mark: Mark) -> Option<Time> {
    let sql = "SELECT value FROM settings WHERE name = ?";
    connection.query_row(sql, [mark.name()], |row| row.get(0)).ok().map(Time)
}

pub fn raise(connection: &Connection, mark: Mark, time: Time) -> Result<()> {
    let sql = "INSERT INTO settings VALUES (?, ?) ON CONFLICT DO UPDATE SET value = max(value, excluded.value)";
    connection.prepare_cached(sql)?.execute(params![mark.name(), time.0]).map(drop)
}

pub fn set(connection: &Connection, mark: Mark, time: Time) -> Result<()> {
    let sql = "INSERT OR REPLACE INTO settings VALUES (?, ?)";
    connection.prepare_cached(sql)?.execute(params![mark.name(), time.0]).map(drop)
}
