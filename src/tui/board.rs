//! What there is to show. The lock is held only to change it or to copy a few pointers.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::host_list::{Arrangement, HostList};
use super::rate::Rate;
use crate::audit::neighbors::Row;
use crate::capture::file::Outcome;
use crate::capture::{Batch, FrameLog};
use crate::control::EventLog;
use crate::model::{BindingRow, Device, Entry, Severity, Time};
use crate::pipeline::Source;
use crate::report::audit::Audit;
use crate::report::incident::{self, Incident};
use crate::report::providers::Lists;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress {
    Listening,
    Reading,
    Read { is_whole: bool },
}

#[derive(Clone)]
pub struct Snapshot {
    pub names: Arc<[String]>,
    pub progress: Progress,
    pub hosts: Arc<HostList>,
    pub devices: Arc<Vec<Device>>,
    pub events: Arc<EventLog>,
    pub frames: Arc<FrameLog>,
    pub audit: Option<Arc<Audit>>,
    pub neighbors: Arc<Vec<Row>>,
    pub providers: Arc<Lists>,
    pub rate: Rate,
    pub dropped: u64,
    /// Hosts first heard after this are marked as new.
    pub new_after: Time,
    /// When it is drawn, or the end of a capture. Times of any other day get their date.
    pub now: Time,
}

impl Snapshot {
    pub fn is_live(&self) -> bool {
        self.progress == Progress::Listening
    }

    /// The incidents of notice and above, the worst and largest first.
    pub fn incidents(&self) -> Vec<Incident<'_>> {
        incident::group(self.events.iter().filter(|event| event.severity > Severity::Info))
    }

    pub fn is_going_on(&self, incident: &Incident<'_>) -> bool {
        self.is_live() && incident.events.iter().any(|event| self.events[&event.id].is_open())
    }

    /// What the banner shows: live, an alarm that is going on comes before any that has ended.
    /// Among mere notices it is the latest.
    pub fn headline<'a, 'b>(&self, incidents: &'a [Incident<'b>]) -> Option<&'a Incident<'b>> {
        let mut alarms = incidents.iter().filter(|each| each.lead.severity >= Severity::Warning);
        let going_on = alarms.clone().find(|alarm| self.is_going_on(alarm));
        going_on.or(alarms.next()).or(incidents.iter().max_by_key(|each| each.lead.id))
    }
}

struct State {
    snapshot: Snapshot,
    rows: Vec<Arc<Vec<BindingRow>>>,
    arrangement: Arrangement,
}

/// A signal that stays raised until it is taken, however often it is given.
struct Flag(Sender<()>, Receiver<()>);

impl Flag {
    fn new() -> Self {
        let (raise, raised) = bounded(1);
        Self(raise, raised)
    }

    fn raise(&self) {
        let _ = self.0.try_send(());
    }
}

pub struct Board {
    state: Mutex<State>,
    least: Severity,
    changed: Flag,
    needs_arranging: Flag,
    arranged: Flag,
}

impl Board {
    pub fn new(names: &[String], source: Source, least: Severity) -> Self {
        let snapshot = Snapshot {
            names: names.into(),
            progress: if source == Source::Wire { Progress::Listening } else { Progress::Reading },
            hosts: Arc::default(),
            devices: Arc::default(),
            events: Arc::default(),
            frames: Arc::default(),
            audit: None,
            neighbors: Arc::default(),
            providers: Arc::default(),
            rate: Rate::default(),
            dropped: 0,
            new_after: Time::FOREVER,
            now: Time::default(),
        };
        let state =
            Mutex::new(State { snapshot, rows: Vec::new(), arrangement: Arrangement::default() });
        Self {
            state,
            least,
            changed: Flag::new(),
            needs_arranging: Flag::new(),
            arranged: Flag::new(),
        }
    }

    pub(super) fn snapshot(&self) -> Snapshot {
        self.lock().snapshot.clone()
    }

    /// Ready when there is something new to draw.
    pub(super) fn changes(&self) -> &Receiver<()> {
        &self.changed.1
    }

    /// Ready when the hosts have been put in the order that the user asked for.
    pub(super) fn rearrangements(&self) -> &Receiver<()> {
        &self.arranged.1
    }

    pub fn add_entries(&self, entries: Vec<Entry>) {
        if entries.is_empty() {
            return;
        }
        self.change(|snapshot| {
            let events = Arc::make_mut(&mut snapshot.events);
            for entry in entries.into_iter().filter(|entry| entry.event.severity >= self.least) {
                if entry.event.severity > Severity::Info {
                    Arc::make_mut(&mut snapshot.frames)
                        .pin(entry.event.evidence.iter().filter_map(|evidence| evidence.frame));
                }
                events.add(entry);
            }
        });
    }

    pub fn set_rows(&self, worker: usize, rows: Vec<BindingRow>) {
        let mut state = self.lock();
        let workers = state.rows.len().max(worker + 1);
        state.rows.resize_with(workers, Arc::default);
        let _freed_after_the_lock = std::mem::replace(&mut state.rows[worker], Arc::new(rows));
        drop(state);
        self.needs_arranging.raise();
    }

    pub fn set_devices(&self, devices: Arc<Vec<Device>>) {
        if self.snapshot().devices != devices {
            self.change(|snapshot| snapshot.devices = devices);
        }
    }

    pub fn set_providers(&self, lists: Arc<Lists>) {
        if self.snapshot().providers != lists {
            self.change(|snapshot| snapshot.providers = lists);
        }
    }

    pub fn set_host(&self, audit: Audit, neighbors: Vec<Row>) {
        let before = self.snapshot();
        if before.audit.as_deref() != Some(&audit) || *before.neighbors != neighbors {
            self.change(|snapshot| {
                if snapshot.is_live() {
                    snapshot.names =
                        audit.interfaces.iter().map(|each| each.name.clone()).collect();
                }
                (snapshot.audit, snapshot.neighbors) = (Some(Arc::new(audit)), Arc::new(neighbors))
            });
        }
    }

    /// The files have been read to their end.
    pub fn end(&self, outcome: &Outcome) {
        self.change(|snapshot| {
            if !snapshot.is_live() {
                snapshot.progress = Progress::Read {
                    is_whole: outcome.cuts.is_empty() && outcome.damage.is_empty(),
                };
            }
        });
    }

    pub fn add_frames(&self, batch: &Batch) {
        self.change(|snapshot| {
            let is_live = snapshot.is_live();
            let log = Arc::make_mut(&mut snapshot.frames);
            for frame in batch.frames() {
                if log.add(&frame, is_live) && !is_live {
                    snapshot.rate.count_at(frame.time);
                    snapshot.now = snapshot.now.max(frame.time);
                }
            }
            if !is_live {
                snapshot.new_after = snapshot.rate.late_part();
            }
        });
    }

    pub(super) fn arrange_hosts_by(&self, arrangement: Arrangement) {
        self.lock().arrangement = arrangement;
        self.needs_arranging.raise();
    }

    /// Sorting and filtering a large table takes longer than a key may wait, so a thread does it.
    pub(super) fn keep_hosts_arranged(&self) {
        self.needs_arranging.1.iter().for_each(|()| self.arrange_hosts());
    }

    pub(super) fn arrange_hosts(&self) {
        let (rows, arrangement, before) = {
            let state = self.lock();
            (state.rows.clone(), state.arrangement.clone(), state.snapshot.hosts.clone())
        };
        let was_asked_for = before.arrangement != arrangement;
        let hosts = Arc::new(HostList::new(rows, arrangement));
        self.change(|snapshot| snapshot.hosts = hosts);
        if was_asked_for {
            self.arranged.raise();
        }
    }

    pub(super) fn change(&self, change: impl FnOnce(&mut Snapshot)) {
        change(&mut self.lock().snapshot);
        self.changed.raise();
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
