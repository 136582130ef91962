//! Adding to the history.

use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rusqlite::{Connection, OptionalExtension, Transaction, TransactionBehavior, params};

use super::column::IpColumn;
use super::file::{self, explain};
use super::{Limits, prune, query, runs, writer};
use crate::model::{BindingRow, Event, Mac, Period, SpanChange, Standing, Time};
use crate::os::privileges::Identity;
use crate::util::{Recent, text};

const DEFAULT_MAX_BYTES: u64 = 512 << 20;
const EXPIRE_EVERY: Duration = Duration::from_hours(1);
const CAPACITY: usize = 32_768;
/// A restart remembers this many unknown devices, the latest.
const MOST_REPORTED: usize = 65_536;

pub enum Record {
    Span(SpanChange),
    /// The time that a monitor has run so far, or that a capture covers.
    Run(Period),
    /// An event as it now stands, and the ids of those that it replaces.
    Event(Box<(Event, Vec<u64>)>),
}

impl Record {
    pub fn event(event: &Event, replaces: &[u64]) -> Self {
        Self::Event(Box::new((event.clone(), replaces.into())))
    }
}

/// What it takes to open a monitor's history again.
#[derive(Clone)]
pub(super) struct Location {
    path: PathBuf,
    limits: Limits,
    socket: Option<PathBuf>,
}

impl Location {
    pub fn open(&self) -> Result<History> {
        let mut history = History::open(&self.path, self.limits, &Identity::default())?;
        history.reserve(self.socket.as_deref())?;
        Ok(history)
    }
}

pub struct History {
    connection: Connection,
    /// Holds the monitor's lock. It must be closed after the connection, so it is declared after it.
    file: File,
    /// Locked while writes fail.
    log: Option<File>,
    pub name: String,
    pub(super) location: Location,
    max_bytes: u64,
    max_age: Option<Duration>,
    last_expiry: Option<Instant>,
    /// What this run's events are stored as, by their ids in this run.
    identities: Recent<u64, String>,
}

impl History {
    /// Opens the history, or creates it.
    pub fn open(path: &Path, limits: Limits, identity: &Identity) -> Result<Self> {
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
                location: Location {
                    path: path.into(),
                    limits: Limits { max_bytes: Some(max_bytes), ..limits },
                    socket: None,
                },
                max_bytes,
                max_age: limits.max_age,
                last_expiry: None,
                identities,
            })
        };
        open().with_context(|| name.clone())
    }

    /// Makes this process the file's only monitor, and leaves word of where readers can ask it.
    pub fn reserve(&mut self, socket: Option<&Path>) -> Result<()> {
        ensure!(
            writer::claim(&self.file),
            "{}: another monitor is already using it; stop that one, or give --db another file",
            self.name
        );
        self.connection.busy_timeout(Duration::from_millis(500))?;
        let socket = socket.map(std::path::absolute).transpose()?;
        self.location.socket.clone_from(&socket);
        if socket != query::socket(&self.connection) {
            // A full disk must not keep the monitor from starting; readers then say that they lag.
            let _ = match socket {
                Some(path) => self.connection.execute(
                    "INSERT OR REPLACE INTO settings VALUES ('socket', ?)",
                    [path.as_os_str().as_bytes()],
                ),
                None => self.connection.execute("DELETE FROM settings WHERE name = 'socket'", []),
            };
        }
        Ok(())
    }

    /// Whether the file or its log has been deleted, moved or replaced since it was opened.
    pub(super) fn is_detached(&self) -> bool {
        let is_elsewhere = |open: &File, path: &Path| match (open.metadata(), path.metadata()) {
            (Ok(open), Ok(there)) => (open.dev(), open.ino()) != (there.dev(), there.ino()),
            // The user that the monitor has become may not be allowed to look.
            (_, there) => there.is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound),
        };
        let is_deleted = |log: &File| log.metadata().is_ok_and(|log| log.nlink() == 0);
        is_elsewhere(&self.file, &self.location.path) || self.log.as_ref().is_some_and(is_deleted)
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

    /// The latest holder of each address, at most `most` of them.
    pub fn holders(&self, most: usize, with_ipv6: bool) -> Result<Vec<BindingRow>> {
        query::holders(&self.connection, most, with_ipv6).with_context(|| self.name.clone())
    }

    /// The MACs that were reported as unknown devices, so that a restart does not repeat them.
    pub fn reported_unknown(&self) -> Result<Vec<Mac>> {
        query::reported_unknown(&self.connection, MOST_REPORTED).with_context(|| self.name.clone())
    }

    /// Storing the same records again changes nothing, so a failed call can be repeated whole.
    pub fn add(&mut self, records: &[Record]) -> Result<()> {
        self.try_add(records).map_err(explain).with_context(|| self.name.clone())
    }

    fn try_add(&mut self, records: &[Record]) -> rusqlite::Result<()> {
        // A row may touch several pages, and the log counts towards the size limit too.
        let rows_at_once = (self.max_bytes >> 16).clamp(16, 8192) as usize;
        for chunk in records.chunks(rows_at_once) {
            prune::to_size(&self.connection, self.max_bytes, rows_at_once)?;
            let transaction =
                self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let mut renamed = Vec::new();
            for record in chunk {
                match record {
                    Record::Span(change) => store_span(&transaction, change)?,
                    Record::Run(run) => runs::store(&transaction, *run)?,
                    Record::Event(event) => store_event(
                        &transaction,
                        &self.identities,
                        &mut renamed,
                        &event.0,
                        &event.1,
                    )?,
                }
            }
            transaction.commit()?;
            renamed.into_iter().for_each(|(id, identity)| self.identities.insert(id, identity));
        }
        if let Some(age) = self
            .max_age
            .filter(|_| self.last_expiry.is_none_or(|last| last.elapsed() > EXPIRE_EVERY))
        {
            prune::older_than(&self.connection, Time::now().before(age), rows_at_once)?;
            self.last_expiry = Some(Instant::now());
        }
        Ok(())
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

fn store_span(transaction: &Transaction<'_>, change: &SpanChange) -> rusqlite::Result<()> {
    let (SpanChange::Seen(row) | SpanChange::Demoted(row)) = change;
    let (ip, segment, start, mac) =
        (IpColumn::from(row.ip), &row.segment.name, row.first_seen.0, row.mac.to_string());
    let standing = match row.standing {
        Standing::Holder | Standing::Former => "holder",
        Standing::Rival => "rival",
        Standing::Forger => "forger",
    };
    if let SpanChange::Demoted(_) = change {
        let sql = "UPDATE spans SET standing = ?5 WHERE ip = ?1 AND segment = ?2 AND first_seen BETWEEN ?3 AND ?6 AND mac = ?4";
        return transaction
            .prepare_cached(sql)?
            .execute(params![ip, segment, start, mac, standing, row.last_seen.0])
            .map(drop);
    }
    let sql = "INSERT INTO spans (ip, segment, first_seen, mac, last_seen, decimals, frames, standing, name)
               VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)
               ON CONFLICT DO UPDATE SET last_seen = max(last_seen, excluded.last_seen), frames = max(frames, excluded.frames),
                   standing = excluded.standing, name = coalesce(excluded.name, name)";
    let (decimals, name) = (row.segment.precision.decimals(), row.name.as_deref());
    let values = params![
        ip,
        segment,
        start,
        mac,
        row.last_seen.0,
        decimals,
        row.frames as i64,
        standing,
        name
    ];
    transaction.prepare_cached(sql)?.execute(values).map(drop)
}

/// `renamed` holds this transaction's identities, which count only once it is committed.
fn store_event(
    transaction: &Transaction<'_>,
    identities: &Recent<u64, String>,
    renamed: &mut Vec<(u64, String)>,
    event: &Event,
    replaces: &[u64],
) -> rusqlite::Result<()> {
    let shown = |value: Option<String>| value.unwrap_or_default();
    let (ip, mac) =
        (shown(event.ip.map(|ip| ip.to_string())), shown(event.mac.map(|mac| mac.to_string())));
    let identity =
        format!("{} {} {ip} {mac} {}", event.time.time.0, event.kind, event.segment_name());
    let stored_as = |id: u64| {
        let in_this_transaction = renamed.iter().rfind(|(renamed, _)| *renamed == id);
        in_this_transaction.map(|(_, identity)| identity).or(identities.get(&id))
    };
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
    let sql = "INSERT INTO events (identity, time, last_time, severity, json) VALUES (?, ?, ?, ?, ?)
               ON CONFLICT DO UPDATE SET last_time = excluded.last_time, severity = excluded.severity, json = excluded.json
               WHERE excluded.last_time >= last_time";
    transaction.prepare_cached(sql)?.execute(params![
        identity,
        event.time.time.0,
        event.last_time.time.0,
        event.severity as u8,
        json
    ])?;
    renamed.push((event.id, identity));
    Ok(())
}
