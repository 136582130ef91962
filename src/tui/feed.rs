//! What the screen asks of a monitor, be it this process or another.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Board;
use crate::model::{Device, Ip};
use crate::os::stop::Stop;
use crate::pipeline::{Controller, TableQuery};
use crate::probe::monitor::Scans;

const DEVICES_EVERY: Duration = Duration::from_secs(1);
/// Without any news, devices still fall quiet.
const IDLE_DEVICES_EVERY: Duration = Duration::from_secs(15);
/// For a large table, the pause grows to this many times the listing's own time.
const REST_FACTOR: u32 = 10;

/// Gives the report on an address, or on the link. It takes seconds.
pub type Diagnose = Arc<dyn Fn(Option<Ip>) -> anyhow::Result<String> + Send + Sync>;

pub trait Feed: Send + Sync {
    fn counts(&self) -> Counts;

    /// Never waits: the rows reach the board later.
    fn ask_for_rows(&self);

    /// May wait, and may fail.
    fn devices(&self) -> Option<Vec<Device>>;

    /// The way to send, or why there is none.
    fn sender(&self) -> Result<(&Controller, &Scans), &'static str>;

    /// There is one if there is a way to send.
    fn diagnose(&self) -> Option<Diagnose> {
        None
    }
}

#[derive(Clone, Copy)]
pub struct Counts {
    pub taken: Instant,
    pub arp: u64,
    pub dropped: u64,
    pub bindings: u64,
    /// It moves whenever the hosts or devices may have changed.
    pub revision: u64,
}

/// This process's own monitor.
pub struct Local {
    pub table_query: Arc<TableQuery>,
    /// `None` for a capture file.
    pub scans: Option<Scans>,
    pub diagnose: Option<Diagnose>,
}

impl Feed for Local {
    fn counts(&self) -> Counts {
        let gauges = &self.table_query.gauges;
        Counts {
            taken: Instant::now(),
            arp: gauges.arp.load(Relaxed),
            dropped: gauges.dropped_kernel.load(Relaxed) + gauges.dropped_queue.load(Relaxed),
            bindings: gauges.capacity.in_use() as u64,
            revision: self.table_query.revision(),
        }
    }

    fn ask_for_rows(&self) {
        self.table_query.controller.ask_for_rows();
    }

    fn devices(&self) -> Option<Vec<Device>> {
        self.table_query.devices()
    }

    fn sender(&self) -> Result<(&Controller, &Scans), &'static str> {
        let scans =
            self.scans.as_ref().ok_or("This is a capture file, so there is no network to ask.")?;
        Ok((&self.table_query.controller, scans))
    }

    fn diagnose(&self) -> Option<Diagnose> {
        self.diagnose.clone()
    }
}

/// Refreshes twice for each change, because the first request may overtake the frames behind it.
#[derive(Default)]
pub(super) struct RefreshTracker([Option<u64>; 2]);

impl RefreshTracker {
    pub fn is_behind(&mut self, revision: u64) -> bool {
        let before = self.0;
        self.0 = [before[1], Some(revision)];
        before != [Some(revision); 2]
    }
}

pub(super) fn keep_devices(board: &Board, feed: &dyn Feed, stop: &Stop) {
    let (mut asked, mut listed) = (RefreshTracker::default(), Instant::now());
    loop {
        let started = Instant::now();
        let is_old = board.snapshot().is_live() && listed.elapsed() >= IDLE_DEVICES_EVERY;
        if asked.is_behind(feed.counts().revision) || is_old {
            match feed.devices() {
                Some(devices) => board.set_devices(Arc::new(devices)),
                None => asked = RefreshTracker::default(),
            }
            listed = started;
        }
        if !stop.sleep(DEVICES_EVERY.max(started.elapsed() * REST_FACTOR)) {
            return;
        }
    }
}
