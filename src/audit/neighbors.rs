//! Checks of the kernel's own neighbour tables.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use struct_field_names_as_array::FieldNamesAsSlice;

use super::topology::gateways_of_both_families;
use crate::detect::neighbors::KernelEntry;
use crate::detect::{self, Detail, Ending, Finding, FrameMeta, Notice, Topic, Tracker};
use crate::model::host::{Neighbor, NeighborState, Snapshot};
use crate::model::{Cause, Ip, Kind, Mac, Segment, SegmentId, Time, vendor};
use crate::settings::Settings;
use crate::util::{HashMap, HashSet, IndexMap, Recent};

/// Entries that are remembered after they leave the table, to notice a return with another MAC.
const CAPACITY: usize = 524_288;
/// A table is read whole, so it gets this many times a segment's allowance of events.
const SEGMENTS_WORTH: u32 = 4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, FieldNamesAsSlice)]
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
    let names = HashSet::from_iter(interfaces);
    let wanted = host.links.iter().filter(|link| names.is_empty() || names.contains(&link.name));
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

/// The MAC that each entry had in earlier readings of the table.
pub struct Moves(Recent<(Arc<Segment>, Ip), Mac>);

impl Default for Moves {
    fn default() -> Self {
        Self(Recent::new(CAPACITY))
    }
}

impl Moves {
    /// The entries that are new or have another MAC.
    pub fn among<'a>(&mut self, rows: &'a [Row]) -> Vec<Move<'a>> {
        let moved = |row: &'a Row| {
            let (key, to) = ((row.interface.clone(), row.ip), row.resolved()?);
            let from = self.0.get(&key).copied();
            self.0.insert(key, to);
            (from != Some(to)).then_some(Move { row, from, to })
        };
        rows.iter().filter_map(moved).collect()
    }
}

/// The rules of `neighbors`, which has only the table to go by.
pub struct Checker {
    tracker: Tracker,
    interfaces: IndexMap<Arc<Segment>, ()>,
}

impl Checker {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self { tracker: Tracker::new(0, SEGMENTS_WORTH, settings), interfaces: IndexMap::default() }
    }

    pub fn check(&mut self, rows: &[Row], moves: &[Move<'_>], now: Time) -> Vec<Notice> {
        for moved in moves {
            let (at, finding) = (self.on(&moved.row.interface, now), moved.finding(now));
            self.tracker.happened(at, Topic::Moment(finding.kind, moved.row.ip, now), finding);
        }
        let mut standing = HashSet::default();
        for (interface, entries) in entries(rows) {
            let at = self.on(interface, now);
            for finding in
                detect::neighbors::faults(interface, &entries, &self.tracker.settings, now)
            {
                let Some(mac) = finding.mac else { continue };
                let forged = finding.ip.filter(|_| finding.kind == Kind::Spoofing);
                let topic = Topic::KernelEntries(finding.kind, mac, forged);
                let count = u64::from(!self.tracker.is_held(at, topic));
                self.tracker.holds(at, topic, Finding { count, ..finding });
                standing.insert((at.segment, topic));
            }
        }
        self.tracker.end_where(Ending::Over, |segment, topic| {
            matches!(topic, Topic::KernelEntries(..)) && !standing.contains(&(segment, topic))
        });
        self.tracker.expire(|_| now);
        self.tracker.send_updates();
        self.tracker.take_notices()
    }

    fn on(&mut self, interface: &Arc<Segment>, time: Time) -> FrameMeta {
        let (index, _) = self.interfaces.insert_full(interface.clone(), ());
        FrameMeta { segment: SegmentId(index as u32), time, frame: 0 }
    }
}

impl Move<'_> {
    fn finding(&self, now: Time) -> Finding {
        let Self { row, from, to } = *self;
        let (kind, detail) = match from {
            None => (Kind::NewHost, Detail::NewHost { is_new_device: None }),
            Some(_) => (
                Kind::MacChanged,
                Detail::InKernelTable { is_gateway: row.gateway, entitled: Vec::new() },
            ),
        };
        Finding {
            ip: Some(row.ip),
            mac: Some(to),
            other_mac: from,
            cause: from.map(|_| Cause::Unknown),
            is_vital: row.gateway,
            ..Finding::new(kind, row.interface.clone(), now, detail)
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
