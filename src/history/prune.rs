//! Keeping the history within its size and age.

use clap::ValueEnum;
use rusqlite::{Connection, Result};

use super::marks::{self, Mark};
use super::room::Room;
use super::{flood, mac_index};
use crate::model::{Severity, Time};

/// Each round removes this fraction of a table's rows. It rewrites most of the indexes,
/// however few rows it takes.
const ROUND_FRACTION: i64 = 8;
const MOST_ROUNDS: usize = 256;
/// An event takes about as much room as this many spans.
const SPANS_IN_AN_EVENT: i64 = 6;

pub fn to_size(connection: &Connection, room: Room) -> Result<()> {
    let number =
        |sql: &str| connection.prepare_cached(sql)?.query_row([], |row| row.get::<_, i64>(0));
    let page_size = number("PRAGMA page_size")?;
    let most_pages = room.data_bytes() as i64 / page_size;
    for _ in 0..MOST_ROUNDS {
        let pages = number("PRAGMA page_count")?;
        let to_come = mac_index::missing_bytes(connection)? / page_size;
        if pages - number("PRAGMA freelist_count")? + to_come <= most_pages {
            // The limit was lowered since the file grew.
            if pages > most_pages + most_pages / 8 {
                connection
                    .prepare("PRAGMA incremental_vacuum")?
                    .query_map([], |_| Ok(()))?
                    .try_for_each(|step| step)?;
            }
            break;
        }
        let (spans, events) =
            (number("SELECT count(*) FROM spans")?, number("SELECT count(*) FROM events")?);
        let round = |rows: i64| rows / ROUND_FRACTION + 1;
        if events * SPANS_IN_AN_EVENT > spans {
            let least = "SELECT id FROM events ORDER BY severity, last_time LIMIT ?";
            delete(connection, Rows::Events, &select(connection, least, round(events))?, room)?;
            continue;
        }
        let flood = flood::spans(connection, round(spans) as usize)?;
        if flood.is_empty() {
            let oldest = "SELECT id FROM spans ORDER BY last_seen LIMIT ?";
            delete(connection, Rows::Spans, &select(connection, oldest, round(spans))?, room)?;
        } else {
            delete(connection, Rows::Flood, &flood, room)?;
        }
    }
    Ok(())
}

pub fn older_than(connection: &Connection, cutoff: Time, room: Room) -> Result<()> {
    for (rows, sql) in [
        (Rows::Spans, "SELECT id FROM spans WHERE last_seen < ?"),
        (Rows::Events, "SELECT id FROM events WHERE last_time < ?"),
    ] {
        delete(connection, rows, &select(connection, sql, cutoff.0)?, room)?;
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Rows {
    Spans,
    Flood,
    Events,
}

fn select(connection: &Connection, sql: &str, value: i64) -> Result<Vec<i64>> {
    connection.prepare_cached(sql)?.query_map([value], |row| row.get(0))?.collect()
}

fn delete(connection: &Connection, rows: Rows, ids: &[i64], room: Room) -> Result<()> {
    let delete_all = |ids: &[i64]| {
        room.in_transactions(connection, ids, |ids| delete_and_mark(connection, rows, ids))
    };
    if let Rows::Events = rows {
        return delete_all(ids);
    }
    let sql =
        "SELECT id FROM spans WHERE id IN (SELECT value FROM json_each(?)) ORDER BY ip, segment";
    let listed = serde_json::Value::from(ids).to_string();
    let in_order: Vec<i64> =
        connection.prepare(sql)?.query_map([listed], |row| row.get(0))?.collect::<Result<_>>()?;
    mac_index::drop_before(connection, ids.len())?;
    delete_all(&in_order)
}

/// Notes how far the deletion reaches, for queries to say.
fn delete_and_mark(connection: &Connection, rows: Rows, ids: &[i64]) -> Result<()> {
    let sql = match rows {
        Rows::Spans | Rows::Flood => "DELETE FROM spans WHERE id = ? RETURNING last_seen, 0",
        Rows::Events => "DELETE FROM events WHERE id = ? RETURNING last_time, severity",
    };
    let mut latest = [None; 4];
    for id in ids {
        let mut statement = connection.prepare_cached(sql)?;
        for deleted in
            statement.query_map([id], |row| Ok((Time(row.get(0)?), row.get::<_, u8>(1)?)))?
        {
            let (time, severity) = deleted?;
            let latest = &mut latest[usize::from(severity).min(Severity::Critical as usize)];
            *latest = Some(time).max(*latest);
        }
    }
    for (severity, time) in Severity::value_variants().iter().zip(latest) {
        let mark = match rows {
            Rows::Spans => Mark::SpansPruned,
            Rows::Flood => Mark::FloodPruned,
            Rows::Events => Mark::EventsPruned(*severity),
        };
        time.map_or(Ok(()), |time| marks::raise(connection, mark, time))?;
    }
    Ok(())
}
