//! What the live monitor learns from this host's own kernel.

use std::net::IpAddr;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::Receiver;
use ipnet::IpNet;

use super::TableQuery;
use super::link_segments::{LinkSegment, LinkSegments};
use crate::audit::neighbors::{self, Move, Moves, Row};
use crate::audit::{self, Advice, topology};
use crate::detect::neighbors::KernelEntry;
use crate::detect::{Addressing, FrameMeta, NextHopChange};
use crate::host::{Changes, Netlink, News};
use crate::model::host::{Link, Snapshot};
use crate::model::{Ip, Segment, SegmentId, Time};
use crate::os::cpu_time_of;
use crate::os::stop::Stop;
use crate::probe::monitor::ProbeLinks;
use crate::util::{HashMap, HashSet};

const CHECK_EVERY: Duration = Duration::from_secs(5);
/// On a large host, a change waits until this many times the last check's own time has passed.
const REST_FACTOR: u32 = 20;
/// Without a change, it is this many times.
const IDLE_FACTOR: u32 = 600;
/// After a change, the frames from before it get this long to leave the ring.
const SETTLE: Duration = Duration::from_millis(150);
/// Anyone on the link can give the kernel more of them.
const MAX_PREFIXES: usize = 32;
const MAX_GATEWAYS: usize = 32;

pub struct KernelReading {
    pub host: Arc<AuditedHost>,
    pub neighbors: Vec<Row>,
}

/// Readings share it for as long as only the neighbours are read anew.
#[derive(Default)]
pub struct AuditedHost {
    pub snapshot: Snapshot,
    /// The watched ones.
    pub links: Vec<Link>,
    pub advice: Vec<Advice>,
}

/// Audits the watched interfaces and checks the kernel's table, on a timer and on any change.
pub struct KernelWatch {
    watched: LinkSegments,
    /// Also of links that are not watched while they are down: that is when a laptop moves.
    segments: HashMap<u32, SegmentId>,
    /// The links that have been down since they last worked with an address.
    unplugged: HashSet<u32>,
    table: Arc<TableQuery>,
    moves: Moves,
    /// `None` unless sending is on.
    places: Option<ProbeLinks>,
    ipv6: bool,
    host: Arc<AuditedHost>,
    last: Option<Vec<Row>>,
}

impl KernelWatch {
    pub fn new(watched: LinkSegments, table: Arc<TableQuery>, ipv6: bool) -> Self {
        let (segments, unplugged, moves, host) = Default::default();
        Self { watched, segments, unplugged, table, moves, places: None, ipv6, host, last: None }
    }

    pub fn keeping(self, places: Option<ProbeLinks>) -> Self {
        Self { places, ..self }
    }

    /// Takes the first reading at once, so that the workers know the subnets before any frame.
    pub fn start(mut self, stop: &Stop) -> Result<Receiver<KernelReading>> {
        let ((sender, readings), stop) = (crossbeam_channel::bounded(1), stop.clone());
        let (mut changes, mut has_failed) = (Changes::of_links_and_addressing()?, false);
        // Each sysctl of each link is a file, so the host takes far longer than its neighbours.
        let mut host_is_due = Instant::now();
        let mut check = move |news: News| {
            self.unplugged.extend(news.downed);
            let (mut read, mut for_host) = (Ok(()), Duration::ZERO);
            if news.is_any || Instant::now() >= host_is_due {
                (read, for_host) = cpu_time_of(|| self.read_host());
                host_is_due = Instant::now() + for_host * IDLE_FACTOR;
            }
            let (read, for_neighbors) = cpu_time_of(|| read.and_then(|()| self.read_neighbors()));
            match read {
                Ok(reading) => reading.into_iter().for_each(|reading| drop(sender.send(reading))),
                Err(error) if !std::mem::replace(&mut has_failed, true) => {
                    crate::os::note(format!("cannot audit this host: {error:#}"))
                }
                Err(_) => {}
            }
            ((for_host + for_neighbors) * REST_FACTOR, CHECK_EVERY.max(for_neighbors * IDLE_FACTOR))
        };
        let (mut rest, mut pause) = check(News::default());
        crate::os::spawn("kernel", move || {
            while stop.sleep(rest.saturating_sub(SETTLE))
                && stop.wait_at_most([changes.as_fd()], Some(pause.saturating_sub(rest))).is_ok()
                && stop.sleep(SETTLE)
            {
                (rest, pause) = check(changes.take());
            }
        })?;
        Ok(readings)
    }

    fn read_host(&mut self) -> Result<()> {
        let (watched, host) = (self.watched.now(), crate::host::read_snapshot_with(self.ipv6)?);
        self.segments.extend(watched.iter().map(|LinkSegment { link, segment }| (*link, *segment)));
        let present = HashMap::from_iter(host.links.iter().map(|link| (link.index, link)));
        self.segments.retain(|link, _| present.contains_key(link));
        self.unplugged.retain(|link| present.contains_key(link));
        self.table.revise(|known| known.add_own_macs(host.cards()));
        self.describe_segments(&host);

        let links = Vec::from_iter(
            watched.iter().filter_map(|each| present.get(&each.link).copied()).cloned(),
        );
        let (names, mut advice) = (names(&links), Vec::new());
        // No names would stand for every interface.
        if !names.is_empty() {
            advice = audit::advise(&host, Some(&crate::host::sysctl::read_boot_values(&host)));
            advice.retain(|advisory| advisory.concerns(&names));
        }
        (self.host, self.last) = (Arc::new(AuditedHost { snapshot: host, links, advice }), None);
        Ok(())
    }

    /// `None` if all is as in the last reading.
    fn read_neighbors(&mut self) -> Result<Option<KernelReading>> {
        let (host, mut neighbors) = (self.host.clone(), Vec::new());
        if !host.links.is_empty() {
            let entries = Netlink::open()?.neighbors_with(self.ipv6)?;
            neighbors = neighbors::rows(&host.snapshot, &entries, &names(&host.links));
        }
        let by_name = HashMap::from_iter(host.links.iter().map(|link| (&*link.name, link.index)));
        for moved in self.moves.among(&neighbors) {
            by_name
                .get(&*moved.row.interface.name)
                .and_then(|link| self.report_turn(*link, &moved));
        }
        self.report_tables(&by_name, &neighbors);
        let is_same = self.last.replace(neighbors.clone()).is_some_and(|last| last == neighbors);
        Ok((!is_same).then_some(KernelReading { host, neighbors }))
    }

    /// A segment may have several links: a card and its macvlans.
    fn describe_segments(&mut self, host: &Snapshot) {
        let mut described = HashMap::<SegmentId, Addressing>::default();
        let mut sending = Vec::new();
        for link in &host.links {
            let Some(segment) = self.segments.get(&link.index) else { continue };
            let addressing = described.entry(*segment).or_default();
            let subnets = subnets_on(host, link.index);
            addressing.subnets.extend(&subnets);
            addressing.addresses.extend(crate::probe::plan::own_addresses(host, link));
            addressing.gateways.extend(gateways_on(host, link.index));
            let card = link.mac.and_then(|mac| mac.ethernet()).filter(|_| !subnets.is_empty());
            addressing.card = addressing.card.or(card);
            if let Some(places) = &self.places {
                sending.extend(places.describe(host, link, *segment, addressing));
            }
            addressing.was_unplugged |= self.unplugged.contains(&link.index);
            if link.up && link.carrier && !subnets.is_empty() {
                self.unplugged.remove(&link.index);
            }
        }
        for (segment, addressing) in described {
            self.table.controller.describe(segment, addressing);
        }
        self.places.iter().for_each(|places| places.set(sending.clone()));
    }

    /// A table that stays empty is reported only with a new reading of the host.
    fn report_tables(&self, links: &HashMap<&str, u32>, neighbors: &[Row]) {
        let segment =
            |interface: &Segment| self.segments.get(links.get(&*interface.name)?).copied();
        let empty = |segment: SegmentId| (segment, Vec::<KernelEntry>::new());
        let mut tables: HashMap<_, _> = match &self.last {
            None => self.segments.values().copied().map(empty).collect(),
            Some(last) => {
                last.iter().filter_map(|row| segment(&row.interface)).map(empty).collect()
            }
        };
        for (interface, entries) in neighbors::entries(neighbors) {
            if let Some(segment) = segment(interface) {
                tables.entry(segment).or_default().extend(entries);
            }
        }
        for (segment, mut entries) in tables {
            entries.sort_by_key(|entry| (entry.ip, entry.mac, !entry.is_gateway));
            entries.dedup_by_key(|entry| (entry.ip, entry.mac));
            self.table
                .controller
                .kernel_table(FrameMeta { segment, time: Time::now(), frame: 0 }, entries);
        }
    }

    /// A changed entry is what a victim's turned traffic is in a capture file.
    fn report_turn(&self, link: u32, moved: &Move<'_>) -> Option<()> {
        let at = FrameMeta { segment: *self.segments.get(&link)?, time: Time::now(), frame: 0 };
        let (host, from, to) = (&self.host.snapshot, moved.from?.ethernet()?, moved.to.ethernet()?);
        let ipv4 = host.addresses_on(link).map(|address| IpAddr::V4(address.ip));
        let ipv6 = host.ipv6.assigned_on(link).map(|address| IpAddr::V6(address.ip));
        for own in ipv4.chain(ipv6).filter(|own| own.is_ipv4() == moved.row.ip.v4().is_some()) {
            let turn =
                NextHopChange { host: own.into(), destination: Some(moved.row.ip), from, to };
            self.table.controller.turn(at, turn);
        }
        Some(())
    }
}

fn names(links: &[Link]) -> Vec<String> {
    links.iter().map(|link| link.name.clone()).collect()
}

/// A list of prefixes that is cut short would make strangers of the hosts in the rest, so a list
/// that is too long counts as none.
fn subnets_on(host: &Snapshot, link: u32) -> Vec<IpNet> {
    let mut prefixes = host.ipv6.on_link_prefixes(link);
    prefixes.retain(|prefix| prefix.prefix_len() < prefix.max_prefix_len());
    if prefixes.len() > MAX_PREFIXES {
        prefixes.clear();
    }
    let ipv4 = host.addresses_on(link).map(|address| IpNet::V4(address.subnet));
    ipv4.chain(prefixes.into_iter().map(IpNet::V6)).collect()
}

fn gateways_on(host: &Snapshot, link: u32) -> impl Iterator<Item = Ip> {
    let (ipv4, ipv6): (Vec<Ip>, Vec<Ip>) =
        topology::gateways_of_both_families(host, link).partition(|ip| ip.v4().is_some());
    ipv4.into_iter().chain(ipv6.into_iter().take(MAX_GATEWAYS))
}
