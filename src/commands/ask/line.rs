//! One link's sockets, and a spell of asking and listening on them.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use indicatif::ProgressBar;

use super::listener::{self, Judgement, Listener, SharedRoll};
use crate::capture::Sender;
use crate::capture::live::{Choice, Live};
use crate::cli::{Detection, Knowledge};
use crate::detect::{Addressing, KnownHolders};
use crate::inquiry::{Pace, Persistence, Ranges, Roll, Schedule, Step, plan};
use crate::model::host::{Asker, Link, Snapshot};
use crate::model::{Ip, Mac, Trouble};
use crate::os::stop::Stop;
use crate::os::{joined, note};
use crate::pipeline::{Clock, Pool, Source};
use crate::report::ask::Names;
use crate::settings::Settings;
use crate::util::HashMap;
use crate::wire::compose::Question;

pub const MAX_BINDINGS: u32 = 262_144;

pub struct Line<'a> {
    host: &'a Snapshot,
    link: &'a Link,
    vlan: Option<u16>,
    rate: u32,
    live: Live,
    sender: Sender,
}

/// What a command does its asking with.
pub struct Caller<'a> {
    pub card: Asker,
    pub roll: &'a SharedRoll,
    pub stop: &'a Stop,
    pub progress: ProgressBar,
    link: &'a Link,
    vlan: Option<u16>,
    sender: Sender,
    pace: Pace,
    started: Instant,
}

pub struct Outcome {
    pub roll: Roll,
    pub judgement: Judgement,
    pub took: Duration,
    /// Whether the asking went through; what was heard until then stands.
    pub sent: Result<()>,
    pub trouble: Option<Trouble>,
}

impl<'a> Line<'a> {
    /// This is what needs `CAP_NET_RAW`.
    pub fn open(
        host: &'a Snapshot,
        link: &'a Link,
        vlan: Option<u16>,
        rate: u32,
        wants_ipv6: bool,
    ) -> Result<Self> {
        let sender = Sender::open(&link.name)?;
        let live = Live::open(&Choice {
            wanted: std::slice::from_ref(&link.name),
            excluded: &[],
            // A card drops the tags of VLANs that it has no interface for.
            is_promiscuous: vlan.is_some(),
            wants_ipv6,
        })?;
        Ok(Self { host, link, vlan, rate, live, sender })
    }

    /// Listens and judges for as long as `ask` runs.
    pub fn hold(
        self,
        settings: &Settings,
        known_holders: Option<KnownHolders>,
        stop: &Stop,
        ask: impl FnOnce(&mut Caller<'_>) -> Result<()>,
    ) -> Result<Outcome> {
        let Self { host, link, vlan, rate, live, sender } = self;
        let card = link.prober()?;
        let detection =
            Detection { knowledge: Knowledge::default(), workers: 1, max_bindings: MAX_BINDINGS };
        let (pool, mut feeder) =
            Pool::start(detection.pool(settings.clone(), known_holders, Source::Wire, Clock::Off))?;
        for watched in live.watched().iter().filter(|_| vlan.is_none()) {
            let addressing = Addressing {
                subnets: plan::subnets(host, link),
                gateways: plan::gateways(host, link, true),
                ..Addressing::default()
            };
            pool.controller.describe(feeder.untagged_segment(&watched.interface), addressing);
        }

        let (roll, over) = (SharedRoll(Mutex::new(Roll::new(card.mac.into()))), Stop::new()?);
        let controller = pool.controller.clone();
        let mut listener = Listener { roll: &roll, feeder, controller, card, vlan, trouble: None };
        let (pace, started, progress) =
            (Pace::per_second(rate), Instant::now(), ProgressBar::hidden());
        let mut caller =
            Caller { card, roll: &roll, stop, progress, link, vlan, sender, pace, started };
        let (sent, heard, judgement) = std::thread::scope(|scope| {
            let judge = scope.spawn(|| listener::gather(&pool));
            let capture = scope.spawn(|| {
                let heard = live.run(&mut listener, &over);
                listener.feeder.finish();
                heard.map(|_| listener.trouble)
            });
            let sent = ask(&mut caller);
            over.request();
            caller.progress.finish_and_clear();
            drop(caller);
            (sent, joined(capture.join()), joined(judge.join()))
        });
        let trouble = heard?;
        let roll = roll.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        if roll.has_overflowed {
            note("more has answered than can be listed; `arpscope monitor` shows if it is a flood");
        }
        Ok(Outcome { roll, judgement, took: started.elapsed(), sent, trouble })
    }
}

impl Caller<'_> {
    /// Asks until every address has had its tries, or a stop is requested. `asker` gives the sender
    /// for an address and a try, or `None` to leave the address out.
    pub fn ask(
        &mut self,
        ranges: &Ranges,
        persistence: Persistence,
        asker: impl Fn(Ip, u32) -> Option<Asker>,
    ) -> Result<()> {
        self.roll.lock().want(ranges);
        let targets = ranges.addresses().filter(|ip| asker(*ip, 0).is_some());
        let mut schedule = Schedule::new(targets, persistence);
        while self.wait_until(self.pace.due()) {
            match schedule.step(self.started.elapsed(), |ip| self.roll.lock().has_answered(ip)) {
                Step::Ask { ip: target, attempt } => {
                    let from = asker(target, attempt).unwrap_or(self.card);
                    self.send(&Question { from, target, to: None, vlan: self.vlan }.frame())?;
                }
                Step::WaitUntil(time) => drop(self.wait_until(time)),
                Step::Done => break,
            }
            self.progress.set_position(schedule.progress);
        }
        Ok(())
    }

    /// Sends a frame as soon as the rate allows.
    pub fn send(&mut self, frame: &[u8]) -> Result<()> {
        if !self.wait_until(self.pace.due()) {
            return Ok(());
        }
        let sent = self.sender.send(self.link.index, frame);
        self.pace.count(self.started.elapsed());
        match sent {
            // A full queue loses the frame, as the wire may.
            Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => Ok(()),
            sent => sent.with_context(|| format!("cannot send on {}", self.link.name)),
        }
    }

    /// Returns false if a stop is requested.
    fn wait_until(&self, time: Duration) -> bool {
        self.stop.sleep(time.saturating_sub(self.started.elapsed()))
    }
}

impl Outcome {
    /// Silence proves something only if every question left and every frame was heard.
    pub fn require_whole(&mut self, link: &Link, asked: &[Ip], stop: &Stop) -> Result<()> {
        std::mem::replace(&mut self.sent, Ok(()))?;
        ensure!(!stop.is_requested(), "stopped before every answer could come");
        let name = &link.name;
        match self.trouble {
            Some(Trouble::InterfaceDown) => bail!("{name} went down meanwhile; try again"),
            Some(_) => bail!("{name} is flooded, so answers may have been lost; try again later"),
            None if asked.iter().all(|ip| self.roll.was_asked(*ip)) => Ok(()),
            None => bail!("the questions did not leave {name}; check its carrier and its queue"),
        }
    }

    /// The names from the known devices, and then from trust rules, DHCP and the history.
    pub fn names(&self, settings: &Settings) -> Names {
        let bindings = self.judgement.bindings.iter();
        let mut names: HashMap<Mac, Arc<str>> =
            bindings.filter_map(|row| Some((row.mac, row.name.clone()?))).collect();
        for device in settings.devices.iter() {
            names.extend(device.macs.iter().filter_map(|mac| Some((*mac, device.name.clone()?))));
        }
        names
    }
}
