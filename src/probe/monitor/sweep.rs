//! `--scan-every` and the screen's scan: one question for each address, and then one for the name of
//! each host that has none. The answers come in as any frames do.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use ipnet::{IpNet, Ipv4Net};

use super::{KnownVlan, ProbeLink, ProbeLinks, SharedSender, Table};
use crate::detect::ProbeRequest;
use crate::model::host::SourceAddress;
use crate::model::{Ip, Segment, SegmentId, Time};
use crate::os::note;
use crate::os::stop::Stop;
use crate::probe::{Pace, names};
use crate::table::AddressKey;
use crate::util::{HashMap, HashSet};
use crate::wire::compose::Question;

/// A /16 has 65,536 addresses.
const WIDEST: u8 = 16;
/// Someone is waiting for these. It holds for VLANs too.
const WIDEST_ON_REQUEST: u8 = 20;
/// An interface may get an address, or a VLAN's subnet become known, between two scans.
const LOOK_AGAIN: Duration = Duration::from_secs(1);
/// For the last answers to reach the table.
const ANSWERING: Duration = Duration::from_millis(300);

#[derive(Clone)]
pub struct Subnet {
    pub link: ProbeLink,
    pub network: Ipv4Net,
    /// The VLAN of the trunk that it is on, where this host asks from no address.
    vlan: Option<(u16, SegmentId)>,
}

impl Subnet {
    /// The name of its segment.
    pub fn place(&self) -> String {
        Segment::name_on(&self.link.name, self.vlan.map(|(id, _)| id))
    }

    fn widest(&self) -> u8 {
        if self.vlan.is_some() { WIDEST_ON_REQUEST } else { WIDEST }
    }

    fn segment(&self) -> SegmentId {
        self.vlan.map_or(self.link.segment, |(_, segment)| segment)
    }

    fn asker(&self, ip: Ip) -> Option<SourceAddress> {
        match self.vlan {
            Some(_) => Some(SourceAddress { mac: self.link.probe_routes.card, ip: None }),
            None => self.link.probe_routes.askers(ip).next(),
        }
    }
}

/// The screen's way to ask for a scan.
#[derive(Clone)]
pub struct Scans {
    links: ProbeLinks,
    table: Arc<dyn Table>,
    requests: Sender<Vec<Subnet>>,
    pub rate: u32,
}

pub(super) struct Sweeper {
    pub links: ProbeLinks,
    pub table: Arc<dyn Table>,
    pub sender: SharedSender,
    pub rate: u32,
    pub asks_for_names: bool,
    pub stop: Stop,
    pub said: BTreeSet<String>,
}

impl Scans {
    pub(super) fn start(sweeper: Sweeper, every: Option<Duration>) -> std::io::Result<Self> {
        let (requests, requested) = bounded(1);
        let (links, table, rate) = (sweeper.links.clone(), sweeper.table.clone(), sweeper.rate);
        let keeps_open = requests.clone();
        crate::os::spawn("sweep", move || {
            sweeper.run(every, &requested);
            drop(keeps_open);
        })?;
        Ok(Self { links, table, requests, rate })
    }

    pub fn on_offer(&self) -> Vec<Subnet> {
        let mut subnets = subnets(&self.links, &*self.table);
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
        let (mut scanned, mut pause) = (HashMap::default(), Duration::ZERO);
        while !self.stop.is_requested() {
            let request = match every {
                Some(_) => requested.recv_timeout(pause),
                None => requested.recv().map_err(RecvTimeoutError::from),
            };
            if let Ok(subnets) = request {
                subnets.iter().for_each(|subnet| self.scan(subnet));
                note("the scan has finished");
            } else if let Some(every) = every {
                let is_busy = self.scan_next(every, &mut scanned);
                pause = if is_busy { Duration::ZERO } else { LOOK_AGAIN.min(every) };
            }
        }
    }

    /// Scans the subnet of this host's that has waited longest, and that of a VLAN: any frame can
    /// make one of those known, so they must not hold up the others. Returns whether any was due.
    fn scan_next(
        &mut self,
        every: Duration,
        scanned: &mut HashMap<(SegmentId, Ipv4Net), Instant>,
    ) -> bool {
        let mut subnets = subnets(&self.links, &*self.table);
        if subnets.is_empty() {
            self.note_once("--scan-every waits for an interface with an IPv4 address, or a VLAN whose subnet is known".into());
        }
        for Subnet { network, .. } in
            subnets.extract_if(.., |subnet| subnet.network.prefix_len() < subnet.widest())
        {
            self.note_once(format!(
                "--scan-every leaves out {network}, which is too large; use `arpscope scan` for it"
            ));
        }
        let addresses = subnets.iter().map(|subnet| 1 << (32 - subnet.network.prefix_len()));
        let takes = Duration::from_secs(addresses.sum()) / self.rate;
        if takes > every {
            self.note_once(format!(
                "a scan takes {} at {} frames a second, which is longer than --scan-every; leave interfaces out with -x, or raise --scan-rate if the switch allows",
                crate::model::spoken(takes),
                self.rate
            ));
        }
        let key = |subnet: &Subnet| (subnet.segment(), subnet.network);
        let present = HashSet::from_iter(subnets.iter().map(key));
        scanned.retain(|key, _| present.contains(key));
        let next = [false, true].map(|is_tagged| {
            let last = |subnet: &&Subnet| scanned.get(&key(subnet)).copied();
            let alike = subnets.iter().filter(|subnet| subnet.vlan.is_some() == is_tagged);
            alike
                .min_by_key(last)
                .filter(|next| last(next).is_none_or(|last| last.elapsed() >= every))
        });
        for subnet in next.into_iter().flatten() {
            scanned.insert(key(subnet), Instant::now());
            self.scan(subnet);
        }
        next.iter().any(Option::is_some)
    }

    fn note_once(&mut self, words: String) {
        const MOST_NOTES: usize = 16;
        if self.said.len() < MOST_NOTES && self.said.insert(words.clone()) {
            note(words);
        }
    }

    /// It ends early if the link loses the address: that would be a borrowed one.
    fn scan(&mut self, subnet: &Subnet) {
        let (start, mut pace) = (Instant::now(), Pace::per_second(self.rate));
        let (link, vlan) = (subnet.link.probe_routes.link, subnet.vlan.map(|(id, _)| id));
        let mut has_turn = || {
            let goes_on = self.stop.sleep(pace.due().saturating_sub(start.elapsed()));
            pace.count(start.elapsed());
            goes_on
        };
        for ip in subnet.network.hosts().map(Ip::from) {
            let Some(from) = subnet.asker(ip) else { continue };
            if !has_turn() || !(vlan.is_some() || self.links.has(link, ip, from)) {
                return;
            }
            let (key, question) = (
                AddressKey { segment: subnet.segment(), ip },
                Question { from, target: ip, to: None, vlan },
            );
            self.sender.ask(ProbeRequest::Address { key, link, question });
        }
        if !self.asks_for_names || !self.stop.sleep(ANSWERING) {
            return;
        }
        let (place, network, began) =
            (subnet.place(), subnet.network.into(), Time::now().before(start.elapsed()));
        let hosts = self.table.nameless_hosts().into_iter().filter(|host| {
            host.last_seen >= began && host.ip.is_in(&network) && host.segment.name == place
        });
        let hosts = Vec::from_iter(hosts.map(|host| (host.ip, host.mac)));
        // Nobody is waiting for these, so each host gets a frame of its own.
        let questions = names::questions(&hosts, vlan, u32::MAX, |ip| subnet.asker(ip));
        for frame in questions.iter().take_while(|_| has_turn()) {
            self.sender.ask_for_names(link, frame);
        }
    }
}

/// The smallest first, so that a container bridge's /16 does not hold up the LAN.
fn subnets(links: &ProbeLinks, table: &dyn Table) -> Vec<Subnet> {
    let (vlans, mut subnets) = (table.vlans(), Vec::new());
    for link in links.now() {
        let subnet = |network, vlan| Subnet { link: link.clone(), network, vlan };
        subnets.extend(link.probe_routes.subnets().into_iter().map(|own| subnet(own, None)));
        for KnownVlan { id, segment, subnets: known } in &vlans {
            let tag = segment
                .name
                .strip_prefix(&link.name)
                .and_then(|rest| rest.strip_prefix(" vlan ")?.parse().ok());
            let ipv4 = known.iter().filter_map(|known| match known {
                IpNet::V4(network) => Some(subnet(network.trunc(), Some((tag?, *id)))),
                IpNet::V6(_) => None,
            });
            subnets.extend(ipv4);
        }
    }
    let order =
        |subnet: &Subnet| (Reverse(subnet.network.prefix_len()), subnet.segment(), subnet.network);
    subnets.sort_by_key(order);
    subnets.dedup_by_key(|subnet| order(subnet));
    subnets
}
