//! Whether an address is safe to pin. A wrong pin outlasts the attack that caused it.

use std::time::Duration;

use super::{Persistence, Prober, Range, Ranges, Response, ResponseKind, links, plan};
use crate::model::host::{Encapsulation, Link, Neighbor, NeighborState, Snapshot};
use crate::model::{Event, Ip, Kind, Mac, Segment, Severity};
use crate::settings::Settings;

/// What is known of an address after asking and listening.
pub struct Grounds<'a> {
    pub ip: Ip,
    pub holders: &'a [Response],
    /// The kernel's entry before we asked, which the answers may have changed, and after.
    pub entries: &'a [Neighbor],
    /// The MACs that a trust rule allows, if one applies.
    pub trusted: Option<Vec<Mac>>,
    pub events: &'a [Event],
}

#[derive(Clone, Debug, PartialEq)]
pub enum Objection {
    Silent,
    SeveralAnswer(Vec<Mac>),
    AlsoClaimed(Vec<Mac>),
    NotACard(Mac),
    Untrusted(Mac),
    /// Its replies do not follow our questions.
    Unprompted(Mac),
    /// The judge has something against the address or its MAC.
    Disputed {
        mac: Mac,
        kind: Kind,
    },
    PinnedToAnother {
        mac: Mac,
        pinned: Mac,
    },
    KernelDisagrees {
        mac: Mac,
        entry: Mac,
    },
    /// Another program, such as EVPN's, keeps the entry.
    Managed,
}

pub fn check_target(host: &Snapshot, link: &Link, ip: Ip) -> anyhow::Result<()> {
    host.source_for(link, ip).map_err(|why| links::unfit(host, link, Some(ip), why))?;
    let is_own = plan::own_addresses(host, link).contains(&ip);
    anyhow::ensure!(!is_own, "{ip} is this host's own address; pin a neighbour's");
    Ok(())
}

/// Probes and requests take turns: a proxy, and many a forger, answers only requests.
pub fn ask(
    prober: &mut Prober<'_>,
    host: &Snapshot,
    addresses: &[Ip],
    length: Duration,
) -> anyhow::Result<()> {
    const TRIES: u32 = 4;
    let persistence = Persistence { tries: TRIES, timeout: length / TRIES, insists: true };
    let (ranges, link) = (Ranges::new(addresses.iter().copied().map(Range::from)), prober.link);
    prober.ask(&ranges, persistence, |ip, attempt| match attempt % 2 {
        0 => host.source_for_probe(link, None, ip),
        _ => host.source_for(link, ip).ok(),
    })
}

pub fn trusted_macs(settings: &Settings, link: &Link, ip: Ip) -> Option<Vec<Mac>> {
    let mut segment = Segment::named(&link.name);
    if let Some(id) = link.encapsulation.and_then(Encapsulation::vlan_id) {
        segment.vlans = [id].into_iter().collect();
    }
    settings.entitled(&segment, ip).map(|rule| rule.macs().collect())
}

/// Whether its entry needs the router flag.
pub fn is_ipv6_router(host: &Snapshot, link: &Link, ip: Ip, entries: &[Neighbor]) -> bool {
    ip.is_v6()
        && (entries.iter().any(|entry| entry.is_router) || plan::gateways(host, link).contains(&ip))
}

/// The MAC to pin.
pub fn decide(grounds: &Grounds<'_>) -> Result<Mac, Objection> {
    let macs = |holders: Vec<&Response>| Vec::from_iter(holders.iter().map(|holder| holder.mac));
    let (answered, others): (Vec<_>, Vec<_>) =
        grounds.holders.iter().partition(|holder| holder.kind == ResponseKind::Answered);
    let Response { mac, promptness, .. } = match answered[..] {
        [] => return Err(Objection::Silent),
        [_] if !others.is_empty() => return Err(Objection::AlsoClaimed(macs(others))),
        [only] => *only,
        _ => return Err(Objection::SeveralAnswer(macs(answered))),
    };
    let is_trusted = grounds.trusted.as_ref().map(|trusted| trusted.contains(&mac));
    if is_trusted == Some(false) {
        return Err(Objection::Untrusted(mac));
    }
    if !mac.is_a_card() && is_trusted.is_none() {
        return Err(Objection::NotACard(mac));
    }
    if promptness <= 0 && is_trusted.is_none() {
        return Err(Objection::Unprompted(mac));
    }
    let disputes = |event: &&Event| {
        let is_about_address = event.ip == Some(grounds.ip) || event.ips.contains(&grounds.ip);
        let is_contest = matches!(event.kind, Kind::IpConflict | Kind::ArpFlux);
        event.severity >= Severity::Warning
            && (((is_contest || event.kind.is_accusation()) && is_about_address)
                || (event.kind.is_accusation() && event.mac == Some(mac)))
    };
    if let Some(event) = grounds.events.iter().find(disputes) {
        return Err(Objection::Disputed { mac, kind: event.kind });
    }
    grounds.entries.iter().try_for_each(|entry| match (entry.mac, entry.state) {
        _ if entry.extern_learn => Err(Objection::Managed),
        (Some(pinned), NeighborState::Permanent) if pinned != mac => {
            Err(Objection::PinnedToAnother { mac, pinned })
        }
        (_, NeighborState::Failed | NeighborState::Incomplete) => Ok(()),
        (Some(entry), _) if entry != mac => Err(Objection::KernelDisagrees { mac, entry }),
        _ => Ok(()),
    })?;
    Ok(mac)
}
