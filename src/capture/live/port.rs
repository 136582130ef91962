//! The capture loop of one interface, which outlives the interface itself.

use std::io;
use std::ops::ControlFlow;
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;
use pcap_file::DataLink;
use rustix::event::PollFlags;
use socket2::Type;

use super::ring::{BLOCK_TIMEOUT, Ring};
use super::{LiveSink, Shared, Trouble, block, filter};
use crate::capture::{Frame, Interface, InterfaceId};
use crate::host::{LinkWatch, Netlink};
use crate::model::host::Link;
use crate::model::{Precision, Time};
use crate::os::stop::Stop;

/// A drain that finds this many frames means that the wire is busy.
const BUSY_FRAMES: u32 = 1000;
/// Even at three million frames a second, a nap fills only half of the ring.
const NAP_PER_BLOCK: Duration = Duration::from_micros(300);

pub struct Port {
    pub interface: Arc<Interface>,
    ring: Ring,
    promiscuous: bool,
    bound_to: Option<u32>,
    is_down: bool,
    /// The frames that the last drain found.
    last_haul: u32,
    scratch: Vec<u8>,
}

impl Port {
    pub fn open(
        link: &Link,
        id: InterfaceId,
        blocks: usize,
        promiscuous: bool,
    ) -> io::Result<Self> {
        let (ring, framing) = if link.has_ethernet_header {
            (Ring::new(Type::RAW, &filter::for_ethernet(), blocks)?, DataLink::ETHERNET)
        } else {
            (Ring::new(Type::DGRAM, &filter::for_cooked(), blocks)?, DataLink::LINUX_SLL)
        };
        ring.bind(link.index, promiscuous)?;
        let interface = Interface {
            id,
            name: link.name.clone(),
            link: framing,
            precision: Precision::NANOS,
            vlan: None,
        };
        let bound_to = Some(link.index);
        Ok(Self {
            interface: Arc::new(interface),
            ring,
            promiscuous,
            bound_to,
            is_down: false,
            last_haul: 0,
            scratch: Vec::new(),
        })
    }

    pub fn run(mut self, shared: &Mutex<Shared<'_, impl LiveSink>>, stop: &Stop) -> Result<()> {
        let (mut watch, mut netlink) = (LinkWatch::open()?, Netlink::open()?);
        self.follow(netlink.link(&self.interface.name)?, shared);
        while !stop.is_requested() {
            // The sender wakes a poller while holding the socket's lock, which the poller then spins
            // on. While frames pour in, it is cheaper to let the ring fill and come back.
            if self.last_haul >= BUSY_FRAMES {
                std::thread::sleep(NAP_PER_BLOCK * self.ring.blocks() as u32);
                if self.drain(shared)?.is_break() {
                    return Ok(());
                }
                continue;
            }
            let [ring, links] = stop.wait_for([self.ring.as_fd(), watch.as_fd()])?;
            if self.drain(shared)?.is_break() {
                return Ok(());
            }
            // The error tells of a drop even if the link is back by the time that we look.
            if ring.contains(PollFlags::ERR) && self.ring.take_error()?.is_some() {
                self.report(true, shared);
                // It may even be back under its old index, and the kernel will have unbound us.
                self.bound_to = None;
            }
            if ring.contains(PollFlags::ERR) || !links.is_empty() {
                watch.clear();
                self.follow(netlink.link(&self.interface.name)?, shared);
            }
        }
        // The last frames are in a block that the kernel has yet to hand over.
        if self.drain(shared)?.is_continue() {
            std::thread::sleep(BLOCK_TIMEOUT * 5 / 2);
            let _ = self.drain(shared)?;
        }
        Ok(())
    }

    /// Binds to whatever now has the interface's name, and reports a change of state.
    fn follow(&mut self, link: Option<Link>, shared: &Mutex<Shared<'_, impl LiveSink>>) {
        self.bound_to = link.as_ref().map(|link| link.index).filter(|index| {
            self.bound_to == Some(*index) || self.ring.bind(*index, self.promiscuous).is_ok()
        });
        let works = self.bound_to.is_some() && link.is_some_and(|link| link.up && link.carrier);
        self.report(!works, shared);
    }

    fn report(&mut self, is_down: bool, shared: &Mutex<Shared<'_, impl LiveSink>>) {
        if std::mem::replace(&mut self.is_down, is_down) != is_down {
            let trouble = if is_down { Trouble::InterfaceDown } else { Trouble::InterfaceBack };
            lock(shared).sink.trouble(&self.interface, trouble, Time::now());
        }
    }

    /// Reads at most one turn of the ring, so that a flood cannot keep a stop waiting.
    fn drain(&mut self, shared: &Mutex<Shared<'_, impl LiveSink>>) -> io::Result<ControlFlow<()>> {
        self.last_haul = 0;
        for _ in 0..self.ring.blocks() {
            let deliver = |block: &[u8]| {
                self.last_haul += block::count(block);
                deliver(block, &self.interface, &mut self.scratch, &mut lock(shared))
            };
            match self.ring.with_next_block(deliver) {
                Some(ControlFlow::Continue(())) => {}
                Some(ControlFlow::Break(())) => return Ok(ControlFlow::Break(())),
                None => break,
            }
        }
        let dropped = u64::from(self.ring.take_drops()?);
        let mut shared = lock(shared);
        if dropped > 0 {
            shared.totals.dropped += dropped;
            shared.sink.trouble(&self.interface, Trouble::KernelDropped(dropped), Time::now());
        }
        Ok(shared.sink.pause())
    }
}

fn deliver(
    block: &[u8],
    interface: &Arc<Interface>,
    scratch: &mut Vec<u8>,
    shared: &mut Shared<'_, impl LiveSink>,
) -> ControlFlow<()> {
    for packet in block::packets(block) {
        let data = match interface.link {
            DataLink::ETHERNET => packet.as_ethernet(scratch),
            _ => packet.as_cooked(scratch),
        };
        shared.totals.frames += 1;
        shared.sink.frame(&Frame {
            number: shared.totals.frames,
            time: packet.time(),
            interface,
            data,
            length_on_wire: data.len() as u32 + packet.missing_bytes(),
            is_damaged: false,
        })?;
    }
    ControlFlow::Continue(())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
