//! Starting the workers, and talking to them.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::census::{Census, CensusView};
use super::directory::{Catalogue, Directory};
use super::lane::{self, Turns};
use super::watcher::SharedWatcher;
use super::worker::Worker;
use super::{Feeder, Source};
use crate::detect::neighbors::KernelEntry;
use crate::detect::{
    Addressing, Conclusions, Engine, FrameMeta, KnownHolders, NextHopChange, Notice, Observation,
    ObservationKind, ProbeRequest, Probed,
};
use crate::devices::DeviceWatcher;
use crate::model::{
    BindingRow, Ip, PortChange, ProviderRows, Segment, SegmentId, Sighting, SpanChange, Time,
    Trouble,
};
use crate::settings::Settings;
use crate::table::Capacity;
use crate::wire::compose::Question;

const CONTROL_QUEUE: usize = 4096;
const UPDATE_QUEUE: usize = 16;
/// Live, a segment that overruns its worker's queue must not blind the others. A report on files
/// always has this many, because what a worker forgets depends on which segments it has.
const USUAL_WORKERS: usize = 4;

/// What a worker's timer does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clock {
    /// There is none: only the final report matters.
    Off,
    /// It sends news of open events. Time comes from the frames alone.
    Frames,
    /// It also moves time on while the wire is quiet.
    Wall,
}

pub struct PoolSettings {
    /// How many work at once, if not the usual number.
    pub workers: Option<usize>,
    pub max_bindings: usize,
    pub settings: Settings,
    /// With these, even if there are none, the workers also report spans for the history.
    pub known_holders: Option<KnownHolders>,
    pub source: Source,
    pub clock: Clock,
    /// The address whose evaluations are kept.
    pub explained: Option<Ip>,
    pub listing: Listing,
}

/// What the workers' conclusions list. Each list takes memory beside the table.
#[derive(Clone, Copy)]
pub enum Listing {
    Bindings,
    Sightings,
    Both,
}

/// What workers send. The channel closes when the last one has finished.
pub enum Update {
    Notices(Vec<Notice>),
    Spans(Vec<SpanChange>),
    /// One worker has obeyed [`Controller::save_spans`]. The last one's time is no longer shared.
    Saved(Arc<Time>),
    /// One worker's bindings, as asked for with [`Controller::ask_for_rows`].
    Rows(usize, Vec<BindingRow>),
    /// One worker's answer to [`Controller::ask_for_sightings`].
    Sightings(usize, Vec<Sighting>),
    /// One worker's routers and DHCP servers, which it sends as they change.
    Providers(usize, ProviderRows),
    /// Questions to send, which only a segment that was given a `ProbeRoutes` has.
    ProbeRequests(Vec<ProbeRequest>),
    /// The answer to [`Controller::probe`].
    Probed(Ip, Probed),
    Finished(usize, Conclusions),
}

/// Messages that do not wait behind the frames.
pub(super) enum Control {
    Observe(Observation),
    Local(SegmentId, Addressing),
    Asking(FrameMeta, Question),
    Probe(Arc<Segment>, Ip),
    Settings(Arc<Settings>),
    SaveSpans(Arc<Time>),
    SendRows,
    SendSightings,
}

/// Running totals that any thread may read.
pub struct Gauges {
    pub frames: AtomicU64,
    pub arp: AtomicU64,
    pub nd: AtomicU64,
    pub malformed: AtomicU64,
    pub unsupported: AtomicU64,
    pub dropped_kernel: AtomicU64,
    pub dropped_queue: AtomicU64,
    pub capacity: Arc<Capacity>,
}

pub struct Pool {
    pub updates: Receiver<Update>,
    pub controller: Controller,
    pub gauges: Arc<Gauges>,
    pub census: CensusView,
}

impl Pool {
    pub fn start(setup: PoolSettings) -> std::io::Result<(Self, Feeder)> {
        let is_report = setup.source == Source::File && setup.clock == Clock::Off;
        let workers = match setup.source {
            _ if is_report => USUAL_WORKERS,
            // Lines are printed as they come, and only one worker keeps them in the file's order.
            Source::File => setup.workers.unwrap_or(1),
            Source::Wire => setup.workers.unwrap_or(USUAL_WORKERS),
        };
        let turns = Turns::new(setup.workers.unwrap_or(workers));
        let capacity = Arc::new(Capacity::new(setup.max_bindings, workers));
        let (settings, known_holders) =
            (Arc::new(setup.settings), setup.known_holders.map(Arc::new));
        let (catalogue, census) = (Catalogue::default(), Census::default());
        let (update_sender, updates) = bounded(UPDATE_QUEUE);
        let reported = known_holders.as_ref().map_or(&[][..], |known| known.reported());
        let watcher = DeviceWatcher::new(settings.clone(), reported);
        // Workers run through a file each at its own pace, and the watcher needs frames in order.
        let needs_one_order = setup.source == Source::File && watcher.is_enabled();
        let watcher = SharedWatcher::new(watcher, update_sender.clone());
        let (mut lanes, mut controls) = (Vec::new(), Vec::new());
        for index in 0..workers {
            let (lane, inbox) = lane::open(setup.source.when_full().queue_length());
            let (control, commands) = bounded(CONTROL_QUEUE);
            let engine = Engine::new(
                index as u16,
                settings.clone(),
                capacity.clone(),
                known_holders.clone(),
                setup.explained,
            );
            let worker = Worker::new(
                index,
                engine,
                watcher.clone(),
                catalogue.clone(),
                census.clone(),
                update_sender.clone(),
                setup.clock,
            );
            let turns = turns.clone();
            crate::os::spawn("worker", move || {
                worker.run(&inbox, &turns, commands, setup.listing)
            })?;
            lanes.push(lane);
            controls.push(control);
        }
        let controller = Controller(controls);
        let zero = AtomicU64::default;
        let gauges = Arc::new(Gauges {
            frames: zero(),
            arp: zero(),
            nd: zero(),
            malformed: zero(),
            unsupported: zero(),
            dropped_kernel: zero(),
            dropped_queue: zero(),
            capacity,
        });
        let mut feeder = Feeder::new(
            setup.source,
            lanes,
            Directory::new(catalogue),
            controller.clone(),
            gauges.clone(),
        );
        if settings.ipv6 {
            feeder.read_ipv6();
        }
        if is_report {
            feeder.keep_in_step();
        }
        if needs_one_order {
            feeder.keep_to_one_worker();
        }
        Ok((Self { updates, controller, gauges, census: census.view() }, feeder))
    }
}

/// Never blocks: a message that finds a worker gone, or thousands behind, is dropped.
#[derive(Clone)]
pub struct Controller(pub(super) Vec<Sender<Control>>);

impl Controller {
    /// Has every span that has grown sent to the history. This one waits for room.
    pub fn save_spans(&self, now: Time) {
        for (worker, now) in self.0.iter().zip(std::iter::repeat_n(Arc::new(now), self.0.len())) {
            let _ = worker.send(Control::SaveSpans(now));
        }
    }

    pub fn ask_for_rows(&self) {
        self.0.iter().for_each(|worker| drop(worker.try_send(Control::SendRows)));
    }

    pub fn ask_for_sightings(&self) {
        self.0.iter().for_each(|worker| drop(worker.try_send(Control::SendSightings)));
    }

    pub fn trouble(&self, at: FrameMeta, trouble: Trouble) {
        self.send(
            at.segment,
            Control::Observe(Observation { at, what: ObservationKind::Trouble(trouble) }),
        );
    }

    pub fn turn(&self, at: FrameMeta, turn: NextHopChange) {
        self.send(
            at.segment,
            Control::Observe(Observation { at, what: ObservationKind::NextHopChange(turn) }),
        );
    }

    pub fn port_change(&self, at: FrameMeta, change: PortChange) {
        let what = ObservationKind::PortChange(Box::new(change));
        self.send(at.segment, Control::Observe(Observation { at, what }));
    }

    pub fn kernel_table(&self, at: FrameMeta, entries: Vec<KernelEntry>) {
        self.send(
            at.segment,
            Control::Observe(Observation { at, what: ObservationKind::KernelTable(entries) }),
        );
    }

    /// Call it just before sending, and the frame will count as no claim and no scan when the
    /// capture shows it.
    pub fn asking(&self, at: FrameMeta, question: Question) {
        self.send(at.segment, Control::Asking(at, question));
    }

    /// Has the segment's worker ask who holds the address.
    pub fn probe(&self, segment: &Arc<Segment>, ip: Ip) {
        self.0.iter().for_each(|worker| drop(worker.try_send(Control::Probe(segment.clone(), ip))));
    }

    pub fn describe(&self, segment: SegmentId, addressing: Addressing) {
        self.send(segment, Control::Local(segment, addressing));
    }

    /// This one waits for room: the user is about to be told that it is done.
    pub fn adopt(&self, settings: &Arc<Settings>) {
        self.0.iter().for_each(|worker| drop(worker.send(Control::Settings(settings.clone()))));
    }

    fn send(&self, segment: SegmentId, control: Control) {
        let _ = self.0[segment.index() % self.0.len()].try_send(control);
    }
}
