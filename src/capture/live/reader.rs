//! The capture loop.

use std::ops::ControlFlow;
use std::os::fd::AsFd;
use std::time::Duration;

use anyhow::Result;
use rustix::event::PollFlags;

use super::block;
use super::packets::Packets;
use super::ring::BLOCK_TIMEOUT;
use super::{Live, LiveSink, Totals};
use crate::model::{Time, Trouble};
use crate::os::stop::Stop;

/// A drain that finds this many frames means that the wire is busy.
const BUSY_FRAMES: u32 = 1000;
/// Even at three million frames a second, a nap fills only half of the ring.
const NAP_PER_BLOCK: Duration = Duration::from_micros(300);
const RETRY_AFTER: Duration = Duration::from_millis(200);
/// A look at the links can fail while they change fast. After this many in a row, the user is told.
const QUIET_FAILURES: u32 = 10;

pub struct Reader<'a, S> {
    live: &'a mut Live,
    sink: &'a mut S,
    totals: Totals,
    /// The frames that the last drain found.
    last_haul: u32,
    failures: u32,
    packets: Packets,
}

impl<'a, S: LiveSink> Reader<'a, S> {
    pub fn new(live: &'a mut Live, sink: &'a mut S) -> Self {
        let (totals, packets) = Default::default();
        Self { live, sink, totals, last_haul: 0, failures: 0, packets }
    }

    pub fn run(mut self, stop: &Stop) -> Result<Totals> {
        self.tell_troubles();
        while !stop.is_requested() {
            // The sender wakes a poller while holding the socket's lock, which the poller then spins
            // on. While frames pour in, it is cheaper to let the ring fill and come back.
            let mut is_unbound = false;
            if self.last_haul >= BUSY_FRAMES {
                std::thread::sleep(NAP_PER_BLOCK * self.live.ring.blocks() as u32);
            } else {
                let files = [self.live.ring.as_fd(), self.live.changes.as_fd()];
                let [ring, _] =
                    stop.wait_at_most(files, (self.failures > 0).then_some(RETRY_AFTER))?;
                is_unbound = ring.contains(PollFlags::ERR);
            }
            self.follow_links(is_unbound);
            if self.drain()?.is_break() {
                return Ok(self.totals);
            }
        }
        // The last frames are in a block that the kernel has yet to hand over.
        self.follow_links(false);
        if self.drain()?.is_continue() {
            std::thread::sleep(BLOCK_TIMEOUT * 5 / 2);
            let _ = self.drain()?;
        }
        Ok(self.totals)
    }

    fn follow_links(&mut self, is_unbound: bool) {
        let news = self.live.changes.take();
        if !(news.is_any || is_unbound || self.failures > 0) {
            return;
        }
        match self.live.refresh(&news.downed) {
            Ok(()) => self.failures = 0,
            Err(error) => {
                self.failures = self.failures.saturating_add(1);
                if self.failures == QUIET_FAILURES {
                    crate::os::note(format!("new interfaces are not followed: {error:#}"));
                }
                if is_unbound {
                    std::thread::sleep(RETRY_AFTER);
                }
            }
        }
        self.sink.watching(self.live.watched());
        self.tell_troubles();
    }

    fn tell_troubles(&mut self) {
        for (interface, trouble) in self.live.troubles.drain(..) {
            self.sink.trouble(&interface, trouble, Time::now());
        }
    }

    /// Reads at most one turn of the ring, so that a flood cannot keep a stop waiting.
    fn drain(&mut self) -> Result<ControlFlow<()>> {
        let Self { live: Live { ring, watch_list, .. }, sink, totals, last_haul, packets, .. } =
            self;
        // The kernel counts drops for the whole ring. They are put down to a link that has just sent.
        let mut busiest = None;
        *last_haul = 0;
        for _ in 0..ring.blocks() {
            let deliver = |block: &[u8]| {
                *last_haul += block::count(block);
                busiest = block::packets(block).next().map(|packet| packet.link());
                let flow = block::packets(block)
                    .try_for_each(|packet| packets.deliver(&packet, watch_list, *sink));
                totals.frames = packets.frames;
                flow
            };
            match ring.with_next_block(deliver) {
                Some(ControlFlow::Continue(())) => {}
                Some(ControlFlow::Break(())) => return Ok(ControlFlow::Break(())),
                None => break,
            }
        }
        let dropped = u64::from(ring.take_drops()?);
        totals.dropped += dropped;
        let blamed = busiest.and_then(|link| watch_list.ports.get(&link));
        if let Some(port) = blamed.or(watch_list.ports.values().next()).filter(|_| dropped > 0) {
            sink.trouble(&port.interface, Trouble::KernelDropped(dropped), Time::now());
        }
        Ok(sink.pause())
    }
}
