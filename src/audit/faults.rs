//! Where the modelled kernel does something that its administrator would not want.
//!
//! For each of the host's addresses, an imagined neighbour asks on each interface that could hear
//! it. No answer is an unanswered address, two answers are flux, and an answer for an address on
//! loopback is an exposed service address.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use super::Id;
use super::answer::{answer, asks_as};
use super::peers::{Peer, peers};
use super::topology::{Attachment, attachments};
use crate::model::host::Snapshot;
use crate::model::host::sysctl::{ALL, Key};

/// One address misbehaving on one interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub id: Id,
    pub link: u32,
    pub ip: Ipv4Addr,
    /// Who asks in vain, where a route names it. Otherwise any neighbour in the subnet does.
    pub peer: Option<Ipv4Addr>,
}

/// The faults that are worth a warning.
pub fn find(host: &Snapshot) -> BTreeSet<Fault> {
    let attachments = attachments(host);
    let mut faults = BTreeSet::new();
    let mut add = |id, attachment: &Attachment<'_>, ip| {
        faults.insert(Fault { id, link: attachment.link.index, ip, peer: None })
    };
    let answers = |attachment: &Attachment<'_>, neighbour, ip| {
        answer(host, attachment.link, neighbour, ip).for_certain()
    };
    let holds = |attachment: &Attachment<'_>, ip| {
        host.addresses_on(attachment.link.index).any(|address| address.ip == ip)
    };
    let stands = one_for_each_subnet(&attachments);

    for attachment in &attachments {
        // The same address on many links is how routed guests are given a gateway.
        let is_repeated = || {
            attachments
                .iter()
                .any(|other| other.ip == attachment.ip && other.link.index != attachment.link.index)
        };
        if attachment.ip.is_link_local() || !attachment.link.carrier || is_repeated() {
            continue;
        }
        let Some(is_answered) = answers(attachment, attachment.neighbour, attachment.ip) else {
            continue;
        };
        if !is_answered {
            add(Id::UnansweredAddress, attachment, attachment.ip);
            continue;
        }
        for other in stands.iter().filter(|other| share_a_wire(attachment, other)) {
            // A card and its ipvlan answer with the same MAC.
            let is_same_card = other.link.mac.is_some() && other.link.mac == attachment.link.mac;
            if !is_same_card && answers(other, attachment.neighbour, attachment.ip) == Some(true) {
                add(Id::ArpFlux, other, attachment.ip);
            }
        }
    }

    let virtual_addresses = host
        .addresses
        .iter()
        .filter(|address| host.link(address.link).is_some_and(|link| link.is_off_the_wire()));
    for vip in virtual_addresses.map(|address| address.ip) {
        for stand in stands.iter().filter(|stand| {
            stand.subnet.contains(&vip) && !vip.is_link_local() && !holds(stand, vip)
        }) {
            if answers(stand, stand.neighbour, vip) == Some(true) {
                add(Id::ExposedVip, stand, vip);
            }
            if asks_as(host, stand.link, vip, stand.neighbour) == Some(vip) {
                add(Id::AnnounceLeak, stand, vip);
            }
        }
    }
    faults.extend(cut_off_peers(host));
    faults
}

/// The routed peers that get no answer, and would get one but for a sysctl.
fn cut_off_peers(host: &Snapshot) -> Vec<Fault> {
    let answers = |host: &Snapshot, peer: &Peer<'_>| {
        answer(host, peer.link, peer.ip, peer.asks_for).for_certain()
    };
    let mut refused = peers(host);
    refused.retain(|peer| answers(host, peer) == Some(false));
    if refused.is_empty() {
        return Vec::new();
    }
    let mut lenient = host.clone();
    for scope in refused.iter().map(|peer| peer.link.name.as_str()).chain([ALL]) {
        for key in [Key::ArpIgnore, Key::ArpFilter, Key::RpFilter] {
            lenient.sysctls.set(scope, key, 0);
        }
    }
    let fault = |peer: &Peer<'_>| Fault {
        id: Id::UnansweredAddress,
        link: peer.link.index,
        ip: peer.asks_for,
        peer: Some(peer.ip),
    };
    refused.iter().filter(|peer| answers(&lenient, peer) == Some(true)).map(fault).collect()
}

/// Addresses that are answered for, or asked as, on an interface of another subnet.
pub fn crossings(host: &Snapshot) -> BTreeSet<Fault> {
    const EXAMPLES: usize = 16;
    let attachments = attachments(host);
    let mut crossings = BTreeSet::new();
    for stand in one_for_each_subnet(&attachments) {
        let subnets: Vec<_> =
            host.addresses_on(stand.link.index).map(|address| address.subnet).collect();
        let is_foreign = |ip: &Ipv4Addr| {
            !ip.is_loopback()
                && *ip != stand.ip
                && !subnets.iter().any(|subnet| subnet.contains(ip))
        };
        let crosses = |ip: &Ipv4Addr| {
            answer(host, stand.link, stand.neighbour, *ip).for_certain() == Some(true)
                || asks_as(host, stand.link, *ip, stand.neighbour) == Some(*ip)
        };
        let foreign = host
            .addresses
            .iter()
            .map(|address| address.ip)
            .filter(is_foreign)
            .filter(|ip| !stand.subnet.contains(ip));
        crossings.extend(foreign.take(EXAMPLES).filter(crosses).map(|ip| Fault {
            id: Id::CrossInterface,
            link: stand.link.index,
            ip,
            peer: None,
        }));
    }
    crossings
}

/// Two interfaces are taken to be on one wire if each one's address is in the other's subnet.
/// VRFs exist to keep such subnets apart.
pub fn share_a_wire(a: &Attachment<'_>, b: &Attachment<'_>) -> bool {
    a.link.index != b.link.index
        && b.link.carrier
        && a.link.vrf_table == b.link.vrf_table
        && a.subnet.contains(&b.ip)
        && b.subnet.contains(&a.ip)
}

fn one_for_each_subnet<'a>(attachments: &[Attachment<'a>]) -> Vec<Attachment<'a>> {
    let mut seen = BTreeSet::new();
    attachments
        .iter()
        .copied()
        .filter(|attachment| seen.insert((attachment.link.index, attachment.subnet)))
        .collect()
}
