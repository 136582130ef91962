//! Storing spans, in the order of their addresses.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::net::IpAddr;
use std::ops::Bound;

use rusqlite::{Connection, Result, params};

use super::column::IpColumn;
use super::room::Room;
use super::{Source, mac_index};
use crate::model::{BindingRow, Mac, SpanChange, Standing, Time};

/// The spans of one address, by their MAC and start.
type Spans<T> = BTreeMap<(Mac, Time), T>;

struct Stored {
    id: i64,
    last_seen: Time,
    standing: String,
    name: Option<String>,
    is_from_a_capture: bool,
}

/// Brings the stored spans up to date, and returns those that are new, in order.
pub fn update_stored(
    connection: &Connection,
    room: Room,
    source: Source,
    mut changes: Vec<&SpanChange>,
) -> Result<Vec<BindingRow>> {
    changes.sort_by_cached_key(|change| address(change));
    let addresses = Vec::from_iter(changes.chunk_by(|one, other| address(one) == address(other)));
    let has_spans = connection.prepare_cached("SELECT 1 FROM spans")?.exists([])?;
    let mut new = Vec::new();
    room.in_transactions(connection, &addresses, |addresses| {
        addresses.iter().try_for_each(|changes| {
            let mut spans = sum_up(connection, changes)?;
            if has_spans {
                merge_into_stored(connection, source, &mut spans)?;
            }
            new.append(&mut spans);
            Ok(())
        })
    })?;
    Ok(new)
}

pub fn add(
    connection: &Connection,
    room: Room,
    source: Source,
    spans: &[BindingRow],
) -> Result<()> {
    mac_index::drop_before(connection, spans.len())?;
    room.in_transactions(connection, spans, |spans| insert(connection, source, spans))
}

fn address(change: &SpanChange) -> (IpAddr, &str) {
    let (SpanChange::Seen(row) | SpanChange::Demoted(row)) = change;
    (row.ip.into(), &row.segment.name)
}

fn stored_standing(span: &BindingRow) -> &'static str {
    match span.standing {
        Standing::Holder | Standing::Former => "holder",
        Standing::Rival => "rival",
        Standing::Forger => "forger",
    }
}

/// The last state of each span of one address. A demotion reaches the stored spans at once.
fn sum_up(connection: &Connection, changes: &[&SpanChange]) -> Result<Vec<BindingRow>> {
    let (mut spans, mut places) = (Vec::<BindingRow>::new(), Spans::new());
    for change in changes {
        match change {
            SpanChange::Seen(row) => match places.entry((row.mac, row.first_seen)) {
                Entry::Vacant(place) => {
                    place.insert(spans.len());
                    spans.push(row.clone());
                }
                Entry::Occupied(place) => {
                    let span = &mut spans[*place.get()];
                    span.last_seen = span.last_seen.max(row.last_seen);
                    (span.frames, span.standing) = (span.frames.max(row.frames), row.standing);
                    span.name = row.name.clone().or(span.name.take());
                }
            },
            SpanChange::Demoted(row) => {
                let starts =
                    (row.mac, row.first_seen)..=(row.mac, row.last_seen.max(row.first_seen));
                places.range(starts).for_each(|(_, place)| spans[*place].standing = row.standing);
                let sql = "UPDATE spans SET standing = ?
                           WHERE ip = ? AND segment = ? AND first_seen BETWEEN ? AND ? AND +mac = ?";
                connection.prepare_cached(sql)?.execute(params![
                    stored_standing(row),
                    IpColumn::from(row.ip),
                    row.segment.name,
                    row.first_seen.0,
                    row.last_seen.0,
                    row.mac.to_string(),
                ])?;
            }
        }
    }
    Ok(spans)
}

/// Leaves only the spans that are new. A capture may be a part of one that is stored, or the whole
/// of several, and its frames count once.
fn merge_into_stored(
    connection: &Connection,
    source: Source,
    spans: &mut Vec<BindingRow>,
) -> Result<()> {
    let Some(first) = spans.iter().min_by_key(|span| span.first_seen) else { return Ok(()) };
    let is_capture = source == Source::Capture;
    let stored = read(connection, first, if is_capture { Time::NEVER } else { first.first_seen })?;
    if stored.is_empty() {
        return Ok(());
    }
    for span in std::mem::take(spans) {
        let (start, end) =
            ((span.mac, span.first_seen), (span.mac, span.last_seen.max(span.first_seen)));
        let is_alike = |other: &Stored| is_capture && other.standing == stored_standing(&span);
        for (_, part) in stored.range((Bound::Excluded(start), Bound::Included(end))) {
            if is_alike(part) && part.is_from_a_capture && part.last_seen <= span.last_seen {
                connection.prepare_cached("DELETE FROM spans WHERE id = ?")?.execute([part.id])?;
            }
        }
        match stored.range((span.mac, Time::NEVER)..=start).next_back() {
            Some((its_start, same)) if *its_start == start => update(connection, same, &span)?,
            Some((_, whole)) if is_alike(whole) && whole.last_seen >= span.last_seen => {}
            _ => spans.push(span),
        }
    }
    Ok(())
}

fn read(connection: &Connection, of: &BindingRow, since: Time) -> Result<Spans<Stored>> {
    let sql = "SELECT mac, first_seen, id, last_seen, standing, name, source = 'capture'
               FROM spans WHERE ip = ? AND segment = ? AND first_seen >= ?";
    let mut statement = connection.prepare_cached(sql)?;
    let rows = statement.query_map((IpColumn::from(of.ip), &of.segment.name, since.0), |row| {
        let (mac, start) = (Mac::from_canonical(row.get_ref(0)?.as_str()?), Time(row.get(1)?));
        let stored = Stored {
            id: row.get(2)?,
            last_seen: Time(row.get(3)?),
            standing: row.get(4)?,
            name: row.get(5)?,
            is_from_a_capture: row.get(6)?,
        };
        Ok(mac.map(|mac| ((mac, start), stored)))
    })?;
    rows.filter_map(Result::transpose).collect()
}

fn update(connection: &Connection, stored: &Stored, span: &BindingRow) -> Result<()> {
    let sql = "UPDATE spans SET last_seen = max(last_seen, ?), frames = max(frames, ?), standing = ? WHERE id = ?";
    let values = (span.last_seen.0, span.frames as i64, stored_standing(span), stored.id);
    connection.prepare_cached(sql)?.execute(values)?;
    // Setting the name rewrites a page of the index, even if it stays the same.
    if let Some(name) = span.name.as_deref().filter(|name| stored.name.as_deref() != Some(name)) {
        let sql = "UPDATE spans SET name = ? WHERE id = ?";
        connection.prepare_cached(sql)?.execute((name, stored.id))?;
    }
    Ok(())
}

fn insert(connection: &Connection, source: Source, spans: &[BindingRow]) -> Result<()> {
    let mut statement = connection.prepare_cached(
        "INSERT OR IGNORE INTO spans
         (ip, segment, first_seen, mac, last_seen, decimals, frames, standing, name, source)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?;
    spans.iter().try_for_each(|span| {
        let values = params![
            IpColumn::from(span.ip),
            span.segment.name,
            span.first_seen.0,
            span.mac.to_string(),
            span.last_seen.0,
            span.segment.precision.decimals(),
            span.frames as i64,
            stored_standing(span),
            span.name.as_deref(),
            source.name(),
        ];
        statement.execute(values).map(drop)
    })
}
