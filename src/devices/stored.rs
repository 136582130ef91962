//! Stored spans as sightings: each keeps its address only if nobody else has taken that since.

use anyhow::Result;

use super::inventory::addresses_in_use;
use crate::history::Archive;
use crate::model::{
    BindingRow, KnownDevices, Mac, Query, Sighting, SightingSource, Standing, Time, telling_name,
};
use crate::util::{HashSet, IndexMap};

/// A MAC may have this many sightings on a segment before its outdated ones are dropped.
const FEW: usize = 32;

/// The MACs of the devices that may match a query.
pub fn macs_matching(
    archive: &Archive,
    query: &Query,
    known: &KnownDevices,
) -> Result<HashSet<Mac>> {
    let mut macs = archive.macs(query, known)?;
    macs.extend(
        known.iter().flat_map(|device| &device.macs).filter(|mac| query.matches_mac(**mac)),
    );
    Ok(with_siblings(macs, known))
}

/// The MACs of the devices that were heard since then, and of those that they may be taken for.
pub fn macs_heard(archive: &Archive, since: Time, known: &KnownDevices) -> Result<HashSet<Mac>> {
    let mut macs = with_siblings(archive.macs_since(since)?, known);
    let mut names = HashSet::default();
    archive.for_each_name(|mac, name| {
        names.extend(name.filter(|_| macs.contains(&mac)).and_then(telling_name))
    })?;
    archive.for_each_name(|mac, name| {
        macs.extend(name.and_then(telling_name).filter(|name| names.contains(name)).map(|_| mac))
    })?;
    Ok(with_siblings(macs, known))
}

fn with_siblings(mut macs: HashSet<Mac>, known: &KnownDevices) -> HashSet<Mac> {
    let listed = known.iter().filter(|device| device.macs.iter().any(|mac| macs.contains(mac)));
    macs.extend(Vec::from_iter(listed.flat_map(|device| &device.macs)));
    macs
}

/// What had been heard `until` then, of all MACs or of the `wanted`.
pub fn stored_sightings(
    archive: &Archive,
    wanted: Option<&HashSet<Mac>>,
    until: Time,
) -> Result<Vec<Sighting>> {
    let mut ports = IndexMap::<_, Vec<Sighting>>::default();
    archive.for_each_address(wanted, |spans| {
        spans.retain(|span| span.first_seen <= until);
        spans.iter_mut().for_each(|span| span.last_seen = span.last_seen.min(until));
        for seen in
            sightings(spans).filter(|seen| wanted.is_none_or(|macs| macs.contains(&seen.mac)))
        {
            let port = ports
                .entry((seen.mac, seen.segment.name.clone()))
                .or_insert_with(|| Vec::with_capacity(1));
            if port.len() >= FEW && port.len().is_power_of_two() {
                drop_outdated(port);
            }
            port.push(seen);
        }
    })?;
    Ok(ports.into_values().flatten().collect())
}

/// Of one address's spans.
fn sightings(spans: &[BindingRow]) -> impl Iterator<Item = Sighting> {
    let holders = spans.iter().filter(|span| span.is_current());
    let holder = holders.max_by_key(|span| (span.last_seen, span.first_seen));
    let is_held = move |span: &BindingRow| match span.standing {
        Standing::Forger => false,
        Standing::Rival => holder.is_none_or(|holder| span.last_seen >= holder.first_seen),
        Standing::Holder | Standing::Former => holder.is_some_and(|holder| holder.mac == span.mac),
    };
    spans.iter().map(move |span| Sighting {
        segment: span.segment.clone(),
        mac: span.mac,
        ip: is_held(span).then_some(span.ip),
        name: span.name.clone(),
        source: SightingSource::Arp,
        first_seen: span.first_seen,
        last_seen: span.last_seen,
        unanswered: 0,
        rate: 0,
        port: None,
    })
}

/// A year of temporary addresses says no more of a device than its first, its last and its name.
fn drop_outdated(port: &mut Vec<Sighting>) {
    let in_use = HashSet::from_iter(addresses_in_use(port).map(Some));
    let places = || 0..port.len();
    let telling = [
        places().min_by_key(|place| port[*place].first_seen),
        places().max_by_key(|place| port[*place].last_seen),
        places()
            .filter(|place| port[*place].name.is_some())
            .max_by_key(|place| port[*place].last_seen),
    ];
    let all = std::mem::take(port).into_iter().enumerate();
    let kept =
        all.filter(|(place, seen)| in_use.contains(&seen.ip) || telling.contains(&Some(*place)));
    port.extend(kept.map(|(_, seen)| seen));
}
