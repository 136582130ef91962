//! Copies of frames, on their way to a thread that prints, saves or shows them.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, TrySendError};

use super::{Frame, FrameSink, Interface};
use crate::model::Time;

const BATCH_FRAMES: usize = 2048;
const BATCH_BYTES: usize = 128 << 10;
const NAP: Duration = Duration::from_micros(400);

/// What a source does at a full queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WhenFull {
    /// A file can wait.
    Wait,
    /// The wire cannot: count the loss and go on.
    Drop,
}

impl WhenFull {
    /// How many batches a queue holds. A short queue stays in the cache; a long one rides out a burst.
    pub fn queue_length(self) -> usize {
        match self {
            Self::Wait => 16,
            Self::Drop => 192,
        }
    }

    pub fn send<T>(self, queue: &Sender<T>, item: T) -> Result<(), TrySendError<T>> {
        match self {
            Self::Wait => {
                // Woken for every free place, the sender would be drawn onto the receiver's core and
                // the two would take turns. After a nap there is room for several.
                if queue.is_full() {
                    std::thread::sleep(NAP);
                }
                Ok(queue.send(item)?)
            }
            Self::Drop => queue.try_send(item),
        }
    }
}

/// Frames in the order of their numbers.
#[derive(Clone, Default)]
pub struct Batch {
    entries: Vec<Entry>,
    bytes: Vec<u8>,
}

#[derive(Clone)]
struct Entry {
    number: u64,
    time: Time,
    interface: Arc<Interface>,
    data: Range<usize>,
    length_on_wire: u32,
    is_damaged: bool,
}

impl Batch {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The memory that it holds, in bytes.
    pub fn size(&self) -> usize {
        size_of::<Self>() + self.entries.capacity() * size_of::<Entry>() + self.bytes.capacity()
    }

    pub fn push(&mut self, frame: &Frame<'_>) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(frame.data);
        self.entries.push(Entry {
            number: frame.number,
            time: frame.time,
            interface: frame.interface.clone(),
            data: start..self.bytes.len(),
            length_on_wire: frame.length_on_wire,
            is_damaged: frame.is_damaged,
        });
    }

    pub fn frames(&self) -> impl Iterator<Item = Frame<'_>> {
        self.entries.iter().map(|entry| self.frame(entry))
    }

    pub fn find(&self, number: u64) -> Option<Frame<'_>> {
        let position = self.entries.binary_search_by_key(&number, |entry| entry.number).ok()?;
        Some(self.frame(&self.entries[position]))
    }

    fn frame<'a>(&'a self, entry: &'a Entry) -> Frame<'a> {
        let Entry { number, time, ref interface, length_on_wire, is_damaged, .. } = *entry;
        let data = &self.bytes[entry.data.clone()];
        Frame { number, time, interface, data, length_on_wire, is_damaged, is_own_question: false }
    }
}

pub struct Tap {
    batch: Batch,
    queue: Sender<Batch>,
    when_full: WhenFull,
    pub dropped: u64,
}

impl Tap {
    pub fn new(when_full: WhenFull) -> (Self, Receiver<Batch>) {
        let (queue, batches) = crossbeam_channel::bounded(when_full.queue_length());
        (Self { batch: Batch::default(), queue, when_full, dropped: 0 }, batches)
    }
}

impl FrameSink for Tap {
    fn frame(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        self.batch.push(frame);
        if self.batch.len() < BATCH_FRAMES && self.batch.bytes.len() < BATCH_BYTES {
            return ControlFlow::Continue(());
        }
        self.pause()
    }

    fn pause(&mut self) -> ControlFlow<()> {
        if self.batch.entries.is_empty() {
            return ControlFlow::Continue(());
        }
        match self.when_full.send(&self.queue, std::mem::take(&mut self.batch)) {
            Ok(()) => {}
            Err(TrySendError::Full(batch)) => self.dropped += batch.entries.len() as u64,
            Err(TrySendError::Disconnected(_)) => return ControlFlow::Break(()),
        }
        ControlFlow::Continue(())
    }
}
