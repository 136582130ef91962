//! Asking the history.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use rusqlite::{Connection, Row, named_params};

use super::Writer;
use super::column::IpColumn;
use super::file::{self, damaged, explain};
use crate::model::{
    BindingRow, Event, KnownDevices, Mac, Moment, Precision, Query, Segment, Severity, Standing,
    Time,
};
use crate::util::{HashMap, text};

/// True of a `span` if, at the time `:at`, another holder of its address had been heard later.
pub(super) const IS_SUPERSEDED: &str = "EXISTS (SELECT 1 FROM spans AS later
    WHERE later.ip = span.ip AND later.segment = span.segment AND later.standing = 'holder' AND later.first_seen <= :at
    AND (min(later.last_seen, :at), later.first_seen, later.id) > (min(span.last_seen, :at), span.first_seen, span.id))";
const SPAN_COLUMNS: &str =
    "ip, segment, first_seen, mac, last_seen, decimals, frames, standing, name";

/// A history opened for reading, which a running monitor does not prevent.
pub struct Archive {
    connection: Connection,
    name: String,
    writer: Writer,
    /// Whether spans of IPv6 are given.
    with_ipv6: bool,
}

impl Archive {
    pub fn open(path: &Path, with_ipv6: bool) -> Result<Self> {
        let name = text::path(path);
        if !path.try_exists().unwrap_or(true) {
            bail!(
                "{name}: there is no history here; name one with --db, or start one with `monitor --db` or `import`"
            );
        }
        file::check_header(path).with_context(|| name.clone())?;
        let writer = Writer::of(path);
        let connection = file::open_to_read(path).with_context(|| name.clone())?;
        Ok(Self { connection, name, writer, with_ipv6 })
    }

    pub fn writer(&self) -> Writer {
        self.writer
    }

    /// Where the last monitor of this history answered questions.
    pub fn socket(&self) -> Option<PathBuf> {
        socket(&self.connection)
    }

    /// Hands over every span, the oldest first. None is marked as superseded.
    pub fn for_each_span(&self, take: impl FnMut(BindingRow)) -> Result<()> {
        // By the index, each row would be on another page; and `IS_SUPERSEDED` would compare each
        // of an address's spans with all the others.
        let sql =
            format!("SELECT {SPAN_COLUMNS}, 0 FROM spans NOT INDEXED WHERE ip <= ? ORDER BY id");
        let highest = IpColumn::highest(self.with_ipv6);
        for_each_span(&self.connection, &sql, [highest], take).with_context(|| self.name.clone())
    }

    /// With `at`: each address's last known holder at that time, and whoever else claimed it then.
    pub fn spans(
        &self,
        query: Option<&Query>,
        at: Option<Moment>,
        since: Option<Time>,
        known: &KnownDevices,
    ) -> Result<Vec<BindingRow>> {
        let (low, high) = match query {
            Some(Query::Network(range)) => (IpColumn(range.network()), IpColumn(range.broadcast())),
            _ => (IpColumn::LOWEST, IpColumn::highest(self.with_ipv6)),
        };
        let sql = format!(
            "SELECT {SPAN_COLUMNS}, {IS_SUPERSEDED} AS superseded FROM spans AS span
             WHERE ip BETWEEN :low AND :high AND first_seen <= :at AND last_seen >= :since
             AND (:every OR last_seen >= :from OR (standing = 'holder' AND NOT superseded))
             ORDER BY ip, segment, first_seen, mac"
        );
        let values = named_params! {
            ":low": low,
            ":high": high,
            ":at": at.map_or(i64::MAX, |at| at.last.0),
            ":from": at.map_or(i64::MAX, |at| at.first.0),
            ":since": since.unwrap_or(Time::NEVER).0,
            ":every": at.is_none(),
        };
        let if_wanted = |mut row: BindingRow| {
            let matches = |row: &BindingRow| query.is_none_or(|query| query.matches_binding(row));
            let matched_as_stored = matches(&row);
            let Some(name) = known.of(row.mac).and_then(|device| device.name.clone()) else {
                return matched_as_stored.then_some(row);
            };
            row.name = Some(name);
            (matched_as_stored || matches(&row)).then_some(row)
        };
        select_spans(&self.connection, &sql, values, if_wanted).with_context(|| self.name.clone())
    }

    pub fn events(
        &self,
        query: Option<&Query>,
        since: Option<Time>,
        until: Option<Time>,
        least: Severity,
    ) -> Result<Vec<Event>> {
        let select = || {
            let sql = "SELECT id, json FROM events WHERE last_time >= ? AND time <= ? AND severity >= ? ORDER BY time, id";
            let mut statement = self.connection.prepare(sql).map_err(explain)?;
            let (since, until) = (since.unwrap_or(Time::NEVER), until.unwrap_or(Time(i64::MAX)));
            let mut rows = statement.query((since.0, until.0, least as u8)).map_err(explain)?;
            let mut events = Vec::new();
            while let Some(row) = rows.next().map_err(explain)? {
                events.extend(
                    Some(event(row)?)
                        .filter(|event| query.is_none_or(|query| query.matches_event(event))),
                );
            }
            anyhow::Ok(events)
        };
        select().with_context(|| self.name.clone())
    }
}

pub(super) fn socket(connection: &Connection) -> Option<PathBuf> {
    let sql = "SELECT value FROM settings WHERE name = 'socket'";
    connection.query_row(sql, [], |row| row.get(0)).ok().map(|path| OsString::from_vec(path).into())
}

pub(super) fn holders(
    connection: &Connection,
    most: usize,
    with_ipv6: bool,
) -> Result<Vec<BindingRow>> {
    let sql = format!(
        "SELECT {SPAN_COLUMNS}, 0 FROM spans AS span WHERE ip <= :high AND standing = 'holder' AND NOT {IS_SUPERSEDED}
         ORDER BY frames = 1, CASE frames WHEN 1 THEN id ELSE -last_seen END LIMIT :most"
    );
    let high = IpColumn::highest(with_ipv6);
    let values = named_params! { ":at": i64::MAX, ":high": high, ":most": most as i64 };
    select_spans(connection, &sql, values, Some)
}

pub(super) fn reported_unknown(connection: &Connection, most: usize) -> Result<Vec<Mac>> {
    // An identity is the start, kind, address, MAC and segment, so no JSON need be parsed.
    let sql = "SELECT identity FROM events WHERE identity GLOB '* unknown_device *' ORDER BY id DESC LIMIT ?";
    let select = || {
        let mut statement = connection.prepare(sql)?;
        let macs = statement.query_map([most as i64], |row| {
            let mut words = row.get_ref(0)?.as_str()?.split(' ');
            let is_unknown = words.nth(1) == Some("unknown_device");
            Ok(words.nth(1).filter(|_| is_unknown).and_then(Mac::from_canonical))
        })?;
        macs.filter_map(Result::transpose).collect::<rusqlite::Result<_>>()
    };
    select().map_err(explain)
}

fn select_spans(
    connection: &Connection,
    sql: &str,
    values: impl rusqlite::Params,
    if_wanted: impl Fn(BindingRow) -> Option<BindingRow>,
) -> Result<Vec<BindingRow>> {
    let mut spans = Vec::new();
    for_each_span(connection, sql, values, |span| spans.extend(if_wanted(span)))?;
    Ok(spans)
}

fn for_each_span(
    connection: &Connection,
    sql: &str,
    values: impl rusqlite::Params,
    mut take: impl FnMut(BindingRow),
) -> Result<()> {
    let mut statement = connection.prepare(sql).map_err(explain)?;
    let mut rows = statement.query(values).map_err(explain)?;
    let mut segments = HashMap::default();
    while let Some(row) = rows.next().map_err(explain)? {
        take(span(row, &mut segments).map_err(|error| damaged(&error.to_string()))?);
    }
    Ok(())
}

fn span(row: &Row<'_>, segments: &mut HashMap<(String, u8), Arc<Segment>>) -> Result<BindingRow> {
    let segment =
        segments.entry((row.get(1)?, row.get(5)?)).or_insert_with_key(|(name, decimals)| {
            Arc::new(Segment { precision: Precision::new(*decimals), ..Segment::named(name) })
        });
    Ok(BindingRow {
        segment: segment.clone(),
        ip: row.get::<_, IpColumn>(0)?.0.into(),
        mac: Mac::from_canonical(row.get_ref(3)?.as_str()?).context("a MAC is not valid")?,
        standing: match (row.get_ref(7)?.as_str()?, row.get(9)?) {
            ("holder", false) => Standing::Holder,
            ("holder", true) => Standing::Former,
            ("forger", _) => Standing::Forger,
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

fn event(row: &Row<'_>) -> Result<Event> {
    let stored = || {
        anyhow::Ok((
            row.get::<_, i64>(0)?,
            serde_json::from_str::<Event>(row.get_ref(1)?.as_str()?)?,
        ))
    };
    let (id, mut event) = stored().map_err(|error| damaged(&error.to_string()))?;
    // The file may have been through other hands.
    let notes = event.evidence.iter_mut().map(|evidence| &mut evidence.note);
    let signs = event.signs.iter_mut().flat_map(|sign| [&mut sign.id, &mut sign.text]);
    for words in notes.chain(signs).chain([&mut event.message]).chain(&mut event.advice) {
        *words = text::clean(words);
    }
    let incident = if event.incident == 0 { id as u64 } else { event.incident };
    Ok(Event { id: id as u64, incident, ..event })
}
