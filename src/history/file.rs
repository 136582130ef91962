//! Making sure that a file is a history of ours before anything is done to it.

use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags, Transaction, TransactionBehavior};

use super::{mac_index, runs};

/// "ARPS"
const APPLICATION_ID: u32 = 0x4152_5053;
const VERSION: u32 = 4;
const SCHEMA: &str = include_str!("schema.sql");
/// Each takes a file to the next format.
const MIGRATIONS: [&str; VERSION as usize - 1] = [
    include_str!("to_format_2.sql"),
    include_str!("to_format_3.sql"),
    include_str!("to_format_4.sql"),
];
const PATIENCE: Duration = Duration::from_secs(5);
const UNTOUCHED: &str = "it was left untouched";

/// Reads the header as plain bytes: opening a database may already change it. This must come
/// before SQLite opens the file, because closing any descriptor drops the process's locks on it.
pub fn check_header(path: &Path) -> Result<()> {
    if path.is_dir() {
        bail!("this is a folder; give --db the name of a file in it");
    }
    let mut header = Vec::new();
    File::open(path)
        .context("cannot open it; a history is only for its owner and its group, so use sudo or join that group")?
        .take(100)
        .read_to_end(&mut header)?;
    let word = |offset: usize| header.get(offset..)?.first_chunk().copied().map(u32::from_be_bytes);
    match (word(68), word(60)) {
        _ if header.is_empty() => Ok(()),
        (Some(id), Some(version)) if header.starts_with(b"SQLite format 3\0") => {
            check_identity(id, version)
        }
        _ => bail!(
            "this is not an arpscope history, or its header is damaged; {UNTOUCHED}. Give --db another file"
        ),
    }
}

fn check_identity(id: u32, version: u32) -> Result<()> {
    if id != APPLICATION_ID || version == 0 {
        bail!("this SQLite file belongs to another program; {UNTOUCHED}. Give --db another file");
    }
    if version > VERSION {
        bail!(
            "a newer arpscope wrote it (format {version}; this one knows up to {VERSION}); {UNTOUCHED}. Upgrade arpscope"
        );
    }
    Ok(())
}

pub fn open_to_read(path: &Path) -> Result<Connection> {
    let mut connection = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    if connection.pragma_query(None, "page_count", |_| Ok(())).is_err_and(|error| is_denied(&error))
    {
        connection = connect_at_rest(&path.canonicalize()?)?;
    }
    if is_blank(&connection)? {
        bail!("the file is empty; fill it with `monitor --db`, `analyze --db` or `import`");
    }
    Ok(connection)
}

pub fn open_to_write(path: &Path) -> Result<Connection> {
    let connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    if is_blank(&connection)? {
        let created = connection.execute_batch(&format!(
            "PRAGMA auto_vacuum = INCREMENTAL; BEGIN IMMEDIATE; {SCHEMA} {} COMMIT;",
            MIGRATIONS.concat()
        ));
        created.map_err(explain)?;
    }
    let verdict: String =
        connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0)).map_err(explain)?;
    if verdict != "ok" {
        return Err(damaged(verdict.lines().last().unwrap_or_default()));
    }
    migrate(&connection).map_err(explain)?;
    // With a write-ahead log, readers and the writer do not block each other. If someone holds a
    // lock just now, the older journal serves.
    let _ = connection.pragma_update(None, "journal_mode", "WAL");
    // The read opens the log's files while we still have the privilege to.
    let setup =
        "PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY; SELECT count(*) FROM settings;";
    connection.execute_batch(setup).map_err(explain)?;
    mac_index::build(&connection).map_err(explain)?;
    Ok(connection)
}

fn migrate(connection: &Connection) -> rusqlite::Result<()> {
    let version =
        || connection.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0));
    if version()? == VERSION {
        return Ok(());
    }
    let transaction = Transaction::new_unchecked(connection, TransactionBehavior::Immediate)?;
    // Another program may have done it while we waited for the lock.
    let version = version()? as usize;
    if !runs::has_table(connection)? {
        runs::count_gaps_from(&transaction, "SELECT max(last_seen) FROM spans")?;
    }
    // A file of format 2 may lack what that migration adds, and it can be repeated.
    let done = if version <= 2 { 0 } else { version - 1 };
    MIGRATIONS.iter().skip(done).try_for_each(|step| transaction.execute_batch(step))?;
    transaction.commit()
}

fn connect(path: &Path, access: OpenFlags) -> Result<Connection> {
    // An absolute path cannot be mistaken for a URI or for ":memory:".
    let connection = Connection::open_with_flags(
        std::path::absolute(path)?,
        access | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    );
    let connection = connection.map_err(explain)?;
    connection.busy_timeout(PATIENCE)?;
    Ok(connection)
}

/// To read a file in WAL mode, SQLite wants to create a log and its index beside it, which takes
/// the right to write the folder. A writer keeps both, so if one is missing there is nobody to take
/// turns with, and the file can be read without locks.
fn connect_at_rest(path: &Path) -> Result<Connection> {
    let [log, index, journal] =
        ["-wal", "-shm", "-journal"].map(|ending| beside(path, ending).metadata().ok());
    if journal.is_some_and(|journal| journal.len() > 0) {
        bail!(
            "a write to it was cut short; start the monitor on it again, or open it once with sqlite3 as its owner"
        );
    }
    let has_log = log.as_ref().is_some_and(|log| log.len() > 0);
    if (log.is_some() && index.is_some()) || (has_log && File::open(beside(path, "-wal")).is_err())
    {
        bail!(
            "its newest part is in the -wal and -shm files beside it, which this user cannot read; \
             give them the history's own permissions"
        );
    }
    // `immutable` would pass over the log. An exclusive reader keeps the log's index in memory.
    let parameter = if has_log { "vfs=unix-none" } else { "immutable=1" };
    let name = percent_encode(path.as_os_str().as_bytes(), NON_ALPHANUMERIC);
    let access = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let open = || {
        let connection = Connection::open_with_flags(format!("file:{name}?{parameter}"), access)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        connection.pragma_update(None, "locking_mode", "EXCLUSIVE")?;
        Ok(connection)
    };
    open().map_err(explain)
}

pub fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

fn is_denied(error: &rusqlite::Error) -> bool {
    matches!(
        error.sqlite_error_code(),
        Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen | ErrorCode::PermissionDenied)
    )
}

/// Also checks the identity again, because the log may hold a newer header than the file.
fn is_blank(connection: &Connection) -> Result<bool> {
    let pragma = |name| {
        connection
            .pragma_query_value(None, name, |row| row.get::<_, i64>(0))
            .map(|value| value as u32)
            .map_err(explain)
    };
    if pragma("page_count")? == 0 {
        return Ok(true);
    }
    check_identity(pragma("application_id")?, pragma("user_version")?).map(|()| false)
}

pub fn explain(error: rusqlite::Error) -> anyhow::Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull) => anyhow!("the disk is full; free some space"),
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            anyhow!("another program has locked it; close that program")
        }
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => damaged(&error.to_string()),
        _ if is_denied(&error) => {
            anyhow!("{error}; check the permissions of the file and its folder")
        }
        _ => anyhow!(
            "{error}; check the disk's free space, and the permissions of the file and its folder"
        ),
    }
}

pub fn damaged(detail: &str) -> anyhow::Error {
    anyhow!(
        "the history is damaged ({detail}); {UNTOUCHED}. Move it aside, or salvage it with sqlite3's .recover"
    )
}
