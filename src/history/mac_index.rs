//! The index of spans by MAC. Spans are written in the order of their addresses, which is no order
//! for this index: each row rewrites a page of it. For many rows, building it anew writes less.

use rusqlite::{Connection, Result};

/// About as many rows as a page of the index holds.
const ROWS_IN_A_PAGE: usize = 100;
const FEW_ROWS: usize = 2048;
/// Building it sorts in memory, which takes about 50 bytes for each span.
const MOST_SPANS: usize = 4_000_000;

pub fn build(connection: &Connection) -> Result<()> {
    connection.execute_batch("CREATE INDEX IF NOT EXISTS spans_by_mac ON spans (mac, name)")
}

/// Runs a `change` that adds or deletes so many `rows`. Meanwhile, queries by MAC may be slower.
pub fn around(
    connection: &Connection,
    rows: usize,
    change: impl FnOnce() -> Result<()>,
) -> Result<()> {
    if rows > FEW_ROWS {
        let count =
            connection.query_row("SELECT count(*) FROM spans", [], |row| row.get::<_, i64>(0));
        if count? as usize <= MOST_SPANS.min(rows * ROWS_IN_A_PAGE) {
            connection.execute_batch("DROP INDEX IF EXISTS spans_by_mac")?;
        }
    }
    change()?;
    build(connection)
}
