//! The index of spans by MAC. Spans are written in the order of their addresses, which is no order
//! for this index: each row rewrites a page of it. For many rows, building it anew writes less.

use rusqlite::{Connection, Result};

const BYTES_FOR_A_ROW: i64 = 32;
const ROWS_IN_A_PAGE: usize = 4096 / BYTES_FOR_A_ROW as usize;
const FEW_ROWS: usize = 2048;
/// Building it sorts in memory, which takes about 50 bytes for each span.
const MOST_SPANS: usize = 4_000_000;

pub fn build(connection: &Connection) -> Result<()> {
    connection.execute_batch("CREATE INDEX IF NOT EXISTS spans_by_mac ON spans (mac, name)")
}

/// To be called before so many `rows` are added or deleted. Until `build`, queries by MAC are slower.
pub fn drop_before(connection: &Connection, rows: usize) -> Result<()> {
    let count =
        || connection.query_row("SELECT count(*) FROM spans", [], |row| row.get::<_, i64>(0));
    if rows > FEW_ROWS && count()? as usize <= MOST_SPANS.min(rows * ROWS_IN_A_PAGE) {
        connection.execute_batch("DROP INDEX IF EXISTS spans_by_mac")?;
    }
    Ok(())
}

/// About how many bytes `build` will add.
pub fn missing_bytes(connection: &Connection) -> Result<u64> {
    let sql = "SELECT CASE WHEN EXISTS (SELECT 1 FROM sqlite_schema WHERE name = 'spans_by_mac')
               THEN 0 ELSE (SELECT count(*) FROM spans) * ? END";
    connection
        .prepare_cached(sql)?
        .query_row([BYTES_FOR_A_ROW], |row| row.get(0))
        .map(i64::unsigned_abs)
}
