//! Keeping the history within its size and age.

use clap::ValueEnum;
use rusqlite::{Connection, Result};

use super::marks::{self, Mark};
use super::room::Room;
use super::triage::{self, Losses, Place, SPANS_IN_AN_EVENT};
use super::{devices, mac_index};
use crate::model::{BindingRow, Event, Mac, Severity, Time};
use crate::util::HashSet;

/// A page is freed only when it is nearly empty, so one deletion may not be enough.
const MOST_DELETIONS: usize = 64;
/// About what a span takes with its two indexes, apart from its texts and an IPv6 address.
const SPAN_BYTES: usize = 150;
const EVENT_BYTES: usize = SPAN_BYTES * SPANS_IN_AN_EVENT;

/// Makes room for rows that are about to be added, and takes out those that would be the first to
/// go. Each event comes with a number of the caller's; it returns those that are to be left out.
pub fn make_room(
    connection: &Connection,
    room: Room,
    spans: &mut Vec<BindingRow>,
    mut events: Vec<(usize, &Event)>,
) -> Result<HashSet<usize>> {
    let mut left_out = HashSet::default();
    for _ in 0..MOST_DELETIONS {
        let used = used_bytes(connection)?;
        let to_come = spans.iter().map(span_bytes).sum::<usize>() + events.len() * EVENT_BYTES;
        let excess = (used + to_come as u64).saturating_sub(room.data_bytes());
        if excess == 0 {
            break;
        }
        let (mut all_spans, mut all_events) = read(connection, Time::FOREVER)?;
        let shares = all_spans.len() + all_events.len() * SPANS_IN_AN_EVENT;
        let share = used as usize / shares.max(1);
        all_spans.iter_mut().for_each(|span| span.bytes = clamped(share));
        all_events.iter_mut().for_each(|event| event.bytes = clamped(share * SPANS_IN_AN_EVENT));
        all_spans.extend(spans.iter().enumerate().map(waiting_span));
        all_events.extend(events.iter().copied().map(waiting_event));

        let losses = Losses::to_free(excess, all_spans, all_events);
        delete(connection, room, &losses)?;
        let (lost, mut positions) = (HashSet::from_iter(waiting(&losses.spans)), 0..);
        spans.retain(|_| positions.next().is_some_and(|position| !lost.contains(&position)));
        left_out.extend(waiting(&losses.events));
        events.retain(|(number, _)| !left_out.contains(number));
    }
    Ok(left_out)
}

pub fn to_size(connection: &Connection, room: Room) -> Result<()> {
    make_room(connection, room, &mut Vec::new(), Vec::new())?;
    // The limit was lowered since the file grew.
    let bytes = number(connection, "PRAGMA page_count")? * number(connection, "PRAGMA page_size")?;
    if bytes > room.data_bytes() + room.data_bytes() / 8 {
        let mut vacuum = connection.prepare("PRAGMA incremental_vacuum")?;
        vacuum.query_map([], |_| Ok(()))?.try_for_each(|step| step)?;
    }
    Ok(())
}

pub fn older_than(connection: &Connection, cutoff: Time, room: Room) -> Result<()> {
    let ((spans, events), mut losses) = (read(connection, cutoff)?, Losses::default());
    spans.iter().for_each(|span| losses.add_span(span, Mark::SpansPruned));
    events.iter().for_each(|event| losses.add_event(event));
    delete(connection, room, &losses)
}

fn number(connection: &Connection, sql: &str) -> Result<u64> {
    connection.prepare_cached(sql)?.query_row([], |row| row.get(0)).map(i64::unsigned_abs)
}

fn used_bytes(connection: &Connection) -> Result<u64> {
    let pages =
        number(connection, "PRAGMA page_count")? - number(connection, "PRAGMA freelist_count")?;
    Ok(pages * number(connection, "PRAGMA page_size")? + mac_index::missing_bytes(connection)?)
}

/// Each text is in the table and in one index.
fn span_bytes(span: &BindingRow) -> usize {
    let address = if span.ip.is_v6() { 12 } else { 0 };
    SPAN_BYTES + 2 * (address + span.segment.name.len() + span.name.as_deref().map_or(0, str::len))
}

fn clamped(bytes: usize) -> u16 {
    u16::try_from(bytes).unwrap_or(u16::MAX)
}

fn waiting_span((position, span): (usize, &BindingRow)) -> triage::Span {
    triage::Span {
        place: Place::Waiting(position),
        mac: span.mac.bytes().last_chunk().copied(),
        first_seen: span.first_seen,
        last_seen: span.last_seen,
        bytes: clamped(span_bytes(span)),
    }
}

fn waiting_event((number, event): (usize, &Event)) -> triage::Event {
    triage::Event {
        place: Place::Waiting(number),
        severity: event.severity,
        last_time: event.last_time.time,
        bytes: clamped(EVENT_BYTES),
    }
}

/// The rows that ended before `cutoff`, without their sizes.
fn read(connection: &Connection, cutoff: Time) -> Result<(Vec<triage::Span>, Vec<triage::Event>)> {
    let sql = "SELECT id, mac, first_seen, last_seen FROM spans WHERE last_seen < ?";
    let mut spans = connection.prepare(sql)?;
    let spans = spans.query_map([cutoff.0], |row| {
        let mac = row.get_ref(1)?.as_str().ok().and_then(Mac::from_canonical);
        Ok(triage::Span {
            place: Place::Stored(row.get(0)?),
            mac: mac.and_then(|mac| mac.bytes().last_chunk().copied()),
            first_seen: Time(row.get(2)?),
            last_seen: Time(row.get(3)?),
            bytes: 0,
        })
    })?;
    let mut events =
        connection.prepare("SELECT id, severity, last_time FROM events WHERE last_time < ?")?;
    let events = events.query_map([cutoff.0], |row| {
        let severity = Severity::value_variants().get(usize::from(row.get::<_, u8>(1)?));
        Ok(triage::Event {
            place: Place::Stored(row.get(0)?),
            severity: severity.copied().unwrap_or(Severity::Critical),
            last_time: Time(row.get(2)?),
            bytes: 0,
        })
    })?;
    Ok((spans.collect::<Result<_>>()?, events.collect::<Result<_>>()?))
}

fn waiting(places: &[Place]) -> impl Iterator<Item = usize> {
    places.iter().filter_map(|place| match place {
        Place::Waiting(position) => Some(*position),
        Place::Stored(_) => None,
    })
}

fn stored(places: &[Place]) -> Vec<i64> {
    let id = |place: &Place| match place {
        Place::Stored(id) => Some(*id),
        Place::Waiting(_) => None,
    };
    places.iter().filter_map(id).collect()
}

/// Goes through each table in the order of its first index.
fn delete(connection: &Connection, room: Room, losses: &Losses) -> Result<()> {
    losses.marks.iter().try_for_each(|(mark, time)| marks::raise(connection, *mark, *time))?;
    let (spans, events) = (stored(&losses.spans), stored(&losses.events));
    mac_index::drop_before(connection, spans.len())?;
    for (table, order, ids) in [("spans", "ip, segment", spans), ("events", "identity", events)] {
        let sql = format!(
            "SELECT id FROM {table} WHERE id IN (SELECT value FROM json_each(?)) ORDER BY {order}"
        );
        let (mut select, listed) =
            (connection.prepare(&sql)?, serde_json::Value::from(ids).to_string());
        let ids: Vec<i64> = select.query_map([listed], |row| row.get(0))?.collect::<Result<_>>()?;
        let mut delete = connection.prepare(&format!("DELETE FROM {table} WHERE id = ?"))?;
        room.in_transactions(connection, &ids, |ids| {
            ids.iter().try_for_each(|id| delete.execute([id]).map(drop))
        })?;
    }
    if losses.spans.is_empty() { Ok(()) } else { devices::forget_unused_cards(connection) }
}
