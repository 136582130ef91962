//! `duplicate_mac`: one MAC holds several addresses.
//!
//! That is a notice, unless the wire has shown why: the MAC is a router's, or a phone's that has
//! only changed its address. The reason may be learnt later, and the event is then revised.

use crate::detect::incidents::Incidents;
use crate::detect::network::last_heard;
use crate::detect::{Claim, Detail, Finding, FrameMeta, FrameRef, Network, Several, Shows, Topic};
use crate::model::{Ip, Kind, Mac, Severity, Standing, vendor};

/// Whether a forgery, flux or a proxy already accounts for a MAC's many addresses.
pub fn is_accounted_for(network: &Network, incidents: &Incidents, at: FrameMeta, mac: Mac) -> bool {
    let limits = network.limits();
    network.records.is_accused(at, mac, limits)
        || incidents.get(at, Topic::Sender(Kind::IpConflict, mac)).is_some()
        || network.records.sharers(at, mac, limits).next().is_some()
}

/// A MAC has taken an address that was free; it may hold others.
pub fn check(network: &Network, incidents: &mut Incidents, at: FrameMeta, claim: &Claim) {
    let (mac, topic) = (claim.mac, Topic::Sender(Kind::DuplicateMac, claim.mac));
    // A host that got a new lease, or gave up a link-local address, has moved rather than grown.
    // In IPv6 every host has several addresses.
    if claim.ip.is_v6()
        || network.table.station(at.segment, mac).is_none_or(|own| own.addresses.len() < 2)
        || claim.ip.is_link_local()
        || network.leases.granted_to(at.key(claim.ip), mac, at.time, network.limits()).is_some()
    {
        return;
    }
    if let Some(finding) = incidents.repeat(at, topic) {
        finding.add_ip(claim.ip);
        finding.cite(at.mark(), Shows::Heard { mac, ip: claim.ip });
        return review(network, incidents, at, mac);
    }
    if is_accounted_for(network, incidents, at, mac) {
        return;
    }
    let held = held_beside(network, at, claim);
    if held.len() < 2 {
        return;
    }
    let roams = vendor::is_randomised(mac) || network.leases.is_client(at.segment, mac);
    let why = match network.is_router(at, mac) {
        true => Several::Router,
        false if held.len() == 2 && roams && claim.is_to_everyone() => Several::Moved,
        false => Several::Unexplained,
    };
    incidents.open(at, topic, || {
        let detail = Detail::SeveralAddresses(why);
        let mut finding = Finding {
            severity: severity(why),
            ..network.finding_on_sender(at, Kind::DuplicateMac, detail, claim.ip, mac)
        };
        for (ip, heard) in held {
            finding.add_ip(ip);
            finding.cite(heard, Shows::Heard { mac, ip });
        }
        finding
    });
}

/// To be called when a MAC has gained an address, or may have turned out to be a router's.
pub fn review(network: &Network, incidents: &mut Incidents, at: FrameMeta, mac: Mac) {
    let topic = Topic::Sender(Kind::DuplicateMac, mac);
    let Some(Finding { detail: Detail::SeveralAddresses(was), ips, .. }) = incidents.get(at, topic)
    else {
        return;
    };
    let why = match was {
        Several::Router => return,
        _ if network.is_router(at, mac) => Several::Router,
        _ if ips.len() > 2 => Several::Unexplained,
        was => *was,
    };
    incidents.revise(at, topic, Detail::SeveralAddresses(why), severity(why));
}

fn severity(why: Several) -> Severity {
    match why {
        Several::Router | Several::Moved => Severity::Info,
        Several::Unexplained => Severity::Notice,
    }
}

/// The addresses of the claim's kind that its MAC holds and has lately used.
fn held_beside(network: &Network, at: FrameMeta, claim: &Claim) -> Vec<(Ip, FrameRef)> {
    let held = network.table.claims_of(at.segment, claim.mac).filter(|(ip, binding)| {
        binding.standing == Standing::Holder
            && binding.last_seen.within(network.limits().owner_timeout, at.time)
            && claim.ip.is_of_a_kind_with(*ip)
    });
    held.map(|(ip, binding)| (ip, last_heard(binding))).collect()
}
