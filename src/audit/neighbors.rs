//! Checks of the kernel's own ARP table.

use std::sync::Arc;

use serde::Serialize;

use super::topology::gateways;
use crate::model::host::{Neighbor, NeighborState, Snapshot};
use crate::model::{
    Cause, Event, HashMap, IndexMap, Ip, Kind, Mac, Notice, Recent, Segment, Serial, Severity,
    Stamp, Status, text, vendor,
};
use crate::settings::Settings;

/// Entries that are remembered after they leave the table, to notice a return with another MAC.
const GENERATION: usize = 1 << 18;
/// Workers count from zero.
const SOURCE: u16 = u16::MAX;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Row {
    pub interface: Arc<Segment>,
    pub ip: Ip,
    pub mac: Option<Mac>,
    pub state: NeighborState,
    pub vendor: Option<std::borrow::Cow<'static, str>>,
    pub gateway: bool,
}

impl Row {
    pub const COLUMNS: &[&str] = &["interface", "ip", "mac", "state", "vendor", "gateway"];

    /// The MAC of a real neighbour: not of an unresolved or a multicast entry.
    pub fn resolved(&self) -> Option<Mac> {
        let is_resolved = !matches!(
            self.state,
            NeighborState::Incomplete
                | NeighborState::Failed
                | NeighborState::Noarp
                | NeighborState::None
        );
        self.mac.filter(|mac| {
            is_resolved && !mac.is_multicast() && !mac.is_zero() && self.ip.is_unicast()
        })
    }

    fn event(&self, kind: Kind, now: Stamp, message: String) -> Event {
        Event {
            ip: Some(self.ip),
            mac: self.mac,
            ..Event::new(kind, now, message).on(self.interface.clone())
        }
    }
}

/// The entries of `interfaces`, or of all, in order. Like `ip neigh`, it leaves out those that the
/// kernel makes up for broadcast and multicast.
pub fn rows(host: &Snapshot, neighbors: &[Neighbor], interfaces: &[String]) -> Vec<Row> {
    let wanted =
        host.links.iter().filter(|link| interfaces.is_empty() || interfaces.contains(&link.name));
    let segments: HashMap<u32, _> =
        wanted.map(|link| (link.index, Arc::new(Segment::named(&link.name)))).collect();
    let mut gateways_of = HashMap::default();
    let mut row = |entry: &Neighbor| {
        Some(Row {
            interface: segments.get(&entry.link)?.clone(),
            ip: entry.ip.into(),
            mac: entry.mac,
            state: entry.state,
            vendor: entry.mac.and_then(vendor::of),
            gateway: gateways_of
                .entry(entry.link)
                .or_insert_with(|| gateways(host, entry.link))
                .contains(&entry.ip),
        })
    };
    let mut rows: Vec<Row> = neighbors
        .iter()
        .filter(|entry| entry.state != NeighborState::Noarp)
        .filter_map(&mut row)
        .collect();
    rows.sort_unstable_by(|a, b| (&a.interface.name, a.ip).cmp(&(&b.interface.name, b.ip)));
    rows
}

/// An entry whose MAC is not what it was.
pub struct Move<'a> {
    pub row: &'a Row,
    pub from: Option<Mac>,
    pub to: Mac,
}

/// A standing finding: its kind, its interface, its MAC, and the address where one is meant.
type Topic = (Kind, Arc<Segment>, Mac, Option<Ip>);

/// Compares each reading of the table with the ones before.
pub struct Checker {
    known: Recent<(Arc<Segment>, Ip), Mac>,
    open: IndexMap<Topic, (Serial, Event)>,
    serials: u32,
}

impl Default for Checker {
    fn default() -> Self {
        Self { known: Recent::new(GENERATION), open: IndexMap::default(), serials: 0 }
    }
}

impl Checker {
    /// The entries that are new or have another MAC.
    pub fn moves<'a>(&mut self, rows: &'a [Row]) -> Vec<Move<'a>> {
        let moved = |row: &'a Row| {
            let (key, to) = ((row.interface.clone(), row.ip), row.resolved()?);
            let from = self.known.get(&key).copied();
            self.known.insert(key, to);
            (from != Some(to)).then_some(Move { row, from, to })
        };
        rows.iter().filter_map(moved).collect()
    }

    pub fn report_move(&mut self, Move { row, from, to }: &Move<'_>, now: Stamp) -> Notice {
        let (ip, label) = (row.ip, vendor::label(*to, None));
        let event = match from {
            None => row.event(Kind::NewHost, now, format!("{ip} is at {label}.")),
            Some(from) => {
                let message = format!(
                    "The kernel's entry for {ip} changed from {} to {label}.",
                    vendor::label(*from, None)
                );
                Event { other_mac: Some(*from), cause: Some(Cause::Unknown), ..row.event(Kind::MacChanged, now, message) }
                    .advise("Run `arpscope monitor` on this interface to see whether it is a handover or a forgery.")
            }
        };
        self.notice(Status::Instant, event)
    }

    /// Opens what is newly wrong in `rows`, and closes what no longer is.
    pub fn check(&mut self, rows: &[Row], settings: &Settings, now: Stamp) -> Vec<Notice> {
        let mut before = std::mem::take(&mut self.open);
        let mut notices = Vec::new();
        for (topic, mut event) in findings(rows, settings, now) {
            let serial = match before.swap_remove(&topic) {
                Some((serial, earlier)) => {
                    event.time = earlier.time;
                    let has_grown = event.severity > earlier.severity
                        || event.ips.iter().any(|ip| earlier.ips.binary_search(ip).is_err());
                    event.severity = event.severity.max(earlier.severity);
                    if has_grown {
                        notices.push(Notice {
                            serial,
                            status: Status::Opened,
                            replaces: vec![serial],
                            event: event.clone(),
                        });
                    }
                    serial
                }
                None => {
                    notices.push(self.notice(Status::Opened, event.clone()));
                    Serial { source: SOURCE, number: self.serials }
                }
            };
            self.open.insert(topic, (serial, event));
        }
        notices.extend(before.into_values().map(|(serial, event)| Notice {
            serial,
            status: Status::Closed,
            replaces: Vec::new(),
            event,
        }));
        notices
    }

    fn notice(&mut self, status: Status, event: Event) -> Notice {
        self.serials = self.serials.wrapping_add(1);
        Notice {
            serial: Serial { source: SOURCE, number: self.serials },
            status,
            replaces: Vec::new(),
            event,
        }
    }
}

fn findings(rows: &[Row], settings: &Settings, now: Stamp) -> Vec<(Topic, Event)> {
    let mut findings = Vec::new();
    let mut by_mac: IndexMap<(&Arc<Segment>, Mac), Vec<&Row>> = IndexMap::default();
    for row in rows.iter().filter(|row| !settings.ignores(row.ip)) {
        let Some(mac) = row.resolved() else { continue };
        by_mac.entry((&row.interface, mac)).or_default().push(row);
        if let Some(entitled) =
            settings.entitled(&row.interface, row.ip).filter(|entitled| !entitled.includes(mac))
        {
            let (forger, owners) = (vendor::label(mac, None), text::list(entitled.macs()));
            let message = format!(
                "The kernel's entry for {} points at {forger}, but only {owners} may hold it.",
                row.ip
            );
            let event = Event {
                other_mac: entitled.macs().next(),
                kernel_poisoned: Some(true),
                ..row.event(Kind::Spoofing, now, message)
            };
            let advice = "Find that MAC in the switch's table. A permanent entry (ip neigh replace … nud permanent) holds against it.";
            findings.push((
                (Kind::Spoofing, row.interface.clone(), mac, Some(row.ip)),
                event.advise(advice),
            ));
        }
    }
    for ((interface, mac), rows) in by_mac.into_iter().filter(|(_, rows)| rows.len() > 1) {
        let is_trusted = |row: &&Row| {
            settings.entitled(interface, row.ip).is_some_and(|entitled| entitled.includes(mac))
        };
        if !rows.iter().all(is_trusted) {
            let gateway = rows.iter().copied().find(|row| row.gateway && !is_trusted(row));
            findings.push((
                (Kind::DuplicateMac, interface.clone(), mac, None),
                duplicate(&rows, gateway, mac, now),
            ));
        }
    }
    findings
}

fn duplicate(rows: &[&Row], gateway: Option<&Row>, mac: Mac, now: Stamp) -> Event {
    let addresses = text::list(rows.iter().map(|row| row.ip));
    let mut message =
        format!("In the kernel's table, {} holds {addresses}.", vendor::label(mac, None));
    message.extend(gateway.map(|gateway| {
        format!(" {} is the default gateway, so this may be poisoning.", gateway.ip)
    }));
    message +=
        " A router or server with several addresses, a VRRP master and proxy ARP look the same.";
    let mut event = gateway.unwrap_or(rows[0]).event(Kind::DuplicateMac, now, message);
    event.ips = rows.iter().map(|row| row.ip).collect();
    if gateway.is_some() {
        event.severity = Severity::Warning;
    }
    event.advise("Compare the MAC with the device's own, or watch the wire with `arpscope monitor`. If it is right, list it with --trust.")
}
