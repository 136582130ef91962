//! Asking on one link after another, while a capture and a worker judge what comes back.

mod listener;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use crossbeam_channel::Receiver;

use super::{Clock, Listing, Pool, PoolSettings, Source};
use crate::capture::live::{Choice, Live, Protocols};
use crate::capture::{Batch, Sender};
use crate::detect::{Addressing, KnownHolders};
use crate::host::BridgePorts;
use crate::model::host::{Link, Snapshot};
use crate::model::{Ip, Mac, Time, Trouble};
use crate::os::joined;
use crate::os::stop::Stop;
use crate::probe::{
    KernelTable, Pace, Prober, Responses, SAFE_RATE, SharedResponses, disputes, plan,
};
use crate::settings::Settings;
use crate::util::{HashMap, distinct, text};
use listener::{Listener, SessionFindings, gather};

pub const MAX_BINDINGS: u32 = 262_144;

pub struct ProbeSession<'a> {
    host: &'a Snapshot,
    rate: u32,
    capture: Capture,
    sender: Sender,
}

enum Capture {
    Own(Box<Live>),
    /// Copies of what a monitor in this process captures, on all of its interfaces.
    Monitors(Receiver<Batch>),
}

pub struct Outcome {
    pub responses: Responses,
    pub found: SessionFindings,
    /// This host's entries before the first question, and after the last answer.
    pub tables: [KernelTable; 2],
    pub ports: BridgePorts,
    pub took: Duration,
    /// Whether the asking went through; what was heard until then stands.
    pub sent: Result<()>,
    pub trouble: Option<Trouble>,
}

impl<'a> ProbeSession<'a> {
    /// This is what needs `CAP_NET_RAW`. Unless it `is_promiscuous`, a card drops the tags of VLANs
    /// that it has no interface for, and the groups that this host has not joined.
    pub fn open(
        host: &'a Snapshot,
        links: &[&Link],
        is_promiscuous: bool,
        rate: u32,
    ) -> Result<Self> {
        let names = distinct(links.iter().map(|link| link.name.clone()));
        let sender = Sender::open(&text::list(&names))?;
        let live = Live::open(&Choice {
            wanted: &names,
            excluded: &[],
            is_promiscuous,
            protocols: Protocols { ipv6: true, mdns: true },
        })?;
        Ok(Self { host, rate, capture: Capture::Own(Box::new(live)), sender })
    }

    /// This needs no privilege.
    pub fn beside_monitor(host: &'a Snapshot, sender: Sender, frames: Receiver<Batch>) -> Self {
        Self { host, rate: SAFE_RATE, capture: Capture::Monitors(frames), sender }
    }

    /// Listens and judges, on one of its links, for as long as `ask` runs.
    pub fn run(
        &mut self,
        (link, vlan): (&Link, Option<u16>),
        settings: &Settings,
        known_holders: Option<KnownHolders>,
        stop: &Stop,
        ask: impl FnOnce(&mut Prober<'_>) -> Result<()>,
    ) -> Result<Outcome> {
        let (host, rate, sender, capture) =
            (self.host, self.rate, self.sender.try_clone()?, &mut self.capture);
        let (card, before) = (link.probe_source()?, KernelTable::read()?);
        let (pool, feeder) = Pool::start(PoolSettings {
            workers: Some(1),
            max_bindings: MAX_BINDINGS as usize,
            settings: settings.clone(),
            known_holders,
            source: Source::Wire,
            clock: Clock::Off,
            explained: None,
            listing: Listing::Bindings,
        })?;
        let addressing = vlan.is_none().then(|| Addressing {
            subnets: plan::subnets(host, link),
            gateways: plan::gateways(host, link),
            ..Addressing::default()
        });

        let (responses, over) =
            (SharedResponses(Mutex::new(Responses::new(card.mac.into()))), Stop::new()?);
        let controller = pool.controller.clone();
        let mut listener = Listener {
            responses: &responses,
            feeder,
            controller,
            interface: capture.name_for(link),
            card,
            vlan,
            addressing,
            trouble: None,
        };
        let (pace, started) = (Pace::per_second(rate), Instant::now());
        let mut prober =
            Prober { card, responses: &responses, stop, link, vlan, sender, pace, started };
        let (sent, heard, mut found) = std::thread::scope(|scope| {
            let judge = scope.spawn(|| gather(&pool));
            let capture = scope.spawn(|| {
                let heard = match capture {
                    Capture::Own(live) => live.run(&mut listener, &over).map(drop),
                    Capture::Monitors(frames) => {
                        listener.overhear(frames, &over);
                        Ok(())
                    }
                };
                listener.feeder.finish();
                heard.map(|()| listener.trouble)
            });
            let sent = ask(&mut prober);
            over.request();
            drop(prober);
            (sent, joined(capture.join()), joined(judge.join()))
        });
        let trouble = heard?;
        let responses = responses.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        let (took, after) = (started.elapsed(), KernelTable::read()?);
        if vlan.is_none() {
            found.add_stale(
                before.stale_entries(&after, host, link, &responses, Time::now()),
                settings,
            );
        }
        disputes::clear_routers(&mut found.findings, &responses);
        let ports = BridgePorts::read();
        for finding in &mut found.findings {
            finding.port = finding.mac.and_then(|mac| ports.of(&finding.segment, mac));
        }
        Ok(Outcome { ports, responses, found, tables: [before, after], took, sent, trouble })
    }
}

impl Capture {
    /// A macvlan's frames come under its parent's name, if that is captured too.
    fn name_for(&self, link: &Link) -> String {
        let watched = match self {
            Self::Own(live) => live.watched().iter().find(|each| each.link == link.index),
            Self::Monitors(_) => None,
        };
        watched.map_or(&link.name, |each| &each.interface.name).clone()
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
            None if asked.iter().all(|ip| self.responses.was_asked(*ip)) => Ok(()),
            None => bail!("the questions did not leave {name}; check its carrier and its queue"),
        }
    }

    /// The names from the known devices, and then from trust rules, DHCP and the history.
    pub fn names(&self, settings: &Settings) -> HashMap<Mac, Arc<str>> {
        let bindings = self.found.bindings.iter();
        let mut names: HashMap<Mac, Arc<str>> =
            bindings.filter_map(|row| Some((row.mac, row.name.clone()?))).collect();
        names.extend(settings.devices.names());
        names
    }
}
