//! Running as a systemd service: readiness, the journal, restarts and the sandbox.

use std::env;
use std::io;
use std::os::fd::AsFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::Path;

use crate::model::Severity;

/// `EX_TEMPFAIL`. The unit restarts after this status, and not after 2.
pub const TRY_AGAIN: u8 = 75;
pub const NOTIFY_SOCKET: &str = "NOTIFY_SOCKET";
const JOURNAL_SYSLOG: &str = "/run/systemd/journal/dev-log";
/// `PrivateTmp` and `ProtectHome` hide what these hold.
const HIDDEN: [&str; 5] = ["/tmp", "/var/tmp", "/home", "/root", "/run/user"];

/// A failure that lies with the host's state, such as an interface that is not there yet.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct MayPass(#[from] anyhow::Error);

/// Tells a waiting `systemctl start` that the monitor runs (sd_notify(3)).
pub fn notify_ready() -> io::Result<()> {
    let Some(socket) = env::var_os(NOTIFY_SOCKET) else { return Ok(()) };
    let address = match socket.as_bytes().strip_prefix(b"@") {
        Some(name) => SocketAddr::from_abstract_name(name)?,
        None => SocketAddr::from_pathname(socket)?,
    };
    UnixDatagram::unbound()?.send_to_addr(b"READY=1", &address).map(drop)
}

/// Whether systemd waits for this process, and may start it again.
pub fn is_supervising() -> bool {
    env::var_os(NOTIFY_SOCKET).is_some()
}

/// Children inherit the variable, so it counts only if it names this very stream (systemd.exec(5)).
pub fn is_journal(stream: impl AsFd) -> bool {
    let identity = || rustix::fs::fstat(&stream).map(|it| format!("{}:{}", it.st_dev, it.st_ino));
    env::var("JOURNAL_STREAM").is_ok_and(|named| identity() == Ok(named))
}

pub fn is_journal_socket(socket: &Path) -> bool {
    socket.canonicalize().is_ok_and(|socket| socket == Path::new(JOURNAL_SYSLOG))
}

pub fn priority(severity: Severity) -> i32 {
    match severity {
        Severity::Info => libc::LOG_INFO,
        Severity::Notice => libc::LOG_NOTICE,
        Severity::Warning => libc::LOG_WARNING,
        Severity::Critical => libc::LOG_CRIT,
    }
}

/// The journal takes this off the start of a line, and files the line under it.
pub fn priority_prefix(priority: i32) -> String {
    format!("<{priority}>")
}

/// The service can write in its own temporary folder, but nobody else finds the file, and it is
/// deleted when the service stops. Returns the folder to use instead.
pub fn instead_of_private(path: &Path) -> Option<String> {
    env::var("STATE_DIRECTORY")
        .ok()
        .filter(|_| HIDDEN.iter().any(|hidden| path.starts_with(hidden)))
}

/// What the unit's sandbox has to do with a failure, which the system's own error does not say.
pub fn sandbox_hint(error: &anyhow::Error) -> Option<String> {
    let folder = env::var("STATE_DIRECTORY").ok()?;
    let words = format!("{error:#}");
    let names = |hidden: &&str| {
        words.split([' ', '\'', '@']).any(|word| Path::new(word).starts_with(hidden))
    };
    let is_read_only = |cause: &io::Error| cause.kind() == io::ErrorKind::ReadOnlyFilesystem;
    let refusal = match HIDDEN.into_iter().find(names) {
        Some(hidden) => format!("hides {hidden}"),
        None if error.chain().filter_map(|cause| cause.downcast_ref()).any(is_read_only) => {
            "makes that folder read-only".into()
        }
        None => return None,
    };
    Some(format!(
        "The service's sandbox {refusal}. Keep files that it reads under /etc, programs under \
         /usr/local, and files that it writes in {folder}."
    ))
}
