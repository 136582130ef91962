//! The queue from the feeder to one worker.

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::detect::Observation;

/// The most empty batches that are kept for each worker.
const MAX_EMPTIED: usize = 16;

/// The feeder's end.
pub(super) struct Lane {
    pub queue: Sender<Vec<Observation>>,
    pub batch: Vec<Observation>,
    /// Batches that the worker is done with. New ones would cost a page fault for every 40 frames.
    pub emptied: Receiver<Vec<Observation>>,
    /// The answer to a batch that has nothing in it.
    pub caught_up: Receiver<()>,
}

/// The worker's end.
pub(super) struct Inbox {
    pub batches: Receiver<Vec<Observation>>,
    pub emptied: Sender<Vec<Observation>>,
    pub caught_up: Sender<()>,
}

pub(super) fn open(length: usize) -> (Lane, Inbox) {
    let ((queue, batches), emptied, caught_up) =
        (bounded(length), bounded(MAX_EMPTIED), bounded(1));
    (
        Lane { queue, batch: Vec::new(), emptied: emptied.1, caught_up: caught_up.1 },
        Inbox { batches, emptied: emptied.0, caught_up: caught_up.0 },
    )
}

/// Lets only so many workers work at once.
#[derive(Clone)]
pub(super) struct Turns(Sender<()>, Receiver<()>);

impl Turns {
    pub fn new(at_once: usize) -> Self {
        let (take, give_back) = bounded(at_once);
        Self(take, give_back)
    }

    pub fn take(&self, work: impl FnOnce()) {
        let _ = self.0.send(());
        work();
        let _ = self.1.recv();
    }
}
