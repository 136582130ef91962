//! What the collector posts for clients. Locks are held only to post or to copy pointers.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::event_log::EventLog;
use super::frames::PackedFrames;
use super::protocol::{Bookmark, Host, News};
use crate::audit::neighbors::Row;
use crate::capture::{Batch, FrameLog};
use crate::model::{Entry, Severity, Stamp, Time};
use crate::os::health::Health;
use crate::pipeline::{Source, TableQuery};
use crate::report::audit::Audit;
use crate::report::providers::Lists;
use crate::report::status::Status;
use crate::report::stream::Totals;

pub struct MonitorInfo {
    pub sensor: Option<String>,
    pub started: Stamp,
    pub source: Source,
    /// The interfaces at the start, or the files.
    pub names: Vec<String>,
    pub health: Health,
}

pub struct SharedStatus {
    pub(super) table_query: Arc<TableQuery>,
    info: MonitorInfo,
    posts: Mutex<Posts>,
    frames: Mutex<FrameLog>,
}

#[derive(Default)]
struct Posts {
    events: EventLog,
    totals: Totals,
    host: Option<Arc<Host>>,
    host_revision: u64,
    providers: Arc<Lists>,
    providers_revision: u64,
}

impl SharedStatus {
    pub fn new(info: MonitorInfo, table_query: Arc<TableQuery>) -> Self {
        Self { table_query, info, posts: Mutex::default(), frames: Mutex::default() }
    }

    pub fn add_entries(&self, entries: &[Entry]) {
        let cited = entries.iter().filter(|entry| entry.event.severity > Severity::Info);
        let evidence = cited.flat_map(|entry| &entry.event.evidence);
        lock(&self.frames).pin(evidence.filter_map(|evidence| evidence.frame));
        let mut posts = lock(&self.posts);
        for entry in entries {
            posts.totals.count(entry);
            posts.events.add(entry.clone());
        }
    }

    pub fn add_frames(&self, batch: &Batch) {
        let mut log = lock(&self.frames);
        for frame in batch.frames() {
            log.add(&frame, self.info.source == Source::Wire);
        }
    }

    pub fn set_host(&self, audit: &Audit, neighbors: &[Row]) {
        let mut posts = lock(&self.posts);
        if posts
            .host
            .as_ref()
            .is_none_or(|host| host.audit != *audit || host.neighbors != neighbors)
        {
            posts.host = Some(Arc::new(Host { audit: audit.clone(), neighbors: neighbors.into() }));
            posts.host_revision += 1;
        }
    }

    pub fn set_providers(&self, lists: Arc<Lists>) {
        let mut posts = lock(&self.posts);
        if posts.providers != lists {
            (posts.providers, posts.providers_revision) = (lists, posts.providers_revision + 1);
        }
    }

    pub(super) fn status(&self) -> Status {
        let MonitorInfo { sensor, started, names, health, .. } = &self.info;
        let posts = lock(&self.posts);
        let (open, host, summary) = (posts.events.open(), posts.host.clone(), self.totals(&posts));
        drop(posts);
        let watched =
            |host: Arc<Host>| host.audit.interfaces.iter().map(|each| each.name.clone()).collect();
        Status {
            sensor: sensor.clone(),
            started: *started,
            interfaces: host.map_or_else(|| names.clone(), watched),
            summary,
            failing: health.failing(Time::now()),
            events: open
                .iter()
                .map(|entry| &entry.event)
                .filter(|event| !event.is_own_question())
                .cloned()
                .collect(),
        }
    }

    pub(super) fn news(&self, since: Bookmark) -> News {
        let log = lock(&self.frames).clone();
        let frames = PackedFrames::new(log.frames().filter(|frame| frame.number > since.frame));
        let posts = lock(&self.posts);
        News {
            started: self.info.started,
            bookmark: Bookmark {
                events: posts.events.revision,
                host: posts.host_revision,
                providers: posts.providers_revision,
                frame: frames.last_number().unwrap_or(since.frame),
            },
            totals: self.totals(&posts),
            revision: self.table_query.revision(),
            entries: posts.events.since(since.events),
            host: posts.host.clone().filter(|_| posts.host_revision != since.host),
            providers: (posts.providers_revision != since.providers)
                .then(|| posts.providers.clone()),
            frames,
        }
    }

    fn totals(&self, posts: &Posts) -> Totals {
        let gauges = &self.table_query.gauges;
        Totals {
            frames: gauges.frames.load(Relaxed),
            arp: gauges.arp.load(Relaxed),
            nd: gauges.nd.load(Relaxed),
            malformed: gauges.malformed.load(Relaxed),
            unsupported: gauges.unsupported.load(Relaxed),
            bindings: gauges.capacity.in_use() as u64,
            dropped_kernel: gauges.dropped_kernel.load(Relaxed),
            dropped_queue: gauges.dropped_queue.load(Relaxed),
            ..posts.totals
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
