//! A receiver's own queue, rate limit and thread, so that it can stall nothing else.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender};

use crate::model::allowance::{Allowance, Bucket};
use crate::model::{Entry, Time, text};

const QUEUE: usize = 256;

pub trait Channel: Send {
    fn name(&self) -> &'static str;

    /// The rate limit, for each severity by itself: chatter must not use up an attack's share.
    fn allowance(&self) -> Allowance {
        Allowance { burst: 30, interval: Duration::from_secs(2) }
    }

    fn wants_closings(&self) -> bool {
        false
    }

    /// Whether the user that the process has become can use it.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    fn deliver(&mut self, entry: &Entry, deadline: &Deadline) -> Result<()>;
}

/// When the program will wait no longer. It is set once the shutdown has begun.
#[derive(Default)]
pub struct Deadline(OnceLock<Instant>);

impl Deadline {
    pub fn has_passed(&self) -> bool {
        !self.leaves(Duration::ZERO)
    }

    pub fn leaves(&self, time: Duration) -> bool {
        self.0.get().is_none_or(|deadline| Instant::now() + time < *deadline)
    }
}

pub struct Outlet {
    name: &'static str,
    allowance: Allowance,
    wants_closings: bool,
    buckets: [Bucket; 4],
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
            name: channel.name(),
            allowance: channel.allowance(),
            wants_closings: channel.wants_closings(),
            buckets: Default::default(),
            queue: Some(queue),
            ended,
            deadline: Arc::default(),
            is_dropping: false,
            offered: 0,
            delivered: Arc::default(),
            dropped: dropped.clone(),
        };
        let (deadline, delivered) = (outlet.deadline.clone(), outlet.delivered.clone());
        crate::os::spawn(outlet.name, move || {
            let _running: Sender<()> = running;
            let mut is_failing = false;
            for entry in entries.iter().take_while(|_| !deadline.has_passed()) {
                let result = channel.deliver(&entry, &deadline);
                (if result.is_ok() { &delivered } else { &dropped }).fetch_add(1, Relaxed);
                match (&result, std::mem::replace(&mut is_failing, result.is_err())) {
                    (Err(error), false) => crate::os::note(format!(
                        "{}: an alert was not delivered: {error:#}",
                        channel.name()
                    )),
                    (Ok(()), true) => crate::os::note(format!(
                        "{}: alerts are being delivered again",
                        channel.name()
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
        self.offered += 1;
        let is_queued = self.buckets[entry.event.severity as usize]
            .meter(now, self.allowance)
            && queue.try_send(entry.clone()).is_ok();
        if !is_queued {
            self.dropped.fetch_add(1, Relaxed);
            if !self.is_dropping {
                crate::os::note(format!(
                    "{}: alerts come faster than they may be sent; some are dropped, and counted",
                    self.name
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
                self.name,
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
    struct Witness(Sender<u64>);

    impl Channel for Witness {
        fn name(&self) -> &'static str {
            "witness"
        }

        fn deliver(&mut self, entry: &Entry, _: &Deadline) -> Result<()> {
            Ok(self.0.send(entry.event.id)?)
        }
    }

    #[test]
    fn a_steady_flood_goes_on_being_delivered_at_the_stated_rate() {
        let ((witness, ids), dropped) = (crossbeam_channel::unbounded(), Arc::default());
        let mut outlet = Outlet::start(Box::new(Witness(witness)), Arc::clone(&dropped)).unwrap();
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
