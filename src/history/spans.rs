//! Reading spans, one address at a time, so that memory follows the answer and not the file.

use std::sync::Arc;

use anyhow::{Context, Result};
use rusqlite::{Connection, Params, Row};

use super::Source;
use super::column::IpColumn;
use super::file::{damaged, explain};
use crate::model::{BindingRow, Ip, Mac, Precision, Segment, Standing, Time};
use crate::util::{HashMap, HashSet, text};

/// Hands over the spans of each address and segment in a range, the oldest first. A capture may be
/// of another site, so its holder is a former one if the site's own was known by then.
pub fn for_each_address(
    connection: &Connection,
    range: [IpColumn; 2],
    with_captures: bool,
    take: &mut impl FnMut(&mut Vec<BindingRow>),
) -> Result<()> {
    let sql = format!(
        "SELECT ip, segment, first_seen, mac, last_seen, decimals, frames, standing, name, {} = 'capture'
         FROM spans WHERE ip BETWEEN ? AND ? ORDER BY ip, segment, first_seen, id",
        source_column(connection)?
    );
    let (mut segments, mut spans) = (HashMap::default(), Vec::<BindingRow>::new());
    let (mut captured, mut known_since) = (Vec::new(), None);
    let mut hand_over =
        |spans: &mut Vec<BindingRow>, captured: &mut Vec<usize>, known_since: Option<Time>| {
            for place in captured.drain(..) {
                if known_since.is_some_and(|since| since <= spans[place].last_seen) {
                    spans[place].standing = Standing::Former;
                }
            }
            take(spans);
            spans.clear();
        };
    for_each_row(connection, &sql, range, |row| {
        let (span, is_from_a_capture) = (span(row, &mut segments)?, row.get::<_, bool>(9)?);
        if spans
            .last()
            .is_some_and(|last| (last.ip, &last.segment.name) != (span.ip, &span.segment.name))
        {
            hand_over(&mut spans, &mut captured, known_since.take());
        }
        match is_from_a_capture {
            true if !with_captures => return Ok(()),
            true => captured.extend(span.is_current().then_some(spans.len())),
            false => known_since = known_since.or(span.is_current().then_some(span.first_seen)),
        }
        spans.push(span);
        Ok(())
    })?;
    hand_over(&mut spans, &mut captured, known_since);
    Ok(())
}

pub fn macs_from(connection: &Connection, source: Source) -> Result<HashSet<Mac>> {
    macs_where(connection, &format!("{} = ?", source_column(connection)?), [source.name()])
}

pub fn macs_since(connection: &Connection, since: Time) -> Result<HashSet<Mac>> {
    macs_where(connection, "last_seen >= ?", [since.0])
}

fn macs_where(
    connection: &Connection,
    condition: &str,
    values: impl Params,
) -> Result<HashSet<Mac>> {
    let (sql, mut macs) = (format!("SELECT mac FROM spans WHERE {condition}"), HashSet::default());
    for_each_row(connection, &sql, values, |row| mac(row, 0).map(|mac| _ = macs.insert(mac)))?;
    Ok(macs)
}

/// A reader does not migrate the file, and before format 3 only an import could be told apart.
fn source_column(connection: &Connection) -> Result<&'static str> {
    let has_column = connection.column_exists(None, "spans", "source").map_err(explain)?;
    Ok(if has_column { "source" } else { "iif(frames = 0, 'import', 'monitor')" })
}

pub fn for_each_name(
    connection: &Connection,
    mut take: impl FnMut(Mac, Option<&str>),
) -> Result<()> {
    for_each_row(connection, "SELECT DISTINCT mac, name FROM spans", [], |row| {
        take(mac(row, 0)?, row.get_ref(1)?.as_str_or_null()?);
        Ok(())
    })
}

/// Hands over the address and MAC of each span, or of those that have one of `macs`.
pub fn for_each_pair(
    connection: &Connection,
    highest: IpColumn,
    macs: Option<&HashSet<Mac>>,
    mut take: impl FnMut(Ip, Mac),
) -> Result<()> {
    let take = |row: &Row<'_>| {
        take(ip(row)?, mac(row, 1)?);
        Ok(())
    };
    let Some(macs) = macs else {
        return for_each_row(
            connection,
            "SELECT ip, mac FROM spans WHERE ip <= ?",
            [highest],
            take,
        );
    };
    // The plus keeps SQLite from going by the address instead.
    let sql =
        "SELECT ip, mac FROM spans WHERE +ip <= ? AND mac IN (SELECT value FROM json_each(?))";
    for_each_row(connection, sql, (highest, serde_json::to_string(macs)?), take)
}

fn for_each_row(
    connection: &Connection,
    sql: &str,
    values: impl Params,
    mut take: impl FnMut(&Row<'_>) -> Result<()>,
) -> Result<()> {
    let mut statement = connection.prepare_cached(sql).map_err(explain)?;
    let mut rows = statement.query(values).map_err(explain)?;
    while let Some(row) = rows.next().map_err(explain)? {
        take(row).map_err(|error| damaged(&error.to_string()))?;
    }
    Ok(())
}

/// Of one address's holders, the one that had been heard last at the time `at` stays the holder.
pub fn mark_former_holders(spans: &mut [BindingRow], at: Time) {
    let mut holders =
        Vec::from_iter(spans.iter_mut().filter(|span| span.is_current() && span.first_seen <= at));
    holders.iter_mut().for_each(|span| span.standing = Standing::Former);
    if let Some(latest) =
        holders.into_iter().max_by_key(|span| (span.last_seen.min(at), span.first_seen))
    {
        latest.standing = Standing::Holder;
    }
}

fn ip(row: &Row<'_>) -> Result<Ip> {
    Ok(row.get::<_, IpColumn>(0)?.0.into())
}

fn mac(row: &Row<'_>, column: usize) -> Result<Mac> {
    Mac::from_canonical(row.get_ref(column)?.as_str()?).context("a MAC is not valid")
}

fn span(row: &Row<'_>, segments: &mut HashMap<(String, u8), Arc<Segment>>) -> Result<BindingRow> {
    let segment =
        segments.entry((row.get(1)?, row.get(5)?)).or_insert_with_key(|(name, decimals)| {
            Arc::new(Segment::stored(name, Precision::new(*decimals)))
        });
    Ok(BindingRow {
        segment: segment.clone(),
        ip: ip(row)?,
        mac: mac(row, 3)?,
        standing: match row.get_ref(7)?.as_str()? {
            "holder" => Standing::Holder,
            "forger" => Standing::Forger,
            _ => Standing::Rival,
        },
        gateway: false,
        name: row.get_ref(8)?.as_str_or_null()?.map(|name| text::clean(name).into()),
        first_seen: Time(row.get(2)?),
        last_seen: Time(row.get(4)?),
        frames: row.get::<_, i64>(6)? as u64,
        requests: 0,
    })
}
