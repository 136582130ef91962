//! What every part may ask of the process: threads, signals, the terminal, privileges and text files.

pub mod health;
pub mod privileges;
pub mod stderr;
pub mod stop;
pub mod systemd;
pub mod terminal;
pub mod textfile;

use std::io::{self, ErrorKind};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

pub use stderr::{note, note_failure};

pub fn is_disk_full(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded))
}

pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    thread::Builder::new().name(name.into()).spawn(work)
}

pub fn joined<T>(result: thread::Result<T>) -> T {
    result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Waits for a thread that may hang. `None` if it has not ended by the deadline.
pub fn join_by<T>(thread: JoinHandle<T>, deadline: Instant) -> Option<T> {
    while !thread.is_finished() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(2));
    }
    thread.is_finished().then(|| joined(thread.join()))
}

/// Unlike the time that passes, this does not grow when other programs keep the host busy.
pub fn cpu_time_of<T>(work: impl FnOnce() -> T) -> (T, std::time::Duration) {
    let used = || rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    let (before, result) = (used(), work());
    (result, (used() - before).try_into().unwrap_or_default())
}
