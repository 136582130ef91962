//! `--scan-every` and the screen's scan: one question for each address. The answers come in as any
//! frames do.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use ipnet::Ipv4Net;

use super::{ProbeLink, ProbeLinks, SharedSender};
use crate::detect::ProbeRequest;
use crate::model::Ip;
use crate::os::note;
use crate::os::stop::Stop;
use crate::probe::Pace;
use crate::table::AddressKey;
use crate::wire::compose::Question;

/// A /16 has 65,536 addresses.
const WIDEST: u8 = 16;
/// Someone is waiting for these.
const WIDEST_ON_REQUEST: u8 = 20;
/// While there is nothing to scan, an interface may be about to get its address.
const LOOK_AGAIN: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub struct Subnet {
    pub link: ProbeLink,
    pub network: Ipv4Net,
}

/// The screen's way to ask for a scan.
#[derive(Clone)]
pub struct Scans {
    links: ProbeLinks,
    requests: Sender<Vec<Subnet>>,
    pub rate: u32,
}

struct Sweeper {
    links: ProbeLinks,
    sender: SharedSender,
    rate: u32,
    stop: Stop,
    said: BTreeSet<String>,
}

impl Scans {
    pub(super) fn start(
        every: Option<Duration>,
        rate: u32,
        links: ProbeLinks,
        sender: SharedSender,
        stop: &Stop,
    ) -> std::io::Result<Self> {
        let (requests, requested) = bounded(1);
        let sweeper = Sweeper {
            links: links.clone(),
            sender,
            rate,
            stop: stop.clone(),
            said: BTreeSet::new(),
        };
        let keeps_open = requests.clone();
        crate::os::spawn("sweep", move || {
            sweeper.run(every, &requested);
            drop(keeps_open);
        })?;
        Ok(Self { links, requests, rate })
    }

    pub fn on_offer(&self) -> Vec<Subnet> {
        let mut subnets = subnets(&self.links);
        subnets.retain(|subnet| subnet.network.prefix_len() >= WIDEST_ON_REQUEST);
        subnets
    }

    /// Returns false if a scan is waiting already.
    pub fn request(&self, subnets: Vec<Subnet>) -> bool {
        self.requests.try_send(subnets).is_ok()
    }
}

impl Sweeper {
    fn run(mut self, every: Option<Duration>, requested: &Receiver<Vec<Subnet>>) {
        let mut due = every.map(|_| Instant::now());
        while !self.stop.is_requested() {
            let request = match due {
                Some(due) => requested.recv_deadline(due),
                None => requested.recv().map_err(RecvTimeoutError::from),
            };
            if let Ok(subnets) = request {
                subnets.iter().for_each(|subnet| self.scan(subnet));
                note("the scan has finished");
            } else {
                let started = Instant::now();
                due = every
                    .map(|every| started + if self.scan_all(every) { every } else { LOOK_AGAIN });
            }
        }
    }

    /// Returns whether there was any subnet.
    fn scan_all(&mut self, every: Duration) -> bool {
        let subnets = subnets(&self.links);
        if subnets.is_empty() {
            self.note_once("--scan-every waits for an interface with an IPv4 address".into());
        }
        let sizes = subnets
            .iter()
            .map(|subnet| subnet.network.prefix_len())
            .filter(|length| *length >= WIDEST);
        let takes = Duration::from_secs(sizes.map(|length| 1 << (32 - length)).sum()) / self.rate;
        if takes > every {
            self.note_once(format!(
                "a scan takes {} at {} frames a second, which is longer than --scan-every; leave interfaces out with -x, or raise --scan-rate if the switch allows",
                crate::model::spoken(takes),
                self.rate
            ));
        }
        for subnet @ Subnet { network, .. } in &subnets {
            if network.prefix_len() < WIDEST {
                self.note_once(format!(
                    "--scan-every leaves out {network}, which has over 65,536 addresses; use `arpscope scan` for it"
                ));
            } else {
                self.scan(subnet);
            }
        }
        !subnets.is_empty()
    }

    fn note_once(&mut self, words: String) {
        if self.said.insert(words.clone()) {
            note(words);
        }
    }

    /// It ends early if the link loses the address: that would be a borrowed one.
    fn scan(&mut self, Subnet { link: ProbeLink { segment, probe_routes, .. }, network }: &Subnet) {
        let (start, mut pace, link) =
            (Instant::now(), Pace::per_second(self.rate), probe_routes.link);
        for ip in network.hosts().map(Ip::from) {
            let Some(from) = probe_routes.askers(ip).next() else { continue };
            if !self.stop.sleep(pace.due().saturating_sub(start.elapsed()))
                || !self.links.has(link, ip, from)
            {
                return;
            }
            let question = Question { from, target: ip, to: None, vlan: None };
            self.sender.ask(ProbeRequest::Address {
                key: AddressKey { segment: *segment, ip },
                link,
                question,
            });
            pace.count(start.elapsed());
        }
    }
}

/// The smallest first, so that a container bridge's /16 does not hold up the LAN.
fn subnets(links: &ProbeLinks) -> Vec<Subnet> {
    let of = |link: ProbeLink| {
        link.probe_routes
            .subnets()
            .into_iter()
            .map(move |network| Subnet { link: link.clone(), network })
    };
    let mut subnets = Vec::from_iter(links.now().into_iter().flat_map(of));
    subnets.sort_by_key(|subnet| Reverse(subnet.network.prefix_len()));
    subnets
}
