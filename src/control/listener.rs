//! The socket's file: making it, replacing a stale one, and removing it.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use rustix::fs::Mode;
use socket2::{Domain, SockAddr, Socket, Type};

use super::client::connect;
use crate::os::privileges::Identity;
use crate::util::text;

const MODE: u32 = 0o660;
const BACKLOG: i32 = 128;
const MOMENT: Duration = Duration::from_millis(50);

/// Dropping it removes the file, if the monitor's user may.
pub struct Listener {
    pub(super) socket: UnixListener,
    path: PathBuf,
    file: Metadata,
}

impl Listener {
    /// This changes the umask for a moment, so it must come before the first thread.
    pub fn bind(path: &Path, identity: &Identity) -> Result<Self> {
        Self::open(path, identity)
            .with_context(|| format!("--socket cannot listen on {}", text::path(path)))
    }

    fn open(path: &Path, identity: &Identity) -> Result<Self> {
        let address = SockAddr::unix(path)
            .map_err(|_| anyhow!("the path is too long for a socket; 107 bytes fit"))?;
        let _turn = lock_folder(path);
        remove_if_stale(path)?;
        let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
        let usual = rustix::process::umask(Mode::from_raw_mode(0o777 & !MODE));
        let bound = socket.bind(&address);
        rustix::process::umask(usual);
        bound.map_err(explain)?;
        // Nobody can connect before the file has its owner.
        identity.take_over(path);
        socket.listen(BACKLOG)?;
        Ok(Self { socket: socket.into(), path: path.into(), file: path.symlink_metadata()? })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let is_ours =
            |file: Metadata| (file.dev(), file.ino()) == (self.file.dev(), self.file.ino());
        if self.path.symlink_metadata().is_ok_and(is_ours) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Two monitors that start at once must not take each other's new socket for a stale one. Anybody
/// may lock a folder, so after a second it goes on without.
fn lock_folder(path: &Path) -> Option<File> {
    let folder = File::open(std::path::absolute(path).ok()?.parent()?.join(".")).ok()?;
    for _ in 0..20 {
        if folder.try_lock().is_ok() {
            return Some(folder);
        }
        std::thread::sleep(MOMENT);
    }
    None
}

fn remove_if_stale(path: &Path) -> Result<()> {
    let Ok(file) = path.symlink_metadata() else { return Ok(()) };
    ensure!(file.file_type().is_socket(), "what is there is no socket; choose another path");
    match connect(path, MOMENT).map_err(|error| error.kind()) {
        Err(ErrorKind::ConnectionRefused) => fs::remove_file(path).map_err(explain),
        Err(ErrorKind::NotFound) => Ok(()),
        Err(ErrorKind::PermissionDenied) => bail!("another user has it; choose another path"),
        _ => bail!("it is in use; see who with `arpscope status`, or choose another path"),
    }
}

fn explain(error: io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => {
            anyhow!("its folder does not exist; create it, or choose another path")
        }
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            anyhow!("no permission to write in its folder; choose another path")
        }
        _ => error.into(),
    }
}
