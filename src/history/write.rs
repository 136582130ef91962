//! Adding to the history.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rusqlite::{Connection, OptionalExtension, Transaction, TransactionBehavior, params};

use super::devices::{self, Acquaintance};
use super::file::{self, explain};
use super::marks::{self, Mark};
use super::room::Room;
use super::{
    Limits, Source, WaitingAlert, mac_index, outbox, prune, query, runs, write_spans, writer,
};
use crate::model::{BindingRow, Event, KnownDevice, KnownDevices, Mac, Period, SpanChange, Time};
use crate::os::privileges::Identity;
use crate::util::{HashMap, Recent, text};

const DEFAULT_MAX_BYTES: u64 = 512 << 20;
const EXPIRE_EVERY: Duration = Duration::from_hours(1);
const CAPACITY: usize = 32_768;
/// A restart remembers this many unknown devices, the latest.
const MOST_REPORTED: usize = 65_536;

pub enum Record {
    Span(SpanChange),
    /// The time that a monitor has run so far, or that a capture covers.
    Run(Period),
    Event(Box<EventRecord>),
    /// It takes the place of one with the same receiver and key.
    Alert(WaitingAlert),
    AlertDone {
        receiver: String,
        key: String,
    },
    /// The devices of the monitor's settings and flags, in place of those that it had.
    Listed(Arc<KnownDevices>),
    /// A card of the monitor's host that has been heard.
    OwnMac(Mac),
    /// All that the monitor had heard by this time came before this record.
    Current(Time),
}

/// An event as it now stands.
pub struct EventRecord {
    pub event: Event,
    pub replaces: Vec<u64>,
    /// It has done more than grow.
    pub is_news: bool,
}

impl Record {
    /// Whether the history lacks something without it.
    pub(super) fn is_data(&self) -> bool {
        !matches!(self, Self::Current(_))
    }

    pub fn event(event: &Event, replaces: &[u64], is_news: bool) -> Self {
        Self::Event(Box::new(EventRecord {
            event: event.clone(),
            replaces: replaces.into(),
            is_news,
        }))
    }
}

pub struct History {
    connection: Connection,
    /// Holds the monitor's lock. It must be closed after the connection, so it is declared after it.
    file: File,
    /// Locked while writes fail.
    log: Option<File>,
    pub name: String,
    path: PathBuf,
    source: Source,
    pub(super) room: Room,
    max_age: Option<Duration>,
    last_expiry: Option<Instant>,
    /// What this run's events are stored as, by their ids in this run.
    identities: Recent<u64, String>,
}

impl History {
    /// Opens the history, or creates it.
    pub fn open(path: &Path, limits: Limits, source: Source, identity: &Identity) -> Result<Self> {
        let name = text::path(path);
        let open = || {
            if path.exists() {
                file::check_header(path)?;
            }
            let file = identity
                .create(path)
                .context("cannot write to it; check that its folder exists and is writable")?;
            let connection = file::open_to_write(path)?;
            let max_bytes = size_limit(&connection, limits.max_bytes).map_err(explain)?;
            let identities = Recent::new(CAPACITY);
            anyhow::Ok(Self {
                connection,
                file,
                log: writer::open_log(path),
                name: name.clone(),
                path: path.into(),
                source,
                room: Room { max_bytes },
                max_age: limits.max_age,
                last_expiry: None,
                identities,
            })
        };
        open().with_context(|| name.clone())
    }

    /// Makes this process the file's only monitor.
    pub(super) fn reserve(&self) -> Result<()> {
        ensure!(
            writer::claim(&self.file),
            "{}: another monitor is already using it; stop that one, or give --db another file",
            self.name
        );
        Ok(self.connection.busy_timeout(Duration::from_millis(500))?)
    }

    /// Whether the file or its log has been deleted, moved or replaced since it was opened.
    pub(super) fn is_detached(&self) -> bool {
        let is_elsewhere = |open: &File, path: &Path| match (open.metadata(), path.metadata()) {
            (Ok(open), Ok(there)) => (open.dev(), open.ino()) != (there.dev(), there.ino()),
            // The user that the monitor has become may not be allowed to look.
            (_, there) => there.is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound),
        };
        let is_deleted = |log: &File| log.metadata().is_ok_and(|log| log.nlink() == 0);
        is_elsewhere(&self.file, &self.path) || self.log.as_ref().is_some_and(is_deleted)
    }

    /// Empties the log, which goes by the path: a file that was moved away needs what it holds, and
    /// one that has taken its place would be damaged by it.
    pub(super) fn close_detached(self) {
        let _ = self.connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
    }

    /// Lets readers know whether writes fail.
    pub(super) fn show_stalled(&self, is_stalled: bool) {
        match &self.log {
            Some(log) if is_stalled => drop(log.try_lock()),
            Some(log) => drop(log.unlock()),
            None => {}
        }
    }

    /// The latest holder of each address, by what monitors stored and what was imported. At most `most` of them.
    pub fn holders(&self, most: usize, with_ipv6: bool) -> Result<Vec<BindingRow>> {
        query::holders(&self.connection, most, with_ipv6).with_context(|| self.name.clone())
    }

    /// The MACs that were reported as unknown devices, so that a restart does not repeat them.
    pub fn reported_unknown(&self) -> Result<Vec<Mac>> {
        query::reported_unknown(&self.connection, MOST_REPORTED).with_context(|| self.name.clone())
    }

    pub fn accepted(&self) -> Result<Vec<KnownDevice>> {
        let accepted = devices::read(&self.connection, Acquaintance::Accepted);
        accepted.map_err(explain).with_context(|| self.name.clone())
    }

    /// Nobody else can write between the reading and the storing.
    pub fn change_accepted<T>(
        &self,
        change: impl FnOnce(&mut KnownDevices) -> Result<T>,
    ) -> Result<T> {
        let named = |error| explain(error).context(self.name.clone());
        let transaction =
            Transaction::new_unchecked(&self.connection, TransactionBehavior::Immediate)
                .map_err(named)?;
        let mut accepted = KnownDevices::default();
        self.accepted()?.into_iter().for_each(|device| accepted.add(device));
        let result = change(&mut accepted)?;
        ensure!(
            accepted.mac_count() <= self.room.known_macs(),
            "{}: it has room for only {}; raise --db-max-size, or use a --devices list",
            self.name,
            text::count(self.room.known_macs(), "accepted MAC")
        );
        devices::replace(&transaction, Acquaintance::Accepted, &accepted, self.room)
            .map_err(named)?;
        transaction.commit().map_err(named).map(|()| result)
    }

    /// It moves when another program has written.
    pub(super) fn revision(&self) -> Option<i64> {
        self.connection.pragma_query_value(None, "data_version", |row| row.get(0)).ok()
    }

    /// The oldest first.
    pub fn waiting_alerts(&self) -> Result<Vec<WaitingAlert>> {
        outbox::all(&self.connection).map_err(explain).with_context(|| self.name.clone())
    }

    /// Storing the same records again changes nothing, so a failed call can be repeated whole.
    pub fn add<'a>(&mut self, records: impl IntoIterator<Item = &'a Record>) -> Result<()> {
        self.try_add(records).map_err(explain).with_context(|| self.name.clone())
    }

    fn try_add<'a>(
        &mut self,
        records: impl IntoIterator<Item = &'a Record>,
    ) -> rusqlite::Result<()> {
        let (mut spans, mut others) = (Vec::new(), Vec::new());
        for record in records {
            match record {
                Record::Span(change) => spans.push(change),
                other => others.push(other),
            }
        }
        let (connection, room, source) = (&self.connection, self.room, self.source);
        let mut spans = write_spans::update_stored(connection, room, source, spans)?;
        let left_out = prune::make_room(connection, room, &mut spans, self.new_events(&others)?)?;
        write_spans::add(connection, room, source, &spans)?;
        let kept = others.iter().enumerate().filter(|(position, _)| !left_out.contains(position));
        let others = Vec::from_iter(kept.map(|(_, record)| *record));
        for chunk in others.chunks(room.rows_in_a_transaction()) {
            let mut renamed = HashMap::default();
            room.in_transactions(connection, chunk, |chunk| {
                chunk.iter().try_for_each(|record| match record {
                    Record::Span(_) => Ok(()),
                    Record::Run(run) => runs::store(connection, *run),
                    Record::Event(event) => {
                        store_event(connection, source, &self.identities, &mut renamed, event)
                    }
                    Record::Alert(alert) => outbox::store(connection, alert),
                    Record::AlertDone { receiver, key } => {
                        outbox::remove(connection, receiver, key)
                    }
                    Record::Listed(known) => {
                        devices::replace(connection, Acquaintance::Listed, known, room)
                    }
                    Record::OwnMac(mac) => {
                        let card = KnownDevice { macs: vec![*mac], ..KnownDevice::default() };
                        devices::add(connection, Acquaintance::ThisHost, &card)
                    }
                    Record::Current(time) => marks::set(connection, Mark::Current, *time),
                })
            })?;
            renamed.into_iter().for_each(|(id, identity)| self.identities.insert(id, identity));
            prune::to_size(connection, room)?;
        }
        if others.is_empty() && !spans.is_empty() {
            prune::to_size(connection, room)?;
        }
        if let Some(age) = self
            .max_age
            .filter(|_| self.last_expiry.is_none_or(|last| last.elapsed() > EXPIRE_EVERY))
        {
            prune::older_than(&self.connection, Time::now().before(age), room)?;
            self.last_expiry = Some(Instant::now());
        }
        mac_index::build(connection)
    }

    /// The events that would add a row and change none, with their positions.
    fn new_events<'a>(&self, records: &[&'a Record]) -> rusqlite::Result<Vec<(usize, &'a Event)>> {
        // Outside a transaction, each look would lock and unlock the file.
        let reading = Transaction::new_unchecked(&self.connection, TransactionBehavior::Deferred)?;
        let mut row = reading.prepare_cached("SELECT 1 FROM events WHERE identity = ?")?;
        let mut new = Vec::new();
        for (position, record) in records.iter().enumerate() {
            if let Record::Event(record) = record
                && record.replaces.is_empty()
                && self.identities.get(&record.event.id).is_none()
                && !row.exists([identity(&record.event)])?
            {
                new.push((position, &record.event));
            }
        }
        Ok(new)
    }
}

impl Drop for History {
    /// A file at rest has no log, so it can be copied, and read by users who cannot write its folder.
    fn drop(&mut self) {
        let _ = self.connection.busy_timeout(Duration::ZERO);
        let _ = self.connection.pragma_update(None, "journal_mode", "DELETE");
    }
}

/// The limit lives in the file, so that a command which was not given one does not shrink it.
fn size_limit(connection: &Connection, given: Option<u64>) -> rusqlite::Result<u64> {
    let stored =
        connection.query_row("SELECT value FROM settings WHERE name = 'max_bytes'", [], |row| {
            row.get::<_, i64>(0)
        });
    let stored = stored.optional()?.and_then(|bytes| u64::try_from(bytes).ok());
    if let Some(bytes) = given.filter(|_| given != stored) {
        connection
            .execute("INSERT OR REPLACE INTO settings VALUES ('max_bytes', ?)", [bytes as i64])?;
    }
    let max_bytes = given.or(stored).unwrap_or(DEFAULT_MAX_BYTES);
    let log_bytes = (max_bytes / 16).min(4 << 20) as i64;
    connection.pragma_update(None, "wal_autocheckpoint", log_bytes / 4096)?;
    connection.pragma_update(None, "journal_size_limit", log_bytes)?;
    Ok(max_bytes)
}

/// What tells an event from the others of every run.
fn identity(event: &Event) -> String {
    let ip = event.ip.map(|ip| ip.to_string()).unwrap_or_default();
    let mac = event.mac.map(|mac| mac.to_string()).unwrap_or_default();
    format!("{} {} {ip} {mac} {}", event.time.time.0, event.kind, event.segment_name())
}

/// `renamed` holds this transaction's identities, which count only once it is committed.
fn store_event(
    transaction: &Connection,
    source: Source,
    identities: &Recent<u64, String>,
    renamed: &mut HashMap<u64, String>,
    EventRecord { event, replaces, .. }: &EventRecord,
) -> rusqlite::Result<()> {
    let identity = identity(event);
    let stored_as = |id: u64| renamed.get(&id).or(identities.get(&id));
    // An event whose verdict has changed keeps its row, since its incident may be known by it.
    for id in [&event.id].into_iter().chain(replaces) {
        if let Some(earlier) = stored_as(*id).filter(|earlier| **earlier != identity) {
            if *id == event.id {
                let sql = "UPDATE OR IGNORE events SET identity = ?, time = ?, last_time = 0 WHERE identity = ?";
                transaction.prepare_cached(sql)?.execute(params![
                    identity,
                    event.time.time.0,
                    earlier
                ])?;
            }
            transaction
                .prepare_cached("DELETE FROM events WHERE identity = ?")?
                .execute([earlier])?;
        }
    }
    // In the file, an incident is known by its first event's row; zero stands for the event's own.
    let mut row_of = transaction.prepare_cached("SELECT id FROM events WHERE identity = ?")?;
    let incident = match stored_as(event.incident).filter(|_| event.incident != event.id) {
        Some(first) => row_of.query_row([first], |row| row.get::<_, i64>(0)).optional()?,
        None => None,
    };
    let json = serde_json::to_string(&Event {
        id: 0,
        incident: incident.unwrap_or(0) as u64,
        ..event.clone()
    });
    let json = json.map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?;
    let sql = "INSERT INTO events (identity, time, last_time, severity, json, source) VALUES (?, ?, ?, ?, ?, ?)
               ON CONFLICT DO UPDATE SET last_time = excluded.last_time, severity = excluded.severity, json = excluded.json
               WHERE excluded.last_time >= last_time";
    transaction.prepare_cached(sql)?.execute(params![
        identity,
        event.time.time.0,
        event.last_time.time.0,
        event.severity as u8,
        json,
        source.name()
    ])?;
    renamed.insert(event.id, identity);
    Ok(())
}
