//! Keeping the history within its size and age.

use rusqlite::{Connection, Result, Transaction, TransactionBehavior};

use super::query::IS_SUPERSEDED;
use crate::model::Time;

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
        if events * SPANS_IN_AN_EVENT > spans {
            delete(
                connection,
                "events",
                "ORDER BY severity, id",
                events / ROUND_FRACTION + 1,
                rows_at_once,
            )?;
            continue;
        }
        // A flood is new and heard once. After it go spans that others have succeeded, and only then
        // present holders, the newest first: a flood must not push out what came before it.
        let superseded = format!(
            "AS span WHERE {} ORDER BY last_seen",
            IS_SUPERSEDED.replace(":at", &i64::MAX.to_string())
        );
        for choice in ["WHERE frames = 1 ORDER BY id DESC", &superseded, "ORDER BY id DESC"] {
            if delete(connection, "spans", choice, spans / ROUND_FRACTION + 1, rows_at_once)? > 0 {
                break;
            }
        }
    }
    Ok(())
}

pub fn older_than(connection: &Connection, cutoff: Time, rows_at_once: usize) -> Result<()> {
    for (table, column) in [("spans", "last_seen"), ("events", "last_time")] {
        delete(
            connection,
            table,
            &format!("WHERE {column} < {}", cutoff.0),
            i64::MAX,
            rows_at_once,
        )?;
    }
    Ok(())
}

/// `table` and `choice` are this module's own text; nothing from outside is formatted into SQL.
fn delete(
    connection: &Connection,
    table: &str,
    choice: &str,
    most: i64,
    rows_at_once: usize,
) -> Result<usize> {
    let mut select = connection.prepare(&format!("SELECT id FROM {table} {choice} LIMIT ?"))?;
    let ids = select.query_map([most], |row| row.get(0))?.collect::<Result<Vec<i64>>>()?;
    for chunk in ids.chunks(rows_at_once) {
        let transaction = Transaction::new_unchecked(connection, TransactionBehavior::Immediate)?;
        for id in chunk {
            transaction
                .prepare_cached(&format!("DELETE FROM {table} WHERE id = ?"))?
                .execute([id])?;
        }
        transaction.commit()?;
    }
    Ok(ids.len())
}
