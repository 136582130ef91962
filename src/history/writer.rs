//! What a reader can learn of the monitor that writes a history. The signs are locks: they cost no
//! write, work on a full disk, and end with the monitor however it ends.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use super::file::beside;

/// A reader's look holds the lock for an instant, so a monitor tries this often.
const TRIES: u32 = 20;
const PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Writer {
    None,
    /// It has locked the file.
    Running,
    /// It has locked the write-ahead log too, to say that its writes fail.
    Stalled,
}

impl Writer {
    /// This must come before SQLite opens the file, as `check_header` must.
    pub(super) fn of(path: &Path) -> Self {
        if !File::open(path).is_ok_and(is_locked) {
            Self::None
        } else if is_stalled(path) {
            Self::Stalled
        } else {
            Self::Running
        }
    }
}

fn is_locked(file: File) -> bool {
    matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock))
}

pub(super) fn is_stalled(path: &Path) -> bool {
    open_log(path).is_some_and(is_locked)
}

/// SQLite takes no lock on its log, so closing this drops none.
pub(super) fn open_log(path: &Path) -> Option<File> {
    File::open(beside(&path.canonicalize().ok()?, "-wal")).ok()
}

/// False if another monitor has the file. A file system without locks keeps nobody out.
pub(super) fn claim(file: &File) -> bool {
    (0..TRIES).any(|attempt| {
        if attempt > 0 {
            std::thread::sleep(PAUSE);
        }
        !matches!(file.try_lock(), Err(TryLockError::WouldBlock))
    })
}
