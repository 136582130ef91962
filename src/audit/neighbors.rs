//! Checks of the kernel's own neighbour tables.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::topology::gateways_of_both_families;
use crate::detect::neighbors::KernelEntry;
use crate::detect::{self, Detail, Finding, Notice, Serial};
use crate::model::Ended;
use crate::model::host::{Neighbor, NeighborState, Snapshot};
use crate::model::{Cause, Ip, Kind, Mac, Segment, Status, Time, vendor};
use crate::settings::Settings;
use crate::util::{HashMap, HashSet, IndexMap, Recent};

/// Entries that are remembered after they leave the table, to notice a return with another MAC.
const CAPACITY: usize = 524_288;
/// Workers count from zero.
const SOURCE: u16 = u16::MAX;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub interface: Arc<Segment>,
    pub ip: Ip,
    pub mac: Option<Mac>,
    pub state: NeighborState,
    pub vendor: Option<std::borrow::Cow<'static, str>>,
    pub gateway: bool,
    pub extern_learn: bool,
    /// Only IPv6 neighbours say whether they are routers.
    pub router: Option<bool>,
}

impl Row {
    pub const COLUMNS: &[&str] =
        &["interface", "ip", "mac", "state", "vendor", "gateway", "extern_learn", "router"];

    /// The MAC of a real neighbour: not of an unresolved or a multicast entry.
    pub fn resolved(&self) -> Option<Mac> {
        let is_resolved = match self.state {
            NeighborState::Incomplete | NeighborState::Failed => false,
            NeighborState::Noarp | NeighborState::None => self.extern_learn,
            _ => true,
        };
        self.mac.filter(|mac| {
            is_resolved && !mac.is_multicast() && !mac.is_zero() && self.ip.is_unicast()
        })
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
            ip: entry.ip,
            mac: entry.mac,
            state: entry.state,
            vendor: entry.mac.and_then(vendor::of),
            gateway: gateways_of
                .entry(entry.link)
                .or_insert_with(|| HashSet::from_iter(gateways_of_both_families(host, entry.link)))
                .contains(&entry.ip),
            extern_learn: entry.extern_learn,
            router: entry.ip.v4().is_none().then_some(entry.is_router),
        })
    };
    let mut rows: Vec<Row> = neighbors
        .iter()
        .filter(|entry| entry.state != NeighborState::Noarp || entry.extern_learn)
        .filter_map(&mut row)
        .collect();
    rows.sort_by(|a, b| (&a.interface.name, a.ip).cmp(&(&b.interface.name, b.ip)));
    rows
}

/// An entry whose MAC is not what it was.
pub struct Move<'a> {
    pub row: &'a Row,
    pub from: Option<Mac>,
    pub to: Mac,
}

/// A standing finding: its kind, its interface, its MAC, and the address where one is meant.
type Topic = (Kind, Arc<Segment>, Option<Mac>, Option<Ip>);

/// Compares each reading of the table with the ones before.
pub struct Checker {
    known: Recent<(Arc<Segment>, Ip), Mac>,
    open: IndexMap<Topic, (Serial, Finding)>,
    serials: u32,
}

impl Default for Checker {
    fn default() -> Self {
        Self { known: Recent::new(CAPACITY), open: IndexMap::default(), serials: 0 }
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

    pub fn report_move(&mut self, moved: &Move<'_>, settings: &Settings, now: Time) -> Notice {
        let Move { row, from, to } = moved;
        let (kind, detail) = match from {
            None => (Kind::NewHost, Detail::NewHost { is_new_device: None }),
            Some(_) => (
                Kind::MacChanged,
                Detail::InKernelTable { is_gateway: row.gateway, entitled: Vec::new() },
            ),
        };
        let mut finding = Finding {
            ip: Some(row.ip),
            mac: Some(*to),
            other_mac: *from,
            cause: from.map(|_| Cause::Unknown),
            ..Finding::new(kind, row.interface.clone(), now, detail)
        };
        finding.apply(&settings.devices);
        self.notice(Status::Instant, finding)
    }

    /// Opens what is newly wrong in `rows`, and closes what no longer is.
    pub fn check(&mut self, rows: &[Row], settings: &Settings, now: Time) -> Vec<Notice> {
        let mut before = std::mem::take(&mut self.open);
        let mut notices = Vec::new();
        for (topic, mut finding) in findings(rows, settings, now) {
            let serial = match before.swap_remove(&topic) {
                Some((serial, earlier)) => {
                    finding.time = earlier.time;
                    let has_grown = finding.severity > earlier.severity
                        || finding.ips.iter().any(|ip| earlier.ips.binary_search(ip).is_err());
                    finding.severity = finding.severity.max(earlier.severity);
                    if has_grown {
                        notices.push(Notice {
                            serial,
                            status: Status::Opened,
                            replaces: vec![serial],
                            finding: finding.clone(),
                        });
                    }
                    serial
                }
                None => {
                    notices.push(self.notice(Status::Opened, finding.clone()));
                    Serial { source: SOURCE, number: self.serials }
                }
            };
            self.open.insert(topic, (serial, finding));
        }
        notices.extend(before.into_values().map(|(serial, finding)| Notice {
            serial,
            status: Status::Closed(Ended::Over),
            replaces: Vec::new(),
            finding,
        }));
        notices
    }

    fn notice(&mut self, status: Status, finding: Finding) -> Notice {
        self.serials = self.serials.wrapping_add(1);
        Notice {
            serial: Serial { source: SOURCE, number: self.serials },
            status,
            replaces: Vec::new(),
            finding,
        }
    }
}

/// The resolved entries of each interface, from rows that are sorted by interface.
pub fn entries(rows: &[Row]) -> impl Iterator<Item = (&Arc<Segment>, Vec<KernelEntry>)> {
    let entry = |row: &Row| {
        Some(KernelEntry {
            ip: row.ip,
            mac: row.resolved()?,
            is_gateway: row.gateway,
            is_static: row.state == NeighborState::Permanent,
            is_confirmed: matches!(row.state, NeighborState::Reachable | NeighborState::Permanent),
        })
    };
    let interfaces = rows.chunk_by(|a, b| a.interface == b.interface);
    interfaces.map(move |rows| (&rows[0].interface, rows.iter().filter_map(entry).collect()))
}

fn findings(rows: &[Row], settings: &Settings, now: Time) -> Vec<(Topic, Finding)> {
    let found = entries(rows).flat_map(|(interface, entries)| {
        detect::neighbors::findings(interface, &entries, settings, now)
    });
    let topic = |finding: &Finding| {
        let ip = finding.ip.filter(|_| finding.kind == Kind::Spoofing);
        (finding.kind, finding.segment.clone(), finding.mac, ip)
    };
    found.map(|finding| (topic(&finding), finding)).collect()
}
