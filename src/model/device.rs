//! A device: a MAC, or the MACs that the user lists together.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Ip, KnownDevice, Mac, Segment, Time};
use crate::util::distinct;

/// A device that was heard this lately is present.
const LATELY: Duration = Duration::from_mins(10);

/// How a MAC is known to be there, from the weakest word to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Witness {
    /// Only the user's list has it.
    Listed,
    /// This host's ARP table.
    Kernel,
    /// It has only taken a DHCP lease.
    Lease,
    Arp,
}

/// One MAC at one address on one segment.
#[derive(Clone, Debug, PartialEq)]
pub struct Sighting {
    pub segment: Arc<Segment>,
    pub mac: Mac,
    /// `None` for an address that it only forges, or has left.
    pub ip: Option<Ip>,
    /// From DHCP or a trust rule.
    pub name: Option<Arc<str>>,
    pub witness: Witness,
    pub first_seen: Time,
    pub last_seen: Time,
    /// Its requests for addresses that have never answered.
    pub unanswered: u64,
    /// Its ARP frames in about the last minute.
    pub rate: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Presence {
    Present,
    Quiet,
    Missing,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Device {
    /// Never empty. The first stands for the device.
    pub macs: Vec<Mac>,
    pub name: Option<Arc<str>>,
    pub is_known: bool,
    pub addresses: Vec<Ip>,
    pub segments: Vec<Arc<Segment>>,
    /// `None` for a known device that has never been heard.
    pub first_seen: Option<Time>,
    pub last_seen: Option<Time>,
    pub presence: Presence,
    pub witness: Witness,
    pub unanswered: u64,
    /// ARP frames a minute.
    pub rate: u32,
}

impl Device {
    pub fn mac(&self) -> Mac {
        self.macs[0]
    }

    /// Takes the user's word for its name and for whether it is missing.
    pub(super) fn apply(&mut self, known: &KnownDevice, now: Time) {
        self.is_known = true;
        self.name = known.name.clone().or(self.name.take());
        if known.watch.is_some_and(|watch| self.last_seen < Some(now.before(watch))) {
            self.presence = Presence::Missing;
        }
    }

    /// A known device may have no sightings.
    pub(super) fn sighted(macs: Vec<Mac>, mut sightings: Vec<Sighting>, now: Time) -> Self {
        sightings
            .sort_by(|a, b| (a.mac, &a.segment.name, a.ip).cmp(&(b.mac, &b.segment.name, b.ip)));
        let all = || sightings.iter();
        let witness = all().map(|seen| seen.witness).max().unwrap_or(Witness::Listed);
        // The kernel keeps a stale entry for ever, so its word counts only for want of a better one.
        let heard =
            || all().filter(|seen| seen.witness > Witness::Kernel || seen.witness == witness);
        let last_seen = heard().map(|seen| seen.last_seen).max();
        let named = all().filter(|seen| seen.name.is_some()).max_by_key(|seen| seen.last_seen);
        let ports = sightings.chunk_by(|a, b| a.mac == b.mac && a.segment.name == b.segment.name);
        let mut segments = distinct(ports.clone().map(|port| port[0].segment.clone()));
        segments.dedup_by(|a, b| a.name == b.name);
        Self {
            macs,
            is_known: false,
            name: named.and_then(|seen| seen.name.clone()),
            addresses: distinct(ports.flat_map(addresses_in_use)),
            segments,
            first_seen: heard().map(|seen| seen.first_seen).min(),
            last_seen,
            presence: presence(witness, last_seen, now),
            witness,
            unanswered: all().map(|seen| seen.unanswered).fold(0, u64::saturating_add),
            rate: all().map(|seen| seen.rate).fold(0, u32::saturating_add),
        }
    }
}

fn presence(witness: Witness, last_seen: Option<Time>, now: Time) -> Presence {
    let is_present = witness == Witness::Kernel || last_seen >= Some(now.before(LATELY));
    if is_present { Presence::Present } else { Presence::Quiet }
}

/// Of one MAC on one segment. An address that fell silent before a newer one of its sort began is
/// an old lease; one that was in use beside the newer one is a second address.
fn addresses_in_use(port: &[Sighting]) -> impl Iterator<Item = Ip> {
    let sort = |ip: Ip| match ip.is_v6() {
        false => 0,
        true if ip.is_link_local() => 1,
        true => 2 + usize::from(ip.looks_temporary()),
    };
    let addressed = || port.iter().filter_map(|seen| Some((seen.ip?, seen)));
    let cutoffs = [0, 1, 2, 3].map(|wanted| {
        let of_sort = addressed().filter(|(ip, _)| sort(*ip) == wanted);
        let (_, latest) = of_sort.max_by_key(|(_, seen)| seen.last_seen)?;
        Some(latest.first_seen.min(latest.last_seen.before(LATELY)))
    });
    addressed()
        .filter(move |(ip, seen)| Some(seen.last_seen) >= cutoffs[sort(*ip)])
        .map(|(ip, _)| ip)
}
