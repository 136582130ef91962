//! What the live monitor learns from this host's own kernel.

use std::net::IpAddr;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::Receiver;
use ipnet::IpNet;

use super::Controller;
use super::link_segments::{LinkSegment, LinkSegments};
use crate::audit::neighbors::{self, Move, Moves, Row};
use crate::audit::{self, Advice, topology};
use crate::detect::neighbors::KernelEntry;
use crate::detect::{Addressing, FrameMeta, NextHopChange};
use crate::host::{Changes, Netlink};
use crate::model::host::Snapshot;
use crate::model::{Ip, SegmentId, Time};
use crate::os::stop::Stop;
use crate::probe::monitor::ProbeLinks;
use crate::util::{HashMap, HashSet};

const CHECK_EVERY: Duration = Duration::from_secs(5);
/// On a host with a huge routing table, the pause grows to this many times the check's own time.
const REST_FACTOR: u32 = 20;
/// After a change, the frames from before it get this long to leave the ring.
const SETTLE: Duration = Duration::from_millis(150);
/// Anyone on the link can give the kernel more of them.
const MAX_PREFIXES: usize = 32;
const MAX_GATEWAYS: usize = 32;

pub struct KernelReading {
    pub host: Snapshot,
    /// The indexes of the watched links.
    pub links: Vec<u32>,
    pub advice: Vec<Advice>,
    pub neighbors: Vec<Row>,
}

/// Audits the watched interfaces and checks the kernel's table, on a timer and on any change.
pub struct KernelWatch {
    watched: LinkSegments,
    /// Also of links that are not watched while they are down: that is when a laptop moves.
    segments: HashMap<u32, SegmentId>,
    /// The links that have been down since they last worked with an address.
    unplugged: HashSet<u32>,
    controller: Controller,
    moves: Moves,
    /// `None` unless sending is on.
    places: Option<ProbeLinks>,
    ipv6: bool,
}

impl KernelWatch {
    pub fn new(watched: LinkSegments, controller: Controller, ipv6: bool) -> Self {
        let (segments, unplugged, moves) = Default::default();
        Self { watched, segments, unplugged, controller, moves, places: None, ipv6 }
    }

    pub fn keeping(self, places: Option<ProbeLinks>) -> Self {
        Self { places, ..self }
    }

    /// Takes the first reading at once, so that the workers know the subnets before any frame.
    pub fn start(mut self, stop: &Stop) -> Result<Receiver<KernelReading>> {
        let ((sender, readings), stop) = (crossbeam_channel::bounded(1), stop.clone());
        let (mut changes, mut has_failed) = (Changes::of_links_and_addressing()?, false);
        let mut check = move |downed: Vec<u32>| {
            let started = Instant::now();
            self.unplugged.extend(downed);
            match self.read() {
                Ok(reading) => drop(sender.send(reading)),
                Err(error) if !std::mem::replace(&mut has_failed, true) => {
                    crate::os::note(format!("cannot audit this host: {error:#}"))
                }
                Err(_) => {}
            }
            started.elapsed() * REST_FACTOR
        };
        let mut rest = check(Vec::new());
        crate::os::spawn("kernel", move || {
            while stop.sleep(rest.saturating_sub(SETTLE))
                && stop
                    .wait_at_most([changes.as_fd()], Some(CHECK_EVERY.saturating_sub(rest)))
                    .is_ok()
                && stop.sleep(SETTLE)
            {
                rest = check(changes.take().downed);
            }
        })?;
        Ok(readings)
    }

    fn read(&mut self) -> Result<KernelReading> {
        let (watched, host) = (self.watched.now(), crate::host::read_snapshot_with(self.ipv6)?);
        self.segments.extend(watched.iter().map(|LinkSegment { link, segment }| (*link, *segment)));
        let present: HashSet<u32> = host.links.iter().map(|link| link.index).collect();
        self.segments.retain(|link, _| present.contains(link));
        self.unplugged.retain(|link| present.contains(link));
        self.describe_segments(&host);

        let links: Vec<_> = watched.iter().filter_map(|watched| host.link(watched.link)).collect();
        let names: Vec<String> = links.iter().map(|link| link.name.clone()).collect();
        let mut advisories = Vec::new();
        let mut neighbors = Vec::new();
        // No names would stand for every interface.
        if !names.is_empty() {
            neighbors =
                neighbors::rows(&host, &Netlink::open()?.neighbors_with(self.ipv6)?, &names);
            advisories = audit::advise(&host, Some(&crate::host::sysctl::read_boot_values(&host)));
            advisories.retain(|advisory| advisory.concerns(&names));
        }
        for moved in self.moves.among(&neighbors) {
            self.report_turn(&host, &moved);
        }
        self.report_tables(&host, &neighbors);
        let links = links.iter().map(|link| link.index).collect();
        Ok(KernelReading { host, links, advice: advisories, neighbors })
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
            addressing.macs.extend(link.mac);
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
            self.controller.describe(segment, addressing);
        }
        self.places.iter().for_each(|places| places.set(sending.clone()));
    }

    fn report_tables(&self, host: &Snapshot, neighbors: &[Row]) {
        let mut tables: HashMap<SegmentId, Vec<KernelEntry>> =
            self.segments.values().map(|segment| (*segment, Vec::new())).collect();
        for (interface, entries) in neighbors::entries(neighbors) {
            if let Some(segment) = self.segment(host, &interface.name) {
                tables.entry(segment).or_default().extend(entries);
            }
        }
        for (segment, mut entries) in tables {
            entries.sort_by_key(|entry| (entry.ip, entry.mac, !entry.is_gateway));
            entries.dedup_by_key(|entry| (entry.ip, entry.mac));
            self.controller
                .kernel_table(FrameMeta { segment, time: Time::now(), frame: 0 }, entries);
        }
    }

    fn segment(&self, host: &Snapshot, interface: &str) -> Option<SegmentId> {
        let link = host.links.iter().find(|link| link.name == interface)?;
        self.segments.get(&link.index).copied()
    }

    /// A changed entry is what a victim's turned traffic is in a capture file.
    fn report_turn(&self, host: &Snapshot, moved: &Move<'_>) -> Option<()> {
        let name = &moved.row.interface.name;
        let at = FrameMeta { segment: self.segment(host, name)?, time: Time::now(), frame: 0 };
        let (from, to) = (moved.from?.ethernet()?, moved.to.ethernet()?);
        let link = host.links.iter().find(|link| link.name == *name)?.index;
        let ipv4 = host.addresses_on(link).map(|address| IpAddr::V4(address.ip));
        let ipv6 = host.ipv6.assigned_on(link).map(|address| IpAddr::V6(address.ip));
        for own in ipv4.chain(ipv6).filter(|own| own.is_ipv4() == moved.row.ip.v4().is_some()) {
            let turn =
                NextHopChange { host: own.into(), destination: Some(moved.row.ip), from, to };
            self.controller.turn(at, turn);
        }
        Some(())
    }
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
