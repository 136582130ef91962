//! Runs on the capture side: decodes frames and queues what they say, in batches.

mod decode;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use crossbeam_channel::TrySendError;

use super::directory::Directory;
use super::flows::Flows;
use super::lane::Lane;
use super::wifi::WifiFilter;
use super::{Controller, FrameCounts, Gauges};
use crate::capture::live::LiveSink;
use crate::capture::{Frame, FrameSink, Interface, Tap, WhenFull};
use crate::detect::{FrameMeta, Observation, ObservationKind};
use crate::model::{SegmentId, Time, Trouble};
use crate::wire::{Envelope, Place, Radio};

/// Large enough that waking a worker costs little for each frame.
pub(super) const BATCH: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    File,
    Wire,
}

impl Source {
    pub fn when_full(self) -> WhenFull {
        match self {
            Self::File => WhenFull::Wait,
            Self::Wire => WhenFull::Drop,
        }
    }
}

/// Dropping it closes the queues, which the workers then run to their end.
pub struct Feeder {
    source: Source,
    lanes: Vec<Lane>,
    /// They get no frames, and stay open so that their workers still answer.
    idle_lanes: Vec<Lane>,
    directory: Directory,
    controller: Controller,
    gauges: Arc<Gauges>,
    flows: Flows,
    wifi: WifiFilter,
    counts: FrameCounts,
    frames: u64,
    last_refusal: Time,
    taps: Vec<Tap>,
    /// A frame of several packets is copied to the taps once.
    last_copied: u64,
    arp_limit: u64,
    reads_ipv6: bool,
    /// How many more observations cannot make the workers race for the table's last places.
    leeway: usize,
}

impl Feeder {
    pub(super) fn new(
        source: Source,
        lanes: Vec<Lane>,
        directory: Directory,
        controller: Controller,
        gauges: Arc<Gauges>,
    ) -> Self {
        Self {
            source,
            lanes,
            idle_lanes: Vec::new(),
            directory,
            controller,
            gauges,
            flows: Flows::default(),
            wifi: WifiFilter::default(),
            counts: FrameCounts::default(),
            frames: 0,
            last_refusal: Time::NEVER,
            taps: Vec::new(),
            last_copied: 0,
            arp_limit: u64::MAX,
            reads_ipv6: false,
            leeway: usize::MAX,
        }
    }

    /// Copies frames to `tap`: from a file those that the rules use, live all that are captured.
    pub fn add_tap(&mut self, tap: Tap) {
        self.taps.push(tap);
    }

    pub(super) fn keep_to_one_worker(&mut self) {
        self.idle_lanes = self.lanes.split_off(1);
    }

    /// Makes the table's content independent of the workers' pace, by waiting for them now and then.
    pub(super) fn keep_in_step(&mut self) {
        self.leeway = self.gauges.capacity.leeway();
    }

    pub(super) fn read_ipv6(&mut self) {
        self.reads_ipv6 = true;
    }

    pub fn stop_after(&mut self, arp_frames: u64) {
        self.arp_limit = arp_frames;
    }

    pub fn untagged_segment(&mut self, interface: &Interface) -> SegmentId {
        self.directory.untagged(interface)
    }

    /// `None` if the segment is new and there is no room for it.
    pub fn segment_at(&mut self, interface: &Interface, place: &Place) -> Option<SegmentId> {
        self.directory.find(interface, place)
    }

    /// Sends what is left, waiting for room even if the source is live. Also returns how many
    /// frames each tap lost.
    pub fn finish(mut self) -> (FrameCounts, Vec<u64>) {
        self.source = Source::File;
        let _ = self.pause();
        (self.counts, self.taps.iter().map(|tap| tap.dropped).collect())
    }

    fn pass_on(
        &mut self,
        frame: &Frame<'_>,
        envelope: &Envelope<'_>,
        what: ObservationKind,
    ) -> ControlFlow<()> {
        self.copy_to_taps(frame);
        let what = match what {
            ObservationKind::Claim(claim) if frame.is_own_question => {
                ObservationKind::CommandQuestion(claim)
            }
            what => what,
        };
        match self.directory.find(frame.interface, &envelope.place) {
            Some(segment) if let Some(radio) = envelope.radio => {
                self.enqueue_from_air(seen(segment, frame), radio, what)
            }
            Some(segment) => self.enqueue(seen(segment, frame), what),
            None => self.refuse_segment(frame),
        }
    }

    /// A packet that only stands for its flow is background: it opens no segment, and no tap gets it.
    fn pass_on_traffic(
        &mut self,
        frame: &Frame<'_>,
        envelope: &Envelope<'_>,
        what: ObservationKind,
    ) -> ControlFlow<()> {
        if !matches!(what, ObservationKind::Packet(_)) {
            return self.pass_on(frame, envelope, what);
        }
        match self.directory.known(frame.interface, &envelope.place) {
            Some(segment) => self.enqueue(seen(segment, frame), what),
            None => ControlFlow::Continue(()),
        }
    }

    /// A tap whose reader has gone is no reason to stop watching.
    fn copy_to_taps(&mut self, frame: &Frame<'_>) {
        if self.taps.is_empty()
            || std::mem::replace(&mut self.last_copied, self.frames) == self.frames
        {
            return;
        }
        for tap in &mut self.taps {
            let _ = tap.frame(frame);
        }
    }

    fn enqueue_from_air(
        &mut self,
        at: FrameMeta,
        radio: Radio,
        what: ObservationKind,
    ) -> ControlFlow<()> {
        if self.wifi.is_first_on(at.segment) {
            self.enqueue(at, ObservationKind::FromWifiMonitor)?;
        }
        let what = match what {
            _ if self.wifi.is_retransmission(at, radio) => None,
            what if radio.is_checked => Some(what),
            ObservationKind::Claim(claim) => {
                self.wifi.believe(at, claim).map(ObservationKind::Claim)
            }
            // Its sender is more likely sound than the reception.
            ObservationKind::Malformed(..) => None,
            what => Some(what),
        };
        let Some(what) = what else { return ControlFlow::Continue(()) };
        self.wifi.note_passed(at, radio);
        self.enqueue(at, what)
    }

    fn enqueue(&mut self, at: FrameMeta, what: ObservationKind) -> ControlFlow<()> {
        let lane = at.segment.index() % self.lanes.len();
        let batch = &mut self.lanes[lane].batch;
        batch.push(Observation { at, what });
        self.leeway -= 1;
        match self.leeway {
            0 => self.await_workers(),
            _ if batch.len() < BATCH => ControlFlow::Continue(()),
            _ => self.send(lane),
        }
    }

    #[cold]
    fn await_workers(&mut self) -> ControlFlow<()> {
        self.leeway = usize::MAX;
        (0..self.lanes.len()).try_for_each(|index| self.send(index))?;
        let have_caught_up = self.lanes.iter().all(|lane| lane.queue.send(Vec::new()).is_ok())
            && self.lanes.iter().all(|lane| lane.caught_up.recv().is_ok());
        self.keep_in_step();
        if have_caught_up { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn send(&mut self, index: usize) -> ControlFlow<()> {
        let lane = &mut self.lanes[index];
        if let Some(last) = lane.batch.last().map(|last| last.at) {
            // One copy is faster than many small writes to memory that another core has read.
            let mut batch = lane.emptied.try_recv().unwrap_or_default();
            batch.append(&mut lane.batch);
            match self.source.when_full().send(&lane.queue, batch) {
                Ok(()) => {}
                Err(TrySendError::Full(lost)) => {
                    self.counts.dropped += lost.len() as u64;
                    self.controller.trouble(last, Trouble::QueueDropped(lost.len() as u64));
                }
                Err(TrySendError::Disconnected(_)) => return ControlFlow::Break(()),
            }
        }
        self.gauges.frames.store(self.frames, Ordering::Relaxed);
        self.gauges.arp.store(self.counts.arp, Ordering::Relaxed);
        self.gauges.nd.store(self.counts.nd, Ordering::Relaxed);
        self.gauges.malformed.store(self.counts.malformed, Ordering::Relaxed);
        self.gauges.unsupported.store(self.counts.unsupported, Ordering::Relaxed);
        self.gauges.dropped_queue.store(self.counts.dropped, Ordering::Relaxed);
        ControlFlow::Continue(())
    }

    fn refuse_segment(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        if frame.time.seconds() == std::mem::replace(&mut self.last_refusal, frame.time).seconds() {
            return ControlFlow::Continue(());
        }
        let segment = self.directory.untagged(frame.interface);
        self.enqueue(seen(segment, frame), ObservationKind::Trouble(Trouble::TooManySegments))
    }
}

fn seen(segment: SegmentId, frame: &Frame<'_>) -> FrameMeta {
    FrameMeta { segment, time: frame.time, frame: frame.number }
}

impl FrameSink for Feeder {
    fn frame(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        if self.counts.resolutions() >= self.arp_limit {
            return ControlFlow::Break(());
        }
        self.frames += 1;
        self.decode(frame)?;
        if self.counts.resolutions() >= self.arp_limit {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn pause(&mut self) -> ControlFlow<()> {
        for tap in &mut self.taps {
            let _ = tap.pause();
        }
        (0..self.lanes.len()).try_for_each(|index| self.send(index))
    }
}

impl LiveSink for Feeder {
    fn trouble(&mut self, interface: &Arc<Interface>, trouble: Trouble, time: Time) {
        if let Trouble::KernelDropped(frames) = trouble {
            self.gauges.dropped_kernel.fetch_add(frames, Ordering::Relaxed);
        }
        self.controller.trouble(
            FrameMeta { segment: self.directory.untagged(interface), time, frame: 0 },
            trouble,
        );
    }
}
