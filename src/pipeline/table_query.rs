//! The workers' tables as they are now, for any thread but the collector's.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::census::CensusView;
use super::{Controller, Gauges, Pool, Source};
use crate::detect::{FrameMeta, SubnetUse};
use crate::devices::Inventory;
use crate::host::BridgePorts;
use crate::model::{BindingRow, Device, Sighting, Time};
use crate::probe::monitor::{KnownVlan, Table};
use crate::settings::SiteKnowledge;
use crate::wire::compose::Question;

const PATIENCE: Duration = Duration::from_secs(5);

pub struct TableQuery {
    pub controller: Controller,
    pub gauges: Arc<Gauges>,
    pub sightings: WorkerReplies<Sighting>,
    pub rows: WorkerReplies<BindingRow>,
    source: Source,
    census: CensusView,
    knowledge: Mutex<SiteKnowledge>,
    changes: AtomicU64,
}

impl TableQuery {
    pub fn new(pool: &Pool, source: Source, knowledge: SiteKnowledge) -> Self {
        let workers = pool.controller.0.len();
        Self {
            controller: pool.controller.clone(),
            gauges: pool.gauges.clone(),
            sightings: WorkerReplies::new(workers),
            rows: WorkerReplies::new(workers),
            source,
            census: pool.census.clone(),
            knowledge: Mutex::new(knowledge),
            changes: AtomicU64::new(0),
        }
    }

    /// `None` if a worker does not answer in time.
    pub fn inventory(&self) -> Option<Inventory> {
        let parts = self.sightings.gather(|| self.controller.ask_for_sightings())?;
        let mut sightings = Vec::from_iter(parts.into_iter().flat_map(Arc::unwrap_or_clone));
        if self.source == Source::Wire {
            let ports = BridgePorts::read();
            sightings.iter_mut().for_each(|seen| seen.port = ports.of(&seen.segment, seen.mac));
        }
        let now = match self.source {
            Source::Wire => Time::now(),
            Source::File => sightings.iter().map(|seen| seen.last_seen).max().unwrap_or_default(),
        };
        Some(Inventory { sightings, known: lock(&self.knowledge).in_force.devices.clone(), now })
    }

    pub fn devices(&self) -> Option<Vec<Device>> {
        Some(self.inventory()?.into_devices())
    }

    /// Each worker's bindings, or `None` if one does not answer in time.
    pub fn bindings(&self) -> Option<Vec<Arc<Vec<BindingRow>>>> {
        self.rows.gather(|| self.controller.ask_for_rows())
    }

    /// Changes what is known. If `change` returns true, the workers get it too.
    pub fn revise(&self, change: impl FnOnce(&mut SiteKnowledge) -> bool) {
        let mut knowledge = lock(&self.knowledge);
        if change(&mut knowledge) {
            self.controller.adopt(&knowledge.in_force);
            self.note_change();
        }
    }

    /// Something other than a frame may have changed the devices.
    pub fn note_change(&self) {
        self.changes.fetch_add(1, Relaxed);
    }

    /// While this stays the same, only the passing of time changes the devices.
    pub fn revision(&self) -> u64 {
        self.changes.load(Relaxed) + self.gauges.frames.load(Relaxed)
    }
}

impl Table for TableQuery {
    fn announce(&self, at: FrameMeta, question: Question) {
        self.controller.asking(at, question);
    }

    fn vlans(&self) -> Vec<KnownVlan> {
        let settings = lock(&self.knowledge).in_force.clone();
        let vlan = |each: SubnetUse| KnownVlan {
            id: each.id,
            subnets: each.subnets(settings.subnets()).collect(),
            segment: each.segment,
        };
        self.census.tagged_segments().into_iter().map(vlan).collect()
    }

    fn nameless_hosts(&self) -> Vec<BindingRow> {
        let parts = self.bindings().unwrap_or_default();
        let rows = parts.iter().flat_map(|rows| rows.iter());
        rows.filter(|row| row.is_current() && row.name.is_none()).cloned().collect()
    }
}

/// One answer from each worker, handed from the collector to whoever asked.
pub struct WorkerReplies<T> {
    /// Callers take turns, so that the workers get one request at a time however many clients ask.
    turn: Mutex<()>,
    parts: Mutex<Vec<Part<T>>>,
    arrival: Condvar,
}

enum Part<T> {
    Unwanted,
    Awaited,
    Fresh(Arc<Vec<T>>),
    /// The worker has finished, so this answers every later question.
    Last(Arc<Vec<T>>),
}

impl<T> WorkerReplies<T> {
    fn new(workers: usize) -> Self {
        let parts = Mutex::new((0..workers).map(|_| Part::Unwanted).collect());
        Self { turn: Mutex::default(), parts, arrival: Condvar::new() }
    }

    /// Calls `answer` only if somebody is waiting for it.
    pub fn offer(&self, worker: usize, answer: impl FnOnce() -> Vec<T>) {
        if let part @ Part::Awaited = &mut lock(&self.parts)[worker] {
            *part = Part::Fresh(Arc::new(answer()));
            self.arrival.notify_one();
        }
    }

    pub fn finish(&self, worker: usize, answer: Vec<T>) {
        lock(&self.parts)[worker] = Part::Last(Arc::new(answer));
        self.arrival.notify_one();
    }

    fn gather(&self, ask: impl FnOnce()) -> Option<Vec<Arc<Vec<T>>>> {
        let (_turn, mut parts) = (lock(&self.turn), lock(&self.parts));
        let reset = |parts: &mut [Part<T>], to: fn() -> Part<T>| {
            let running = parts.iter_mut().filter(|part| !matches!(part, Part::Last(_)));
            running.for_each(|part| *part = to());
        };
        reset(&mut parts, || Part::Awaited);
        ask();
        let lacks_one = |parts: &mut Vec<_>| parts.iter().any(|part| matches!(part, Part::Awaited));
        let waited = self.arrival.wait_timeout_while(parts, PATIENCE, lacks_one);
        let (mut parts, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let answer = |part: &Part<T>| match part {
            Part::Fresh(answer) | Part::Last(answer) => Some(answer.clone()),
            Part::Unwanted | Part::Awaited => None,
        };
        let answers = parts.iter().map(answer).collect();
        reset(&mut parts, || Part::Unwanted);
        answers
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
