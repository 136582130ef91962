//! When a monitor ran, or which time a stored capture covers.
//!
//! What a file held before it had this table was recorded by runs that nobody noted, so gaps count
//! only after `runs_since`.

use rusqlite::{Connection, Result};

use super::marks::{self, Mark};
use crate::model::{Period, Time};

const MOST_RUNS: i64 = 10_000;

pub fn store(connection: &Connection, run: Period) -> Result<()> {
    let sql =
        "INSERT INTO runs VALUES (?, ?) ON CONFLICT DO UPDATE SET last = max(last, excluded.last)";
    connection.prepare_cached(sql)?.execute([run.first.0, run.last.0])?;
    if connection.query_row("SELECT count(*) FROM runs", [], |row| row.get::<_, i64>(0))?
        > MOST_RUNS
    {
        count_gaps_from(connection, "SELECT last FROM runs ORDER BY first LIMIT 1")?;
        connection.execute("DELETE FROM runs WHERE first = (SELECT min(first) FROM runs)", [])?;
    }
    Ok(())
}

/// The parts of `period` that no run covers. The latest run lasts on if `is_running`.
pub fn gaps(connection: &Connection, period: Period, is_running: bool) -> Result<Vec<Period>> {
    if !has_table(connection)? {
        return Ok(Vec::new());
    }
    let mut statement = connection.prepare("SELECT first, last FROM runs ORDER BY first")?;
    let runs = statement
        .query_map([], |row| Ok(Period { first: Time(row.get(0)?), last: Time(row.get(1)?) }))?;
    let mut runs = runs.collect::<Result<Vec<Period>>>()?;
    if let Some(latest) = runs.last_mut().filter(|_| is_running) {
        latest.last = Time::FOREVER;
    }
    let unknown = marks::get(connection, Mark::RunsSince);
    runs.splice(..0, unknown.map(|last| Period { first: Time::NEVER, last }));
    Ok(uncovered(period, &runs))
}

/// `runs` are in the order of their starts, and may overlap.
fn uncovered(period: Period, runs: &[Period]) -> Vec<Period> {
    let (mut gaps, mut from) = (Vec::new(), period.first);
    for run in runs.iter().take_while(|run| run.first <= period.last) {
        if run.first > from {
            gaps.push(Period { first: from, last: run.first });
        }
        if run.last >= period.last {
            return gaps;
        }
        from = from.max(run.last);
    }
    gaps.push(Period { first: from, last: period.last });
    gaps
}

pub fn has_table(connection: &Connection) -> Result<bool> {
    connection.table_exists(None, "runs")
}

pub fn count_gaps_from(connection: &Connection, sql: &str) -> Result<()> {
    let time: Option<i64> = connection.query_row(sql, [], |row| row.get(0))?;
    time.map_or(Ok(()), |time| marks::raise(connection, Mark::RunsSince, Time(time)))
}
