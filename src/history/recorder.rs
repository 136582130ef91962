//! The monitor's writing thread. It batches, notes that the monitor runs, and rides out a full disk
//! or a file that is locked or gone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Result, ensure};
use crossbeam_channel::{Receiver, Sender};

use super::write::Location;
use super::{History, Record};
use crate::model::{Period, Time};
use crate::os::health::OutputHealth;
use crate::os::{note, note_failure};
use crate::util::text;

/// Records are gathered for this long, so that a burst is one transaction.
const GATHER: Duration = Duration::from_millis(100);
const RETRY_AFTER: Duration = Duration::from_secs(1);
const LOOK_EVERY: Duration = Duration::from_secs(5);
/// Without other writes, the run is noted this often.
const NOTE_RUN_EVERY: Duration = Duration::from_mins(5);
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
    thread: JoinHandle<Result<()>>,
}

impl Recorder {
    pub fn start(history: History, is_live: bool, health: OutputHealth) -> std::io::Result<Self> {
        let ((events, queued_events), (spans, queued_spans)) =
            (crossbeam_channel::unbounded(), crossbeam_channel::unbounded());
        let state =
            Arc::new(State { lost: AtomicU64::new(0), health, is_closing: AtomicBool::new(false) });
        let (shared, now) = (state.clone(), Time::now());
        let mut file = FollowedFile {
            name: history.name.clone(),
            location: history.location.clone(),
            open: Some(history),
            run: is_live.then_some(Period { first: now, last: now }),
            run_noted: Time::NEVER,
        };
        let thread = crate::os::spawn("history", move || {
            write(&mut file, &[queued_events, queued_spans], &shared)
        })?;
        Ok(Self { queues: [events, spans], state, thread })
    }

    /// A patient caller waits for room, as long as the writing works.
    pub fn send(&self, record: Record, is_patient: bool) {
        let (queue, most) = match record {
            Record::Event(_) | Record::Run(_) => (&self.queues[0], MAX_EVENTS),
            Record::Span(_) => (&self.queues[1], MAX_SPANS),
        };
        while is_patient && queue.len() >= most && !self.state.health.has_failed() {
            thread::sleep(GATHER / 10);
        }
        if queue.len() >= most || queue.send(record).is_err() {
            self.state.lost.fetch_add(1, Relaxed);
        }
    }

    /// Writes what is waiting, and fails if anything was lost.
    pub fn finish(self) -> Result<()> {
        self.state.is_closing.store(true, Relaxed);
        drop(self.queues);
        self.thread.thread().unpark();
        crate::os::joined(self.thread.join())
    }
}

/// The history at a path, whatever file is there.
struct FollowedFile {
    name: String,
    location: Location,
    open: Option<History>,
    /// Live only.
    run: Option<Period>,
    run_noted: Time,
}

impl FollowedFile {
    fn add(&mut self, records: &[Record], now: Time, is_closing: bool) -> Result<()> {
        if let Some(history) = self.open.take_if(|history| history.is_detached()) {
            history.close_detached();
            note_failure(format!(
                "{}: the history was deleted, moved or replaced; recording goes on at this path, without what the old file held",
                self.name
            ));
            (self.run, self.run_noted) =
                (self.run.map(|_| Period { first: now, last: now }), Time::NEVER);
        }
        if let Some(run) = &mut self.run {
            // The host has slept, or its clock has been set.
            let first = if run.last.within(NOTE_RUN_EVERY, now) { run.first } else { now };
            *run = Period { first, last: now };
        }
        let history = match &mut self.open {
            Some(history) => history,
            None => self.open.insert(self.location.open()?),
        };
        let is_due =
            is_closing || !records.is_empty() || !self.run_noted.within(NOTE_RUN_EVERY, now);
        if let Some(run) = self.run.filter(|_| is_due) {
            history.add(&[Record::Run(run)])?;
            self.run_noted = now;
        }
        history.add(records)
    }

    fn show_stalled(&self, is_stalled: bool) {
        self.open.iter().for_each(|history| history.show_stalled(is_stalled));
    }
}

fn write(history: &mut FollowedFile, queues: &[Receiver<Record>; 2], state: &State) -> Result<()> {
    let mut batch = Vec::new();
    loop {
        let is_closing = state.is_closing.load(Relaxed);
        if batch.is_empty() {
            batch.extend(queues.iter().flat_map(|queue| queue.try_iter().take(MAX_EVENTS)));
        }
        match history.add(&batch, Time::now(), is_closing) {
            Ok(()) => {
                batch.clear();
                if state.health.recover() {
                    history.show_stalled(false);
                    note(format!("{}: writing has resumed", history.name));
                }
            }
            Err(error) => {
                history.show_stalled(true);
                if state.health.fail(format!("{error:#}")) {
                    note_failure(format!(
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
            let _ = either.ready_timeout(LOOK_EVERY);
            thread::park_timeout(GATHER);
        }
    }
    let lost = state.lost.load(Relaxed);
    ensure!(lost == 0, "{}: {} could not be stored", history.name, text::count(lost, "record"));
    Ok(())
}
