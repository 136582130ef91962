//! Keeping the history within its size and age.

use clap::ValueEnum;
use rusqlite::{Connection, Result, Transaction, TransactionBehavior};

use super::flood;
use super::marks::{self, Mark};
use crate::model::{Severity, Time};

/// The rest of the limit is for the write-ahead log.
const DATA_PERCENT: u64 = 70;
/// Each round removes this fraction of a table's rows.
const ROUND_FRACTION: i64 = 16;
const MOST_ROUNDS: usize = 256;
/// An event takes about as much room as this many spans.
const SPANS_IN_AN_EVENT: i64 = 6;

pub fn to_size(connection: &Connection, max_bytes: u64, rows_at_once: usize) -> Result<()> {
    let number =
        |sql: &str| connection.prepare_cached(sql)?.query_row([], |row| row.get::<_, i64>(0));
    let most_pages = (max_bytes / 100 * DATA_PERCENT) as i64 / number("PRAGMA page_size")?;
    for _ in 0..MOST_ROUNDS {
        let pages = number("PRAGMA page_count")?;
        if pages - number("PRAGMA freelist_count")? <= most_pages {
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
            delete(
                connection,
                Rows::Events,
                &select(connection, least, round(events))?,
                rows_at_once,
            )?;
            continue;
        }
        let flood = flood::spans(connection, round(spans) as usize)?;
        if flood.is_empty() {
            let oldest = "SELECT id FROM spans ORDER BY last_seen LIMIT ?";
            delete(
                connection,
                Rows::Spans,
                &select(connection, oldest, round(spans))?,
                rows_at_once,
            )?;
        } else {
            delete(connection, Rows::Flood, &flood, rows_at_once)?;
        }
    }
    Ok(())
}

pub fn older_than(connection: &Connection, cutoff: Time, rows_at_once: usize) -> Result<()> {
    for (rows, sql) in [
        (Rows::Spans, "SELECT id FROM spans WHERE last_seen < ?"),
        (Rows::Events, "SELECT id FROM events WHERE last_time < ?"),
    ] {
        delete(connection, rows, &select(connection, sql, cutoff.0)?, rows_at_once)?;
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

/// Also notes how far the deletion reaches, for queries to say.
fn delete(connection: &Connection, rows: Rows, ids: &[i64], rows_at_once: usize) -> Result<()> {
    let sql = match rows {
        Rows::Spans | Rows::Flood => "DELETE FROM spans WHERE id = ? RETURNING last_seen, 0",
        Rows::Events => "DELETE FROM events WHERE id = ? RETURNING last_time, severity",
    };
    for chunk in ids.chunks(rows_at_once) {
        let transaction = Transaction::new_unchecked(connection, TransactionBehavior::Immediate)?;
        let mut latest = [None; 4];
        for id in chunk {
            let mut statement = transaction.prepare_cached(sql)?;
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
            time.map_or(Ok(()), |time| marks::raise(&transaction, mark, time))?;
        }
        transaction.commit()?;
    }
    Ok(())
}
