//! A receiver's own queue, rate limit and thread, so that it can stall nothing else.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender};

use super::told::Told;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::model::{Entry, Time};
use crate::util::text;

const QUEUE: usize = 256;
const LOOK_EVERY: Duration = Duration::from_millis(100);

pub trait Channel: Send {
    /// Its label in the metrics.
    fn name(&self) -> &'static str;

    /// What messages call it.
    fn title(&self) -> String {
        self.name().into()
    }

    /// The rate limit, for each severity by itself: chatter must not use up an attack's share.
    fn allowance(&self) -> Allowance {
        Allowance { burst: 30, interval: Duration::from_secs(2) }
    }

    fn wants_closings(&self) -> bool {
        false
    }

    /// Whether one message stands for all the events of an incident.
    fn wants_whole_incidents(&self) -> bool {
        false
    }

    /// Whether the user that the process has become can use it.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    fn deliver(&mut self, entry: &Entry, deadline: &Deadline) -> Result<()>;

    /// Without retries, for someone who is waiting for the result.
    fn deliver_once(&mut self, entry: &Entry) -> Result<()> {
        self.deliver(entry, &Deadline::default())
    }
}

/// When the program will wait no longer. It is set once the shutdown has begun.
#[derive(Default)]
pub struct Deadline(OnceLock<Instant>);

impl Deadline {
    pub fn has_passed(&self) -> bool {
        !self.leaves(Duration::ZERO)
    }

    /// Gives up, and returns false, as soon as `end` is known to be too late.
    pub fn sleep_until(&self, end: Instant) -> bool {
        while let Some(left) = end.checked_duration_since(Instant::now()) {
            if !self.leaves(left) {
                return false;
            }
            std::thread::sleep(left.min(LOOK_EVERY));
        }
        true
    }

    fn leaves(&self, time: Duration) -> bool {
        self.0.get().is_none_or(|deadline| Instant::now() + time < *deadline)
    }
}

pub struct Outlet {
    title: String,
    allowance: Allowance,
    wants_closings: bool,
    buckets: [Bucket; 4],
    told: Option<Told>,
    queue: Option<Sender<Entry>>,
    /// Disconnects when the thread has ended.
    ended: Receiver<()>,
    deadline: Arc<Deadline>,
    is_dropping: bool,
    offered: u64,
    delivered: Arc<AtomicU64>,
    dropped: Arc<AtomicU64>,
}

impl Outlet {
    pub fn start(mut channel: Box<dyn Channel>, dropped: Arc<AtomicU64>) -> std::io::Result<Self> {
        let ((queue, entries), (running, ended)) =
            (crossbeam_channel::bounded::<Entry>(QUEUE), crossbeam_channel::bounded(0));
        let outlet = Self {
            title: channel.title(),
            allowance: channel.allowance(),
            wants_closings: channel.wants_closings(),
            buckets: Default::default(),
            told: channel.wants_whole_incidents().then(Told::new),
            queue: Some(queue),
            ended,
            deadline: Arc::default(),
            is_dropping: false,
            offered: 0,
            delivered: Arc::default(),
            dropped: dropped.clone(),
        };
        let (deadline, delivered) = (outlet.deadline.clone(), outlet.delivered.clone());
        let told = outlet.told.clone();
        crate::os::spawn(channel.name(), move || {
            let _running: Sender<()> = running;
            let mut is_failing = false;
            for entry in entries.iter().take_while(|_| !deadline.has_passed()) {
                let result = channel.deliver(&entry, &deadline);
                if let (Err(_), Some(told)) = (&result, &told) {
                    told.forget(&entry.event);
                }
                (if result.is_ok() { &delivered } else { &dropped }).fetch_add(1, Relaxed);
                match (&result, std::mem::replace(&mut is_failing, result.is_err())) {
                    (Err(error), false) => crate::os::note(format!(
                        "{}: an alert was not delivered: {error:#}",
                        channel.title()
                    )),
                    (Ok(()), true) => crate::os::note(format!(
                        "{}: alerts are being delivered again",
                        channel.title()
                    )),
                    _ => {}
                }
            }
        })?;
        Ok(outlet)
    }

    pub fn offer(&mut self, entry: &Entry, now: Time) {
        let Some(queue) = self.queue.as_ref().filter(|_| self.wants_closings || entry.is_opening())
        else {
            return;
        };
        if self.told.as_ref().is_some_and(|told| told.covers(&entry.event)) {
            return;
        }
        // Before it is queued, because the thread may fail and forget it at once.
        self.told.iter().for_each(|told| told.remember(&entry.event));
        self.offered += 1;
        let is_queued = self.buckets[entry.event.severity as usize].meter(now, self.allowance)
            && queue.try_send(entry.clone()).is_ok();
        if !is_queued {
            self.told.iter().for_each(|told| told.forget(&entry.event));
            self.dropped.fetch_add(1, Relaxed);
            if !self.is_dropping {
                crate::os::note(format!(
                    "{}: alerts come faster than they may be sent; some are dropped, and counted",
                    self.title
                ));
            }
        }
        self.is_dropping = !is_queued || (self.is_dropping && !queue.is_empty());
    }

    pub fn close(&mut self, deadline: Instant) {
        // The thread gives up a little earlier, to have time to end a program that hangs.
        let _ = self.deadline.0.set(deadline - Duration::from_millis(200));
        self.queue = None;
    }

    pub fn wait(self, deadline: Instant) {
        let _ = self.ended.recv_deadline(deadline);
        let lost = self.offered - self.delivered.load(Relaxed);
        if lost > 0 {
            crate::os::note(format!(
                "{}: dropped {} of {}",
                self.title,
                text::number(lost),
                text::count(self.offered, "alert")
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alert::trial;
    use crate::model::Stamp;

    /// Passes on the id of each alert.
    struct RecordingChannel(Sender<u64>);

    impl Channel for RecordingChannel {
        fn name(&self) -> &'static str {
            "witness"
        }

        fn deliver(&mut self, entry: &Entry, _: &Deadline) -> Result<()> {
            Ok(self.0.send(entry.event.id)?)
        }
    }

    #[test]
    fn a_steady_flood_goes_on_being_delivered_at_the_stated_rate() {
        let ((source, ids), dropped) = (crossbeam_channel::unbounded(), Arc::default());
        let mut outlet =
            Outlet::start(Box::new(RecordingChannel(source)), Arc::clone(&dropped)).unwrap();
        let mut entry = trial::entry(Stamp::now());
        for second in 0..300 {
            entry.event.id = second;
            outlet.offer(&entry, Time::new(second as i64, 0));
        }
        drop(outlet);
        let ids = Vec::from_iter(ids);
        assert_eq!(ids, Vec::from_iter((0..59).chain((60..300).step_by(2))));
        assert_eq!(dropped.load(Relaxed), 300 - ids.len() as u64);
    }
}
