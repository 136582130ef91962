//! The monitor's writing thread: it batches, and rides out a full disk or a locked file.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use super::{History, Record};
use crate::os::health::OutputHealth;
use crate::util::text;

/// Records are gathered for this long, so that a burst is one transaction.
const GATHER: Duration = Duration::from_millis(100);
const RETRY_AFTER: Duration = Duration::from_secs(1);
/// The most spans, and the most events, that wait to be written.
const MAX_SPANS: usize = 65_536;
const MAX_EVENTS: usize = 8192;

struct State {
    lost: AtomicU64,
    health: OutputHealth,
    is_closing: AtomicBool,
}

pub struct Recorder {
    /// Events have their own queue, so that a flood of spans cannot hold them up.
    queues: [Sender<Record>; 2],
    state: Arc<State>,
    thread: JoinHandle<()>,
}

impl Recorder {
    pub fn start(history: History, health: OutputHealth) -> std::io::Result<Self> {
        let ((events, queued_events), (spans, queued_spans)) =
            (crossbeam_channel::unbounded(), crossbeam_channel::unbounded());
        let state =
            Arc::new(State { lost: AtomicU64::new(0), health, is_closing: AtomicBool::new(false) });
        let shared = state.clone();
        let thread = crate::os::spawn("history", move || {
            write(history, &[queued_events, queued_spans], &shared)
        })?;
        Ok(Self { queues: [events, spans], state, thread })
    }

    /// A patient caller waits for room, as long as the writing works.
    pub fn send(&self, record: Record, is_patient: bool) {
        let (queue, most) = match record {
            Record::Event(_) => (&self.queues[0], MAX_EVENTS),
            Record::Span(_) => (&self.queues[1], MAX_SPANS),
        };
        while is_patient && queue.len() >= most && !self.state.health.has_failed() {
            thread::sleep(GATHER / 10);
        }
        if queue.len() >= most || queue.send(record).is_err() {
            self.state.lost.fetch_add(1, Relaxed);
        }
    }

    /// Writes what is waiting.
    pub fn finish(self) {
        self.state.is_closing.store(true, Relaxed);
        drop(self.queues);
        self.thread.thread().unpark();
        crate::os::joined(self.thread.join());
    }
}

fn write(mut history: History, queues: &[Receiver<Record>; 2], state: &State) {
    let mut batch = Vec::new();
    loop {
        let is_closing = state.is_closing.load(Relaxed);
        if batch.is_empty() {
            batch.extend(queues.iter().flat_map(|queue| queue.try_iter().take(MAX_EVENTS)));
        }
        match history.add(&batch) {
            Ok(()) => {
                batch.clear();
                if state.health.recover() {
                    history.show_stalled(false);
                    crate::os::note(format!("{}: writing has resumed", history.name));
                }
            }
            Err(error) => {
                history.show_stalled(true);
                if state.health.fail(format!("{error:#}")) {
                    crate::os::note_failure(format!(
                        "cannot write the history: {error:#}. Monitoring goes on, and writing resumes by itself"
                    ));
                }
                if is_closing {
                    state.lost.fetch_add(
                        (batch.len() + queues[0].len() + queues[1].len()) as u64,
                        Relaxed,
                    );
                    break;
                }
                thread::park_timeout(RETRY_AFTER);
                continue;
            }
        }
        if queues.iter().all(Receiver::is_empty) {
            if is_closing {
                break;
            }
            let mut either = crossbeam_channel::Select::new();
            for queue in queues {
                either.recv(queue);
            }
            either.ready();
            thread::park_timeout(GATHER);
        }
    }
    let lost = state.lost.load(Relaxed);
    if lost > 0 {
        crate::os::note(format!(
            "{}: {} could not be stored",
            history.name,
            text::count(lost, "record")
        ));
    }
}
