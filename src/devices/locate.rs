//! From a device's name to its address.

use std::cmp::Reverse;

use anyhow::{Result, anyhow, ensure};

use crate::history::Archive;
use crate::model::host::{Neighbor, NeighborState};
use crate::model::{Ip, KnownDevices, Query, Standing};
use crate::util::text;

/// Where an address was found, from the freshest source to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    ConfirmedEntry,
    History,
    List,
    OldEntry,
}

/// The address at which the device of this name most likely is. IPv4 comes before IPv6.
pub fn locate(
    name: &str,
    known: &KnownDevices,
    entries: &[Neighbor],
    history: Option<&Archive>,
) -> Result<(Ip, Origin)> {
    let is_it = |other: Option<&str>| {
        other.is_some_and(|other| other.to_lowercase() == name.to_lowercase())
    };
    let listed = Vec::from_iter(known.iter().filter(|device| is_it(device.name.as_deref())));
    let name_shown = text::clean(name);
    ensure!(
        listed.len() < 2,
        "{} known devices are called '{name_shown}'; give the address",
        listed.len()
    );
    let mut found = Vec::new();
    if let Some(history) = history {
        let mut spans =
            history.spans(Some(&Query::Text(name.to_lowercase())), None, None, known)?;
        spans.retain(|span| span.standing == Standing::Holder && is_it(span.name.as_deref()));
        spans.sort_by_key(|span| Reverse(span.last_seen));
        found.extend(spans.iter().map(|span| (span.ip, Origin::History)));
    }
    if let Some(device) = listed.first() {
        found.extend(device.addresses.iter().map(|ip| (*ip, Origin::List)));
        let is_its =
            |entry: &&Neighbor| entry.resolved().is_some_and(|mac| device.macs.contains(&mac));
        found.extend(entries.iter().filter(is_its).map(|entry| match entry.state {
            NeighborState::Reachable => (entry.ip, Origin::ConfirmedEntry),
            _ => (entry.ip, Origin::OldEntry),
        }));
    }
    let best =
        found.into_iter().min_by_key(|(ip, origin)| (ip.is_v6(), ip.is_link_local(), *origin));
    best.ok_or_else(|| match listed.is_empty() {
        true => anyhow!(
            "'{name_shown}' is no address, and no known device has that name; give an address like \
             192.0.2.7, or name your list of devices with --devices"
        ),
        false => anyhow!(
            "'{name_shown}' is a known device, but its address is not in its list, in this host's \
             neighbour table or in the history; find it with `arpscope scan`"
        ),
    })
}
