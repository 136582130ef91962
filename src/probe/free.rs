//! `scan --free`: the addresses that nobody answers for, and that nothing else speaks for.

use std::time::Duration;

use super::scan::Scope;
use super::{BlindSpot, Responses, Wire, plan};
use crate::model::{BindingRow, Ip, Segment, Time};
use crate::settings::Settings;
use crate::util::{HashMap, HashSet};

/// An address that was heard this lately belongs to a device that may only be switched off.
pub const RESERVED_FOR: Duration = Duration::from_hours(30 * 24);

pub struct FreeAddresses {
    /// Each with the time at which the history last heard it.
    pub addresses: Vec<(Ip, Option<Time>)>,
    pub doubts: Vec<Doubt>,
}

/// What could not be known.
pub enum Doubt {
    /// With either of these two, silence proves nothing, and no address is listed.
    Incomplete,
    BlindSpot(BlindSpot),
    NoHistory,
    ShortHistory {
        since: Time,
    },
    NoLeases,
    /// An IPv6 prefix was searched, and not asked for address by address.
    Ipv6LeftOut,
}

/// `history` has the spans of the scanned ranges.
pub fn find(
    scope: &Scope<'_>,
    responses: &Responses,
    is_complete: bool,
    settings: &Settings,
    history: &[BindingRow],
    now: Time,
) -> FreeAddresses {
    if let Some(doubt) =
        scope.blind_spot().map(Doubt::BlindSpot).or((!is_complete).then_some(Doubt::Incomplete))
    {
        return FreeAddresses { addresses: Vec::new(), doubts: vec![doubt] };
    }
    let mut last_heard = HashMap::<Ip, Time>::default();
    for span in history {
        last_heard
            .entry(span.ip)
            .and_modify(|last| *last = span.last_seen.max(*last))
            .or_insert(span.last_seen);
    }
    let known = &settings.devices;
    let mut taken: HashSet<Ip> =
        known.iter().flat_map(|device| &device.addresses).chain(&known.reserved).copied().collect();
    let has_leases = taken.iter().any(|ip| scope.swept.contains(*ip));
    let (host, link, cutoff) = (scope.host, scope.link, now.before(RESERVED_FOR));
    taken
        .extend(Wire::of(host, link, scope.vlan).own_addresses(host).into_iter().map(|(ip, _)| ip));
    taken.extend(plan::gateways(host, link));
    taken.extend(host.pinned.iter().map(|entry| entry.ip));
    taken.extend(last_heard.iter().filter(|(_, last)| **last >= cutoff).map(|(ip, _)| *ip));

    let segment = Segment { vlans: Vec::from_iter(scope.vlan), ..Segment::named(&link.name) };
    let is_free = |ip: &Ip| {
        scope.may_be_a_hosts(*ip)
            && responses.holders(*ip).is_empty()
            && !taken.contains(ip)
            && settings.entitled(&segment, *ip).is_none()
    };
    let addresses = scope
        .swept
        .addresses()
        .filter(is_free)
        .map(|ip| (ip, last_heard.get(&ip).copied()))
        .collect();
    let doubts = [
        match history.iter().map(|span| span.first_seen).min() {
            None => Some(Doubt::NoHistory),
            Some(since) => (since > cutoff).then_some(Doubt::ShortHistory { since }),
        },
        (!has_leases).then_some(Doubt::NoLeases),
        (scope.swept.size() == 0).then_some(Doubt::Ipv6LeftOut),
    ];
    FreeAddresses { addresses, doubts: doubts.into_iter().flatten().collect() }
}
