//! The alerts that wait for a receiver, so that a restart loses none.

use rusqlite::{Connection, Result};

#[derive(Clone, Debug)]
pub struct WaitingAlert {
    /// It is the same after a restart, and holds none of the receiver's secrets.
    pub receiver: String,
    /// Tells it from the receiver's other alerts.
    pub key: String,
    pub json: String,
}

pub fn store(connection: &Connection, alert: &WaitingAlert) -> Result<()> {
    let sql = "INSERT INTO alerts (receiver, key, json) VALUES (?, ?, ?)
               ON CONFLICT DO UPDATE SET json = excluded.json";
    connection.prepare_cached(sql)?.execute([&alert.receiver, &alert.key, &alert.json]).map(drop)
}

pub fn remove(connection: &Connection, receiver: &str, key: &str) -> Result<()> {
    let sql = "DELETE FROM alerts WHERE receiver = ? AND key = ?";
    connection.prepare_cached(sql)?.execute([receiver, key]).map(drop)
}

/// The oldest first.
pub fn all(connection: &Connection) -> Result<Vec<WaitingAlert>> {
    let mut statement = connection.prepare("SELECT receiver, key, json FROM alerts ORDER BY id")?;
    let alert = |row: &rusqlite::Row<'_>| {
        Ok(WaitingAlert { receiver: row.get(0)?, key: row.get(1)?, json: row.get(2)? })
    };
    statement.query_map([], alert)?.collect()
}
