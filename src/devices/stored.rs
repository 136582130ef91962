//! Stored spans as sightings: each keeps its address only if nobody else has taken that since.

use anyhow::Result;

use super::inventory::addresses_in_use;
use crate::history::Archive;
use crate::model::{
    BindingRow, KnownDevices, Mac, Query, Sighting, SightingSource, Standing, Time,
};
use crate::util::{HashSet, IndexMap};

/// A MAC may have this many sightings on a segment before its outdated ones are dropped.
const FEW: usize = 32;

/// What had been heard `until` then. With a query, devices that cannot match it may be left out.
pub fn stored_sightings(
    archive: &Archive,
    query: Option<&Query>,
    until: Time,
    known: &KnownDevices,
) -> Result<Vec<Sighting>> {
    let mut wanted = query.map(|query| archive.macs(query, known)).transpose()?;
    if let Some(macs) = &mut wanted {
        let is_wanted =
            |mac: &Mac| macs.contains(mac) || query.is_some_and(|query| query.matches_mac(*mac));
        let listed = known.iter().filter(|device| device.macs.iter().any(is_wanted));
        macs.extend(Vec::from_iter(listed.flat_map(|device| &device.macs)));
    }
    let mut ports = IndexMap::<_, Vec<Sighting>>::default();
    archive.for_each_address(wanted.as_ref(), |spans| {
        spans.retain(|span| span.first_seen <= until);
        spans.iter_mut().for_each(|span| span.last_seen = span.last_seen.min(until));
        for seen in sightings(spans)
            .filter(|seen| wanted.as_ref().is_none_or(|macs| macs.contains(&seen.mac)))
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
