//! One link's sockets, and a spell of asking and listening on them.

mod listener;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use indicatif::ProgressBar;

use super::{Clock, Listing, Pool, PoolSettings, Source};
use crate::capture::Sender;
use crate::capture::live::{Choice, Live};
use crate::detect::{Addressing, KnownHolders};
use crate::model::host::{Link, Snapshot};
use crate::model::{Ip, Mac, Trouble};
use crate::os::joined;
use crate::os::stop::Stop;
use crate::probe::{Caller, Pace, Roll, SharedRoll, plan};
use crate::settings::Settings;
use crate::util::HashMap;
use listener::{Judgement, Listener, gather};

pub const MAX_BINDINGS: u32 = 262_144;

pub struct Line<'a> {
    host: &'a Snapshot,
    link: &'a Link,
    vlan: Option<u16>,
    rate: u32,
    live: Live,
    sender: Sender,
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
        let (pool, mut feeder) = Pool::start(PoolSettings {
            workers: 1,
            max_bindings: MAX_BINDINGS as usize,
            settings: settings.clone(),
            known_holders,
            source: Source::Wire,
            clock: Clock::Off,
            explained: None,
            listing: Listing::Bindings,
        })?;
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
            let judge = scope.spawn(|| gather(&pool));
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
        Ok(Outcome { roll, judgement, took: started.elapsed(), sent, trouble })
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
    pub fn names(&self, settings: &Settings) -> HashMap<Mac, Arc<str>> {
        let bindings = self.judgement.bindings.iter();
        let mut names: HashMap<Mac, Arc<str>> =
            bindings.filter_map(|row| Some((row.mac, row.name.clone()?))).collect();
        for device in settings.devices.iter() {
            names.extend(device.macs.iter().filter_map(|mac| Some((*mac, device.name.clone()?))));
        }
        names
    }
}
