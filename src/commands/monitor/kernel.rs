//! What the live monitor learns from this host's own kernel.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::Receiver;

use crate::audit::neighbors::{self, Checker, Move, Row};
use crate::audit::{self, topology};
use crate::detect::{Detail, Finding, OwnEntry, Seen, Turn};
use crate::host::Netlink;
use crate::model::host::Snapshot;
use crate::model::{Entry, HashMap, HashSet, Ip, Mac, SegmentId, Status, Time};
use crate::os::stop::Stop;
use crate::pipeline::Controller;
use crate::report::audit::Audit;

const CHECK_EVERY: Duration = Duration::from_secs(5);
/// On a host with a huge routing table, the pause grows to this many times the check's own time.
const REST_FACTOR: u32 = 20;
/// How old a reading of the table may be when an event is checked against it.
const FRESH: Duration = Duration::from_millis(200);

pub struct Reading {
    pub audit: Audit,
    pub neighbors: Vec<Row>,
}

/// The timer that audits the watched interfaces and checks the kernel's table.
pub struct Watch {
    segments: Vec<(String, SegmentId)>,
    controller: Controller,
    checker: Checker,
}

impl Watch {
    pub fn new(segments: Vec<(String, SegmentId)>, controller: Controller) -> Self {
        Self { segments, controller, checker: Checker::default() }
    }

    /// Takes the first reading at once, so that the workers know the subnets before any frame.
    pub fn start(mut self, stop: &Stop) -> std::io::Result<Receiver<Reading>> {
        let ((sender, readings), stop) = (crossbeam_channel::bounded(1), stop.clone());
        let mut has_failed = false;
        let mut check = move || {
            let started = Instant::now();
            match self.read() {
                Ok(reading) => drop(sender.send(reading)),
                Err(error) if !std::mem::replace(&mut has_failed, true) => {
                    crate::os::note(format!("cannot audit this host: {error:#}"))
                }
                Err(_) => {}
            }
            CHECK_EVERY.max(started.elapsed() * REST_FACTOR)
        };
        let mut pause = check();
        crate::os::spawn("kernel", move || {
            while stop.sleep(pause) {
                pause = check();
            }
        })?;
        Ok(readings)
    }

    fn read(&mut self) -> Result<Reading> {
        let host = crate::host::read_snapshot()?;
        let names: Vec<String> = self.segments.iter().map(|(name, _)| name.clone()).collect();
        let links: Vec<_> = host.links.iter().filter(|link| names.contains(&link.name)).collect();
        for link in &links {
            let subnets =
                host.addresses_on(link.index).map(|address| address.subnet.into()).collect();
            if let Some(segment) = self.segment(&link.name) {
                self.controller.describe(
                    segment,
                    subnets,
                    topology::gateways(&host, link.index).into_iter().map(Ip::from).collect(),
                );
            }
        }
        let neighbors = neighbors::rows(&host, &Netlink::open()?.neighbors()?, &names);
        for moved in self.checker.moves(&neighbors) {
            self.report_turn(&host, &moved);
        }
        let mut tables: HashMap<&str, _> = neighbors::entries(&neighbors)
            .map(|(interface, entries)| (&*interface.name, entries))
            .collect();
        for (name, segment) in &self.segments {
            let at = Seen { segment: *segment, time: Time::now(), frame: 0 };
            self.controller.kernel_table(at, tables.remove(&**name).unwrap_or_default());
        }
        let mut advisories =
            audit::advise(&host, Some(&crate::host::sysctl::at_boot(Path::new("/"))));
        advisories.retain(|advisory| advisory.concerns(&names));
        Ok(Reading { audit: Audit::new(&host, &links, advisories), neighbors })
    }

    fn segment(&self, interface: &str) -> Option<SegmentId> {
        self.segments.iter().find(|(name, _)| name == interface).map(|(_, segment)| *segment)
    }

    /// A changed entry is what a victim's turned traffic is in a capture file.
    fn report_turn(&self, host: &Snapshot, moved: &Move<'_>) -> Option<()> {
        let name = &moved.row.interface.name;
        let at = Seen { segment: self.segment(name)?, time: Time::now(), frame: 0 };
        let (from, to) = (moved.from?.ethernet()?, moved.to.ethernet()?);
        for address in host.addresses.iter().filter(|address| host.link_name(address.link) == name)
        {
            self.controller.turn(
                at,
                Turn { host: address.ip.into(), destination: Some(moved.row.ip), from, to },
            );
        }
        Some(())
    }
}

/// Adds to each spoofing event whether this host itself has been taken in.
#[derive(Default)]
pub struct OwnEntries {
    table: HashMap<(String, Ip), Mac>,
    read_at: Option<Instant>,
    poisoned: HashSet<u64>,
}

impl OwnEntries {
    pub fn annotate(&mut self, entry: &mut Entry<Finding>) {
        let event = &mut entry.event;
        let Some(ip) = event.ip.filter(|_| event.kind.is_accusation()) else { return };
        let Detail::Accusation(accusation) = &event.detail else { return };
        if self.read_at.is_none_or(|time| time.elapsed() > FRESH) {
            let Ok(table) = read_table() else { return };
            (self.table, self.read_at) = (table, Some(Instant::now()));
        }
        let own = self.table.get(&(event.segment.name.clone(), ip)).copied();
        let is_poisoned = own == Some(accusation.named);
        // The kernel may give in only to a later frame, and that deserves a line of its own.
        if is_poisoned && self.poisoned.insert(event.id) && entry.status == Status::Updated {
            entry.status = Status::Opened;
        }
        let was_poisoned = if entry.status == Status::Closed {
            self.poisoned.remove(&event.id)
        } else {
            self.poisoned.contains(&event.id)
        };
        event.own_entry = Some(match own {
            _ if is_poisoned => OwnEntry::Poisoned,
            _ if was_poisoned => OwnEntry::WasPoisoned,
            Some(own) => OwnEntry::Says(own),
            None => OwnEntry::Absent,
        });
    }
}

fn read_table() -> Result<HashMap<(String, Ip), Mac>> {
    let mut netlink = Netlink::open()?;
    let names: HashMap<u32, String> =
        netlink.links()?.into_iter().map(|link| (link.index, link.name)).collect();
    let entries = netlink.neighbors()?.into_iter();
    Ok(entries
        .filter_map(|entry| Some(((names.get(&entry.link)?.clone(), entry.ip.into()), entry.mac?)))
        .collect())
}
