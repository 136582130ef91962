//! The advisories that depend on the host's addresses and routes.

use std::collections::{BTreeMap, BTreeSet};

use super::answer::answer;
use super::faults::{self, Fault, share_a_wire};
use super::pressure::Table;
use super::topology::{Seat, seats};
use super::{Advisory, Id, remedy};
use crate::model::Severity;
use crate::model::host::Snapshot;
use crate::model::host::sysctl::Key;
use crate::util::{distinct, text};

pub fn advise(host: &Snapshot) -> Vec<Advisory> {
    let (seats, known) = (seats(host), faults::find(host));
    // One advisory for each kind of fault on each wire.
    let mut groups: BTreeMap<(Id, BTreeSet<u32>), Vec<Fault>> = BTreeMap::new();
    // Routed guests come by the hundred, each on a wire of its own, and so share one.
    let (routed, seated): (Vec<Fault>, Vec<Fault>) =
        known.iter().partition(|fault| !known.contains(&Fault { peer: None, ..**fault }));
    for fault in seated {
        groups.entry((fault.id, wire(&seats, &fault))).or_default().push(fault);
    }
    if !routed.is_empty() {
        let links = routed.iter().map(|fault| fault.link).collect();
        groups.entry((Id::UnansweredAddress, links)).or_default().extend(routed);
    }
    let warning = |((id, links), cured): (&(Id, BTreeSet<u32>), &Vec<Fault>)| {
        let interfaces: Vec<&str> = links.iter().map(|link| host.link_name(*link)).collect();
        let fix = remedy::search(host, &interfaces, &known, cured);
        Advisory {
            id: *id,
            severity: Severity::Warning,
            message: describe(host, &seats, &interfaces, cured),
            interfaces: interfaces.into_iter().map(String::from).collect(),
            side_effects: remedy::side_effects(&fix),
            fix,
        }
    };
    groups
        .iter()
        .map(warning)
        .chain(cross_interface(host, &known))
        .chain(table_pressure(host, &seats))
        .collect()
}

/// The fault's interface, and the others on the wire where it shows.
fn wire(seats: &[Seat<'_>], fault: &Fault) -> BTreeSet<u32> {
    let here = seats
        .iter()
        .filter(|seat| seat.link.index == fault.link && seat.subnet.contains(&fault.ip))
        .take(1);
    let beside = here.flat_map(|seat| seats.iter().filter(|other| share_a_wire(seat, other)));
    beside.map(|other| other.link.index).chain([fault.link]).collect()
}

fn describe(host: &Snapshot, seats: &[Seat<'_>], interfaces: &[&str], faults: &[Fault]) -> String {
    let addresses = text::list(distinct(faults.iter().map(|fault| fault.ip)));
    let links = text::list(distinct(faults.iter().map(|fault| host.link_name(fault.link))));
    let Fault { id, link, ip, peer } = faults[0];
    if let Some((peer, link)) = peer.zip(host.link(link)) {
        let peers = text::list(distinct(faults.iter().filter_map(|fault| fault.peer)));
        return format!(
            "The routes put {peers} on {links}, but a request from there for {addresses} gets no answer: {}. \
             Unless the other end has a permanent entry, it cannot reach this host.",
            answer(host, link, peer, ip).reason,
        );
    }
    let home = host
        .addresses
        .iter()
        .find(|address| address.ip == ip)
        .map_or("lo", |address| host.link_name(address.link));
    let cite = |key| host.sysctls.cite(host.link_name(link), key);
    match id {
        Id::ArpFlux => format!(
            "{} are in one subnet, and with {} each request for {addresses} gets more than one answer. \
             Neighbours keep whichever MAC comes first, so traffic arrives on the wrong card.",
            text::list(interfaces),
            cite(Key::ArpIgnore),
        ),
        Id::UnansweredAddress => {
            let seat = seats.iter().find(|seat| seat.link.index == link && seat.ip == ip);
            let reason = seat
                .map(|seat| answer(host, seat.link, seat.neighbour, ip).reason)
                .unwrap_or_default();
            format!(
                "A neighbour that asks for {addresses} gets no answer from {links}, where it belongs: {reason}."
            )
        }
        Id::ExposedVip => format!(
            "With {}, {links} answers for {addresses}, which is on {home}. If that is a load balancer's \
             address, this host takes the traffic meant for the balancer.",
            cite(Key::ArpIgnore),
        ),
        _ => format!(
            "With {}, requests on {links} can name {addresses}, which is on {home}, as their sender. \
             Each one points the neighbours' caches at this host.",
            cite(Key::ArpAnnounce),
        ),
    }
}

fn cross_interface(host: &Snapshot, known: &BTreeSet<Fault>) -> Option<Advisory> {
    let crossings = faults::crossings(host);
    let example = crossings.first()?;
    let links = distinct(crossings.iter().map(|crossing| crossing.link));
    let interfaces: Vec<&str> = links.iter().map(|link| host.link_name(*link)).collect();
    // A stricter value is already doing its part, and must not be loosened.
    let mut fix = Vec::new();
    for step @ (key, _) in remedy::OWN_ADDRESSES_ONLY {
        let is_lax = |name: &&str| {
            !matches!((key, host.sysctls.behaviour(name, *key)), (Key::ArpIgnore, 1 | 2 | 8))
        };
        let lax: Vec<&str> = interfaces.iter().copied().filter(is_lax).collect();
        fix.extend(remedy::assignments(host, &lax, &[*step]));
    }
    if !remedy::is_sound(host, &fix, known, &[]) {
        fix.clear();
    }
    Some(Advisory {
        id: Id::CrossInterface,
        severity: Severity::Notice,
        message: format!(
            "On {}, this host answers for or asks as addresses of other subnets, such as {} on {}. That \
             is Linux's default and mostly harmless, but it shows those addresses to the wrong network.",
            text::list(&interfaces),
            example.ip,
            host.link_name(example.link),
        ),
        interfaces: interfaces.into_iter().map(String::from).collect(),
        side_effects: remedy::side_effects(&fix),
        fix,
    })
}

fn table_pressure(host: &Snapshot, seats: &[Seat<'_>]) -> Option<Advisory> {
    let subnets = seats.iter().map(|seat| seat.subnet);
    let subnets = distinct(subnets.filter(|subnet| !subnet.addr().is_link_local()));
    let room = subnets.iter().map(|subnet| (1u64 << (32 - subnet.prefix_len())).saturating_sub(2));
    Table {
        family: "ipv4",
        name: "ARP",
        limits: host.table?,
        pinned: host.pinned.len(),
        room: room.sum(),
    }
    .pressure()
}
