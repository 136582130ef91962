//! Keeping a query current. A monitor writes last-heard times seldom, to spare the disk, but it
//! writes them whenever someone opens its history. That takes no socket, and no right but to read.

use std::ffi::OsString;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use rusqlite::Connection;
use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

use super::marks::{self, Mark};
use super::writer;
use crate::model::Time;

/// However many readers come, the monitor writes for them only this often.
const REST: Duration = Duration::from_millis(200);
const LOOK_EVERY: Duration = Duration::from_millis(10);
const PATIENCE: Duration = Duration::from_secs(10);

pub struct Readers {
    inotify: OwnedFd,
    name: OsString,
}

impl Readers {
    /// Watches the folder, because the file may be replaced.
    pub fn of(path: &Path) -> io::Result<Self> {
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let inotify = inotify::init(CreateFlags::CLOEXEC)?;
        inotify::add_watch(&inotify, path.parent().unwrap_or(&path), WatchFlags::OPEN)?;
        Ok(Self { inotify, name: path.file_name().unwrap_or_default().into() })
    }

    /// Calls `save` for each reader, for as long as the process runs.
    pub fn serve(self, save: impl Fn()) {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let (mut events, mut has_reader) =
            (inotify::Reader::new(&self.inotify, &mut buffer), false);
        loop {
            match events.next() {
                // An event without a name may say that others were lost.
                Ok(event) => {
                    let name = event.file_name().map(|name| name.to_bytes());
                    has_reader |= name.is_none_or(|name| name == self.name.as_bytes());
                }
                Err(rustix::io::Errno::INTR) => {}
                Err(_) => return,
            }
            if events.is_buffer_empty() && std::mem::take(&mut has_reader) {
                save();
                sleep(REST);
            }
        }
    }
}

/// For a reader that opened the file at the time `opened`. False if the monitor has not written in time.
pub fn await_monitor(connection: &Connection, path: &Path, opened: Time) -> bool {
    let is_current = || {
        let current = marks::get(connection, Mark::Current);
        current.is_some_and(|time| (opened..=opened.after(PATIENCE)).contains(&time))
    };
    let looks = 0..PATIENCE.as_millis() / LOOK_EVERY.as_millis();
    looks.take_while(|_| !writer::is_stalled(path)).any(|_| {
        sleep(LOOK_EVERY);
        is_current()
    })
}
