//! What can be said of a single frame or a new binding: `new_host`, `duplicate_mac`,
//! `invalid_sender`, `header_mismatch` and `malformed`.

use super::incidents::{Incidents, Topic};
use super::world::World;
use super::{Claim, Seen, is_host_address};
use crate::model::{Event, Ip, Kind, Mac, Standing, text};
use crate::wire::arp::Malformed;

#[inline]
pub fn can_be_a_card(claim: &Claim) -> bool {
    !claim.mac.is_zero() && (!claim.mac.is_multicast() || claim.mac.is_shared_for(claim.ip))
}

#[cold]
pub fn impossible(world: &World, incidents: &mut Incidents, at: Seen, claim: &Claim) {
    let fault = match claim.ip {
        ip if ip.is_unspecified() => "a host that has no address yet may ask, but not reply",
        ip if !is_host_address(ip) => "no host can have that IP address",
        _ => "no card can have that MAC",
    };
    invalid(
        world,
        incidents,
        at,
        claim,
        fault,
        "Find the sender in the switch's MAC table: it is misconfigured, or its software is faulty. Nothing was learnt from it.",
    );
}

pub fn check_subnet(world: &World, incidents: &mut Incidents, at: Seen, claim: &Claim) {
    let known =
        || world.settings.subnets().chain(world.segments[at.segment].subnets.iter().copied());
    if known().next().is_some()
        && !claim.ip.is_link_local()
        && !known().any(|subnet| claim.ip.is_in(&subnet))
    {
        let fault = format!("that is outside the segment's known subnets, {}", text::list(known()));
        invalid(
            world,
            incidents,
            at,
            claim,
            &fault,
            "Check that host's address and VLAN. If the subnet belongs here, add it to `subnets` in the settings file.",
        );
    }
}

fn invalid(
    world: &World,
    incidents: &mut Incidents,
    at: Seen,
    claim: &Claim,
    fault: &str,
    advice: &str,
) {
    if world.settings.ignores(claim.ip) {
        return;
    }
    incidents.repeat_or_open(at, Topic::Sender(Kind::InvalidSender, claim.mac), || {
        let message = format!(
            "{} says that it is {}: {fault}.",
            world.label(at.segment, claim.mac),
            claim.ip
        );
        world.sender_event(at, Kind::InvalidSender, claim.ip, claim.mac, message).advise(advice)
    });
}

pub fn mismatch(world: &World, incidents: &mut Incidents, at: Seen, claim: &Claim, source: Mac) {
    // Routers and cluster nodes speak for their shared MAC from their own.
    if claim.mac.is_shared_for(claim.ip)
        || source.is_shared_for(claim.ip)
        || world.settings.ignores(claim.ip)
    {
        return;
    }
    incidents.repeat_or_open(at, Topic::Sender(Kind::HeaderMismatch, source), || {
        let (sender, named) = (world.label(at.segment, source), world.label(at.segment, claim.mac));
        let message = format!("A frame from {sender} says that {} is at another MAC, {named}.", claim.ip);
        Event { other_mac: Some(source), ..world.sender_event(at, Kind::HeaderMismatch, claim.ip, claim.mac, message) }
            .advise("Wi-Fi repeaters, bonded cards and ARP proxies do this. If the sender is none of those, find out what runs on it.")
    });
}

pub fn malformed(
    world: &World,
    incidents: &mut Incidents,
    at: Seen,
    source: Option<Mac>,
    fault: Malformed,
) {
    let topic = Topic::Segment(Kind::Malformed);
    let evidence = || world.evidence(at, fault.to_string());
    match incidents.repeat(at, topic) {
        Some(event) if event.evidence.len() < Event::MAX_EVIDENCE => event.cite(evidence()),
        Some(_) => {}
        None => incidents.open(at, topic, Vec::new(), || {
            let from = source
                .map(|mac| format!(" from {}", world.label(at.segment, mac)))
                .unwrap_or_default();
            let event = world.event(
                at,
                Kind::Malformed,
                format!("An ARP packet{from} is malformed: {fault}."),
            );
            Event { mac: source, evidence: vec![evidence()], ..event }.advise(
                "If the capture was made with a short snapshot length, make it again with -s 0. \
                 Otherwise the sender is faulty. Nothing was learnt from the packet.",
            )
        }),
    }
}

pub fn new_host(world: &World, incidents: &mut Incidents, at: Seen, claim: &Claim) {
    incidents.instant(at, Kind::NewHost, claim.ip, || {
        let message = format!("{} is at {}.", claim.ip, world.label(at.segment, claim.mac));
        world.sender_event(at, Kind::NewHost, claim.ip, claim.mac, message)
    });
}

/// A MAC has taken an address that was free; it may hold others.
pub fn check_duplicate(world: &World, incidents: &mut Incidents, at: Seen, claim: &Claim) {
    let topic = Topic::Sender(Kind::DuplicateMac, claim.mac);
    let describe = |event: &mut Event| {
        event.message = format!(
            "{} holds several addresses: {}.",
            world.label(at.segment, claim.mac),
            text::list(&event.ips)
        );
    };
    // A host that got a new lease, or gave up a link-local address, has moved rather than grown.
    let has_moved = world.clues.about(at.key(claim.ip)).leased_to == Some(claim.mac);
    if has_moved
        || claim.ip.is_link_local()
        || world.table.station(at.segment, claim.mac).is_none_or(|s| s.addresses.len() < 2)
    {
        return;
    }
    if let Some(event) = incidents.repeat(at, topic) {
        if event.ips.len() < Event::MAX_ADDRESSES {
            event.add_ip(claim.ip);
            event.cite(world.evidence(at, format!("{} says that it is {}", claim.mac, claim.ip)));
            describe(event);
        }
        return;
    }
    let timeout = world.settings.thresholds.owner_timeout;
    let held: Vec<(Ip, _)> = world
        .table
        .claims_of(at.segment, claim.mac)
        .filter(|(ip, binding)| {
            binding.standing == Standing::Holder
                && binding.last_seen.within(timeout, at.time)
                && !ip.is_link_local()
        })
        .collect();
    if held.len() >= 2 {
        incidents.open(at, topic, Vec::new(), || {
            let mut event = world.sender_event(at, Kind::DuplicateMac, claim.ip, claim.mac, String::new());
            for (ip, binding) in held {
                event.add_ip(ip);
                event.cite(world.last_heard(at.key(ip), binding));
            }
            describe(&mut event);
            event.advise("Usual for a server with several addresses, a router or proxy ARP. If it is none of those, find out what runs on it.")
        });
    }
}
