//! A worker: it owns some segments and runs their frames, in order, through its engine.
//!
//! Its loop takes control messages first, then its timer, then batches of observations, and after
//! each it sends on what the engine has found. It has a timer only while the passing of time alone
//! could bring news.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, at, never, select_biased};

use super::census::Census;
use super::directory::Catalogue;
use super::lane::{Inbox, Turns};
use super::pool::Control;
use super::watcher::SharedWatcher;
use super::{Clock, Listing, Update};
use crate::detect::{Conclusions, Engine, Observation};
use crate::devices::DeviceWatcher;
use crate::model::{SegmentId, Time};

/// The timer's period while an event is open. Otherwise there is no timer.
const TICK: Duration = Duration::from_millis(500);
/// Its period while a case waits to be judged.
const SHORT_TICK: Duration = Duration::from_millis(100);
/// A frame may still be on its way through the ring for this long.
const IN_FLIGHT: Duration = Duration::from_millis(100);
/// Without a timer, ended events are looked for after this many observations.
const EXPIRE_EVERY: usize = 1 << 16;
/// Unless a reader comes, a steady network writes its last-seen times only this often.
const SAVE_EVERY: Duration = Duration::from_mins(15);
const SPANS_AT_ONCE: usize = 4096;

pub struct Worker {
    index: usize,
    engine: Engine,
    watcher: SharedWatcher,
    catalogue: Catalogue,
    census: Census,
    updates: Sender<Update>,
    clock: Clock,
    next_tick: Option<Instant>,
    next_save: Option<Instant>,
    since_expiry: usize,
    last_frame: u64,
    frame_at_tick: u64,
    /// The last frames whose spans were saved by the timer, and for a reader.
    saved_up_to: u64,
    served_up_to: u64,
    providers_sent: u64,
}

impl Worker {
    pub fn new(
        index: usize,
        engine: Engine,
        watcher: SharedWatcher,
        catalogue: Catalogue,
        census: Census,
        updates: Sender<Update>,
        clock: Clock,
    ) -> Self {
        Self {
            index,
            engine,
            watcher,
            catalogue,
            census,
            updates,
            clock,
            next_tick: None,
            next_save: None,
            since_expiry: 0,
            last_frame: 0,
            frame_at_tick: 0,
            saved_up_to: 0,
            served_up_to: 0,
            providers_sent: 0,
        }
    }

    pub(super) fn run(
        mut self,
        Inbox { batches, emptied, caught_up }: &Inbox,
        turns: &Turns,
        mut controls: Receiver<Control>,
        listing: Listing,
    ) {
        loop {
            let timer =
                self.next_tick.into_iter().chain(self.next_save).min().map_or_else(never, at);
            select_biased! {
                recv(controls) -> control => match control {
                    Ok(control) => self.obey(control),
                    Err(_) => controls = never(),
                },
                recv(timer) -> _ => self.on_timer(batches.is_empty()),
                recv(batches) -> batch => match batch {
                    Ok(batch) if batch.is_empty() => drop(caught_up.send(())),
                    Ok(mut batch) => {
                        // Word of a question may have come after the look at the controls.
                        self.obey_waiting(&controls);
                        self.engine.recognise_own(&mut batch);
                        turns.take(|| self.work(&batch));
                        batch.clear();
                        let _ = emptied.try_send(batch);
                    }
                    Err(_) => break,
                },
            }
            self.publish();
        }
        self.obey_waiting(&controls);
        self.census.conclude(&mut self.engine);
        self.engine.conclude();
        self.publish();
        self.save_spans();
        self.send_providers();
        self.watcher.leave();
        let conclusions = match listing {
            Listing::Bindings => self.engine.into_conclusions(),
            Listing::Sightings => {
                Conclusions { sightings: self.engine.sightings(), ..Conclusions::default() }
            }
            Listing::Both => {
                Conclusions { sightings: self.engine.sightings(), ..self.engine.into_conclusions() }
            }
        };
        let _ = self.updates.send(Update::Finished(self.index, conclusions));
    }

    fn work(&mut self, batch: &[Observation]) {
        for observation in batch {
            self.meet(observation.at.segment);
            self.engine.observe(observation);
        }
        self.watcher.with(|watcher| {
            if watcher.is_enabled() {
                batch.iter().for_each(|each| watcher.observe(self.engine.network(), each));
            }
        });
        self.last_frame = batch.last().map_or(0, |last| last.at.frame).max(self.last_frame);
        self.since_expiry += batch.len();
        if self.since_expiry >= EXPIRE_EVERY {
            self.since_expiry = 0;
            self.engine.expire();
        }
        if self.clock != Clock::Off {
            let due = Instant::now() + self.period();
            self.next_tick = Some(self.next_tick.map_or(due, |earlier| earlier.min(due)));
            if self.engine.network().history.is_some() {
                self.next_save.get_or_insert_with(|| Instant::now() + SAVE_EVERY);
            }
        }
    }

    fn meet(&mut self, segment: SegmentId) {
        if !self.engine.network().segments.contains(segment) {
            self.engine.add_segment(segment, self.catalogue.get(segment));
        }
    }

    fn obey_waiting(&mut self, controls: &Receiver<Control>) {
        controls.try_iter().take(controls.len()).for_each(|control| self.obey(control));
    }

    fn obey(&mut self, control: Control) {
        match control {
            Control::Observe(observation) => self.work(&[observation]),
            Control::Local(segment, addressing) => {
                self.meet(segment);
                self.engine.learn_local(segment, &addressing);
            }
            Control::Asking(at, question) => self.engine.expect_own(at, &question),
            Control::Probe(segment, ip) => {
                self.engine.probe(&segment, ip);
                self.next_tick = Some(Instant::now());
            }
            Control::Settings(settings) => {
                self.watcher.with(|watcher| watcher.adopt(settings.clone()));
                self.engine.adopt(settings);
            }
            Control::SaveSpans(asked) => {
                self.engine.send_updates();
                self.publish();
                self.send_spans_since(self.saved_up_to.max(self.served_up_to));
                self.served_up_to = self.last_frame;
                self.send(Update::Saved(asked));
            }
            Control::SendRows => self.send(Update::Rows(self.index, self.engine.network().rows())),
            Control::SendSightings => {
                let sightings = self.engine.sightings();
                self.send(Update::Sightings(self.index, sightings));
            }
        }
    }

    fn on_timer(&mut self, is_caught_up: bool) {
        let now = Instant::now();
        if self.clock == Clock::Wall && is_caught_up {
            let settled = Time::now().before(IN_FLIGHT);
            self.engine.advance(settled);
            self.watcher.with(|watcher| watcher.advance(settled));
        }
        if self.clock == Clock::Wall {
            self.inquire();
            self.census.review(&mut self.engine);
        }
        // A pipe that has stalled for a whole tick brings no more frames of the same moment.
        let has_stalled =
            std::mem::replace(&mut self.frame_at_tick, self.last_frame) == self.last_frame;
        if self.clock == Clock::Frames && is_caught_up && has_stalled {
            self.engine.end_moment();
            self.watcher.with(DeviceWatcher::end_moment);
        }
        self.engine.expire();
        self.engine.send_updates();
        self.send_providers();
        let goes_on = match self.clock {
            Clock::Wall => {
                self.engine.awaits_time() || self.watcher.with(|watcher| watcher.awaits_time())
            }
            Clock::Frames | Clock::Off => {
                !has_stalled
                    && (self.engine.has_work_waiting()
                        || self.watcher.with(|watcher| watcher.awaits_time()))
            }
        };
        self.next_tick = goes_on.then(|| now + self.period());
        if self.next_save.take_if(|due| *due <= now).is_some() {
            self.save_spans();
        }
    }

    fn inquire(&mut self) {
        let mut probe_requests = self.engine.inquire();
        probe_requests.extend(self.watcher.with(DeviceWatcher::take_probe_requests));
        if !probe_requests.is_empty() {
            self.send(Update::ProbeRequests(probe_requests));
        }
        for (ip, probed) in self.engine.take_probed() {
            self.send(Update::Probed(ip, probed));
        }
    }

    fn send_providers(&mut self) {
        if self.clock != Clock::Off
            && let Some(rows) = self.engine.network().providers_since(&mut self.providers_sent)
        {
            self.send(Update::Providers(self.index, rows));
        }
    }

    fn period(&self) -> Duration {
        if self.engine.has_work_waiting() { SHORT_TICK } else { TICK }
    }

    /// It repeats what was saved for readers, because the file may have been replaced since.
    fn save_spans(&mut self) {
        self.send_spans_since(self.saved_up_to);
        self.saved_up_to = self.last_frame;
    }

    fn send_spans_since(&self, frame: u64) {
        if self.engine.network().history.is_none() {
            return;
        }
        let mut spans = self.engine.network().spans_since(frame).peekable();
        while spans.peek().is_some() {
            self.send(Update::Spans(spans.by_ref().take(SPANS_AT_ONCE).collect()));
        }
    }

    /// Spans go first: whoever hears of a host may count on its being stored.
    fn publish(&mut self) {
        let (spans, notices) = (self.engine.take_spans(), self.engine.take_notices());
        if !spans.is_empty() {
            self.send(Update::Spans(spans));
        }
        if !notices.is_empty() {
            self.send(Update::Notices(notices));
        }
    }

    /// Nobody listens only when the program is on its way out with an error.
    fn send(&self, update: Update) {
        let _ = self.updates.send(update);
    }
}
