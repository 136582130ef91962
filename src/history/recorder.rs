//! The monitor's writing thread. It rides out a full disk, or a file that is locked or gone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Result, ensure};
use crossbeam_channel::{Receiver, Select, Sender, unbounded};

use super::backlog::{Backlog, Due, MAX_EVENTS};
use super::{FollowedHistory, Record};
use crate::model::{KnownDevice, Time};
use crate::os::health::OutputHealth;
use crate::os::{note, note_failure};
use crate::util::text;

/// Records are gathered for this long, so that a burst is one transaction.
const GATHER: Duration = Duration::from_millis(50);
const RETRY_AFTER: Duration = Duration::from_secs(1);
const LOOK_EVERY: Duration = Duration::from_secs(5);
/// The most spans that wait for a place in the backlog.
const MAX_SPANS: usize = 65_536;

struct State {
    lost: AtomicU64,
    health: OutputHealth,
    is_closing: AtomicBool,
}

/// Takes records from any thread.
#[derive(Clone)]
pub struct Outbox {
    /// Events and alerts have their own queue, so that a flood of spans cannot hold them up.
    queues: [Sender<Record>; 2],
    state: Arc<State>,
}

pub struct Recorder {
    outbox: Outbox,
    thread: JoinHandle<Result<()>>,
}

impl Outbox {
    pub fn send(&self, record: Record) {
        self.queue(record, false);
    }

    fn queue(&self, record: Record, is_patient: bool) {
        let (queue, most) = match record {
            Record::Span(_) | Record::OwnMac(_) | Record::Current(_) => {
                (&self.queues[1], MAX_SPANS)
            }
            _ => (&self.queues[0], MAX_EVENTS),
        };
        while is_patient && queue.len() >= most && !self.state.health.has_failed() {
            thread::sleep(GATHER / 10);
        }
        let is_data = record.is_data();
        if queue.len() >= most || queue.send(record).is_err() {
            self.state.lost.fetch_add(is_data.into(), Relaxed);
        }
    }
}

impl Recorder {
    /// `on_reader` must see to it that everything heard so far is sent, and `Record::Current` after it.
    pub fn start(
        mut history: FollowedHistory,
        health: OutputHealth,
        on_reader: impl Fn() + Send + 'static,
        on_accept: impl Fn(Vec<KnownDevice>) + Send + 'static,
    ) -> std::io::Result<Self> {
        let ((events, queued_events), (spans, queued_spans)) = (unbounded(), unbounded());
        let state =
            Arc::new(State { lost: AtomicU64::new(0), health, is_closing: AtomicBool::new(false) });
        if let Some(readers) = history.readers.take() {
            crate::os::spawn("readers", move || readers.serve(on_reader))?;
        }
        let shared = state.clone();
        let thread = crate::os::spawn("history", move || {
            write(&mut history, &[queued_events, queued_spans], &shared, on_accept)
        })?;
        Ok(Self { outbox: Outbox { queues: [events, spans], state }, thread })
    }

    pub fn outbox(&self) -> Outbox {
        self.outbox.clone()
    }

    /// A patient caller waits for room, as long as the writing works.
    pub fn send(&self, record: Record, is_patient: bool) {
        self.outbox.queue(record, is_patient);
    }

    /// Has everything written now. It is for when the workers have finished.
    pub fn flush(&self) {
        self.send(Record::Current(Time::now()), true);
    }

    /// Writes what is waiting, and fails if anything was lost.
    pub fn finish(self) -> Result<()> {
        // It also answers a reader that comes while the file is being closed.
        self.send(Record::Current(Time::now().after(RETRY_AFTER)), true);
        self.outbox.state.is_closing.store(true, Relaxed);
        self.thread.thread().unpark();
        crate::os::joined(self.thread.join())
    }
}

fn write(
    history: &mut FollowedHistory,
    queues: &[Receiver<Record>; 2],
    state: &State,
    on_accept: impl Fn(Vec<KnownDevice>),
) -> Result<()> {
    let mut backlog = Backlog::default();
    loop {
        let (is_closing, now) = (state.is_closing.load(Relaxed), Time::now());
        // Spans first: a `Current` among them must find the events that were sent before it.
        for (queue, room) in queues.iter().zip(backlog.room()).rev() {
            queue.try_iter().take(room).for_each(|record| backlog.push(record, now));
        }
        // `accept` waits as a reader does, so this comes before the `Current` that releases it.
        history.accepted_anew().into_iter().for_each(&on_accept);
        let due = if is_closing { Due::All } else { backlog.due(now) };
        if let Err(error) = history.add(backlog.records(due), now) {
            history.show_stalled(true);
            backlog.mark_failed();
            if state.health.fail(format!("{error:#}")) {
                note_failure(format!(
                    "cannot write the history: {error:#}. Monitoring goes on, and writing resumes by itself"
                ));
            }
            if is_closing {
                let queued = queues.iter().flat_map(Receiver::try_iter).filter(Record::is_data);
                let held = backlog.records(Due::All).into_iter().flatten();
                let lost = queued.count() + held.filter(|record| record.is_data()).count();
                state.lost.fetch_add(lost as u64, Relaxed);
                break;
            }
            thread::park_timeout(RETRY_AFTER);
            continue;
        }
        backlog.mark_written(due);
        if state.health.recover() {
            history.show_stalled(false);
            note(format!("{}: writing has resumed", history.name));
        }
        if queues.iter().all(Receiver::is_empty) {
            if is_closing {
                break;
            }
            let mut either = Select::new();
            queues.iter().for_each(|queue| _ = either.recv(queue));
            let _ = either.ready_timeout(if backlog.is_empty() { LOOK_EVERY } else { RETRY_AFTER });
            thread::park_timeout(GATHER);
        }
    }
    let lost = state.lost.load(Relaxed);
    ensure!(lost == 0, "{}: {} could not be stored", history.name, text::count(lost, "record"));
    Ok(())
}
