//! The latest frames, and older ones that an event cites.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use super::{Batch, Frame};
use crate::wire::{Envelope, Payload};

/// Frames are kept in chunks, so that a snapshot shares all but the last with the live log.
const CHUNK: usize = 500;
const MAX_CHUNKS: usize = 40;
const MAX_PINNED: usize = 4096;
const MAX_BYTES_OF_A_FRAME: usize = 512;

#[derive(Clone, Default)]
pub struct FrameLog {
    chunks: VecDeque<Arc<Batch>>,
    /// Cited frames that have left the chunks.
    pinned: Arc<Batch>,
    wanted: Arc<BTreeSet<u64>>,
}

impl FrameLog {
    /// Returns whether the frame is ARP or Neighbor Discovery. Live, a mirror's other traffic is left out.
    pub fn add(&mut self, frame: &Frame<'_>, is_live: bool) -> bool {
        let payload = Envelope::default().open(frame.interface.link, frame.data);
        if is_live && matches!(payload, Payload::Ipv4 { .. } | Payload::Other) {
            return false;
        }
        if self.chunks.back().is_none_or(|last| last.len() >= CHUNK) {
            self.start_chunk();
        }
        if let Some(last) = self.chunks.back_mut() {
            Arc::make_mut(last).push(&Frame {
                data: &frame.data[..frame.data.len().min(MAX_BYTES_OF_A_FRAME)],
                ..*frame
            });
        }
        matches!(payload, Payload::Arp(_) | Payload::Nd(_))
    }

    fn start_chunk(&mut self) {
        self.chunks.push_back(Arc::default());
        if self.chunks.len() > MAX_CHUNKS
            && let Some(oldest) = self.chunks.pop_front()
        {
            for frame in oldest.frames().filter(|frame| self.wanted.contains(&frame.number)) {
                Arc::make_mut(&mut self.pinned).push(&frame);
            }
        }
    }

    pub fn pin(&mut self, numbers: impl Iterator<Item = u64>) {
        for number in numbers {
            if self.wanted.len() < MAX_PINNED && !self.wanted.contains(&number) {
                Arc::make_mut(&mut self.wanted).insert(number);
            }
        }
    }

    /// Oldest first.
    pub fn frames(&self) -> impl Iterator<Item = Frame<'_>> {
        self.batches().flat_map(Batch::frames)
    }

    pub fn find(&self, number: u64) -> Option<Frame<'_>> {
        self.batches().find_map(|batch| batch.find(number))
    }

    fn batches(&self) -> impl Iterator<Item = &Batch> {
        std::iter::once(&self.pinned).chain(&self.chunks).map(|batch| &**batch)
    }
}
