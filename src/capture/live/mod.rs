//! Capturing from interfaces. One ring serves them all, so one that appears later needs no privilege.

mod block;
mod filter;
mod framing;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod packets;
mod reader;
mod ring;
mod selection;
mod stack;
mod tuner;
mod watch_list;

use std::sync::Arc;

use anyhow::{Context, Result};

use super::refusal::explain;
use super::{FrameSink, Interface};
use crate::host::{Changes, Netlink};
use crate::model::{Time, Trouble};
use crate::os::stop::Stop;
use crate::util::text;
use framing::Framing;
use ring::Ring;
use selection::Selection;
use tuner::Tuner;
pub use watch_list::Watched;
use watch_list::{Troubles, WatchList};

const RING_BYTES: usize = 16 << 20;

pub trait LiveSink: FrameSink + Send {
    fn trouble(&mut self, interface: &Arc<Interface>, trouble: Trouble, time: Time);

    /// The links that are watched from now on.
    fn watching(&mut self, _: &[Watched]) {}
}

/// The interfaces that the user has asked for: names, globs or `any`.
pub struct Choice<'a> {
    pub wanted: &'a [String],
    pub excluded: &'a [String],
    pub is_promiscuous: bool,
    pub protocols: Protocols,
}

/// What is captured beside ARP and what explains it.
#[derive(Clone, Copy, Default)]
pub struct Protocols {
    /// Neighbor Discovery, and what explains it.
    pub ipv6: bool,
    pub mdns: bool,
}

/// An open socket. It needs no privilege from here on.
pub struct Live {
    ring: Ring,
    tuner: Tuner,
    watch_list: WatchList,
    changes: Changes,
    /// What the sink has yet to hear of.
    troubles: Troubles,
}

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub frames: u64,
    pub dropped: u64,
}

impl Live {
    pub fn open(choice: &Choice<'_>) -> Result<Self> {
        let changes = Changes::of_links()?;
        let links = Netlink::open()?.links()?;
        let selection = Selection::new(choice.wanted, choice.excluded, &links)?;
        let mut watch_list = WatchList::new(selection, choice.is_promiscuous);
        let troubles = watch_list.update(&links, &[], Time::now());
        let mut tuner = Tuner::new(choice.protocols);
        let ring = Ring::new(RING_BYTES / ring::BLOCK_SIZE)
            .and_then(|ring| tuner.tune(&ring, &watch_list, &links).map(|()| ring))
            .map_err(|error| explain(&error, "capture", &listing(&names(&watch_list))))?;
        if watch_list.watched.is_empty() {
            crate::os::note(format!(
                "waiting for an interface that is up and fits; this host has {}",
                text::list(links.iter().map(|link| &link.name))
            ));
        }
        Ok(Self { ring, tuner, watch_list, changes, troubles })
    }

    pub fn watched(&self) -> &[Watched] {
        &self.watch_list.watched
    }

    pub fn names(&self) -> Vec<String> {
        names(&self.watch_list)
    }

    /// Captures until `stop` is requested or the sink has had enough, then drains the ring.
    pub fn run(&mut self, sink: &mut impl LiveSink, stop: &Stop) -> Result<Totals> {
        let result = reader::Reader::new(self, sink).run(stop);
        stop.request();
        result.context("the capture failed")
    }

    /// Catches up with the kernel's links.
    fn refresh(&mut self, downed: &[u32]) -> Result<()> {
        let (links, before) = (Netlink::open()?.links()?, self.names());
        self.troubles.extend(self.watch_list.update(&links, downed, Time::now()));
        self.tuner.tune(&self.ring, &self.watch_list, &links)?;
        let mut added = self.names();
        added.retain(|name| !before.contains(name));
        if !added.is_empty() {
            crate::os::note(format!("now listening on {}", text::list(added)));
        }
        Ok(())
    }
}

/// Interfaces' names, for a sentence.
pub fn listing(names: &[String]) -> String {
    if names.is_empty() { "interfaces to come".into() } else { text::list(names) }
}

fn names(watch_list: &WatchList) -> Vec<String> {
    watch_list.watched.iter().map(|watched| watched.name.clone()).collect()
}
