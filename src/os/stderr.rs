//! Notes on standard error. A live monitor queues them for a thread, because a write to a pipe
//! that nobody reads never returns.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, PipeWriter, Read, Write};
use std::process::Stdio;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use super::health::OutputHealth;
use super::{systemd, terminal};
use crate::util::text;

const QUEUE: usize = 1024;
const LONGEST_LINE: u64 = 4096;
const FLUSH_LIMIT: Duration = Duration::from_millis(500);

static QUEUED: Mutex<Option<Queued>> = Mutex::new(None);
static DROPPED: AtomicU64 = AtomicU64::new(0);

struct Queued {
    lines: Sender<Vec<u8>>,
    /// What is written here joins the queue.
    for_programs: PipeWriter,
    writer: JoinHandle<()>,
}

/// Says something on standard error, or on the screen while that is up.
pub fn note(message: impl Display) {
    say(libc::LOG_INFO, message);
}

/// The same for a failure, which the journal shows as an error.
pub fn note_failure(message: impl Display) {
    say(libc::LOG_ERR, message);
}

fn say(priority: i32, message: impl Display) {
    let lines: Vec<String> = message.to_string().lines().map(text::clean).collect();
    if terminal::show_note(&lines.join(" ")) {
        return;
    }
    let is_journal = systemd::is_journal(io::stderr());
    let prefix = if is_journal { systemd::priority_prefix(priority) } else { String::new() };
    let note = format!("{prefix}arpscope: {}\n", lines.join(&format!("\n{prefix}")));
    let queue = queued().as_ref().map(|queued| queued.lines.clone());
    match queue {
        Some(queue) => enqueue(&queue, note.into_bytes()),
        None => drop(io::stderr().write_all(note.as_bytes())),
    }
}

/// From now on no note waits for the reader. This starts threads: drop privileges first.
pub fn start_queueing(health: OutputHealth) -> io::Result<()> {
    let (lines, waiting) = crossbeam_channel::bounded(QUEUE);
    let (from_programs, for_programs) = io::pipe()?;
    let queue = lines.clone();
    super::spawn("program output", move || {
        let (mut output, mut line) = (BufReader::new(from_programs), Vec::new());
        while output.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).is_ok_and(|n| n > 0) {
            enqueue(&queue, std::mem::take(&mut line));
        }
    })?;
    let writer = super::spawn("notes", move || write(&waiting, &health))?;
    *queued() = Some(Queued { lines, for_programs, writer });
    Ok(())
}

/// Where a program that we start writes. Standard output carries our own results, and a full
/// screen has no room for anything else.
pub fn for_program() -> io::Result<Stdio> {
    Ok(match &*queued() {
        _ if terminal::is_showing() => Stdio::null(),
        Some(queued) => queued.for_programs.try_clone()?.into(),
        None => io::stderr().into(),
    })
}

/// Gives the queued notes a moment to be written, before the process ends.
pub fn flush() {
    let writer = queued().take().map(|queued| queued.writer);
    writer.and_then(|writer| super::join_by(writer, Instant::now() + FLUSH_LIMIT));
}

fn write(waiting: &Receiver<Vec<u8>>, health: &OutputHealth) {
    for line in waiting {
        let _ = health.watch(|| io::stderr().write_all(&line));
        if waiting.is_empty() && DROPPED.load(Relaxed) > 0 {
            let lines = text::count(DROPPED.swap(0, Relaxed), "line");
            note_failure(format!("standard error was read too slowly, and lacks {lines}"));
        }
    }
}

fn enqueue(queue: &Sender<Vec<u8>>, line: Vec<u8>) {
    DROPPED.fetch_add(queue.try_send(line).is_err().into(), Relaxed);
}

fn queued() -> MutexGuard<'static, Option<Queued>> {
    QUEUED.lock().unwrap_or_else(PoisonError::into_inner)
}
