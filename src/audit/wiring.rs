//! The advisories that depend on the host's addresses and routes.

use std::collections::{BTreeMap, BTreeSet};

use super::answer::answer;
use super::faults::{self, Fault, share_a_wire};
use super::pressure::NeighborTable;
use super::topology::{Attachment, attachments};
use super::{Advice, Id, Problem, peers, remedy};
use crate::model::Severity;
use crate::model::host::sysctl::Key;
use crate::model::host::{Address, MAIN_TABLE, Master, Snapshot};
use crate::util::distinct;

pub fn advise(host: &Snapshot) -> Vec<Advice> {
    let (attachments, known) = (attachments(host), faults::find(host));
    // One advisory for each kind of fault on each wire.
    let mut groups: BTreeMap<(Id, BTreeSet<u32>), Vec<Fault>> = BTreeMap::new();
    // Routed guests come by the hundred, each on a wire of its own, and so share one.
    let (routed, seated): (Vec<Fault>, Vec<Fault>) =
        known.iter().partition(|fault| !known.contains(&Fault { peer: None, ..**fault }));
    for fault in seated {
        groups.entry((fault.id, wire(&attachments, &fault))).or_default().push(fault);
    }
    if !routed.is_empty() {
        let links = routed.iter().map(|fault| fault.link).collect();
        groups.entry((Id::UnansweredAddress, links)).or_default().extend(routed);
    }
    let warning = |((_, links), cured): (&(Id, BTreeSet<u32>), &Vec<Fault>)| {
        let interfaces: Vec<&str> = links.iter().map(|link| host.link_name(*link)).collect();
        let fix = remedy::search(host, &interfaces, &known, cured);
        Advice::new(Severity::Warning, problem(host, &attachments, cured), &interfaces, fix)
    };
    groups
        .iter()
        .map(warning)
        .chain(guests_cut_off(host))
        .chain(left_on_ports(host))
        .chain(cross_interface(host, &known))
        .chain(table_pressure(host, &attachments))
        .collect()
}

/// The fault's interface, and the others on the wire where it shows.
pub fn wire(attachments: &[Attachment<'_>], fault: &Fault) -> BTreeSet<u32> {
    let here = attachments
        .iter()
        .filter(|attachment| {
            attachment.link.index == fault.link && attachment.subnet.contains(&fault.ip)
        })
        .take(1);
    let beside = here
        .flat_map(|attachment| attachments.iter().filter(|other| share_a_wire(attachment, other)));
    beside.map(|other| other.link.index).chain([fault.link]).collect()
}

/// `faults` are of one kind.
fn problem(host: &Snapshot, attachments: &[Attachment<'_>], faults: &[Fault]) -> Problem {
    let addresses = distinct(faults.iter().map(|fault| fault.ip));
    let links = distinct(faults.iter().map(|fault| host.link_name(fault.link).to_owned()));
    let Fault { id, link, ip, peer } = faults[0];
    if let Some((peer, link)) = peer.zip(host.link(link)) {
        let peers = distinct(faults.iter().filter_map(|fault| fault.peer));
        return Problem::PeersCutOff {
            peers,
            addresses,
            links,
            example: answer(host, link, peer, ip),
        };
    }
    let assigned = host.addresses.iter().find(|address| address.ip == ip);
    let home = assigned.map_or("lo", |address| host.link_name(address.link)).to_owned();
    let cite = |key| host.sysctls.cite(host.link_name(link), key);
    match id {
        Id::ArpFlux => Problem::Flux { addresses, setting: cite(Key::ArpIgnore) },
        Id::UnansweredAddress => {
            let attachment = attachments
                .iter()
                .find(|attachment| attachment.link.index == link && attachment.ip == ip);
            let example = attachment
                .map(|attachment| answer(host, attachment.link, attachment.neighbour, ip));
            Problem::Unanswered { addresses, links, example }
        }
        Id::ExposedVip => {
            Problem::ExposedVip { addresses, links, home, setting: cite(Key::ArpIgnore) }
        }
        _ => Problem::AnnounceLeak { addresses, links, home, setting: cite(Key::ArpAnnounce) },
    }
}

fn guests_cut_off(host: &Snapshot) -> Option<Advice> {
    let links =
        Vec::from_iter(peers::without_a_gateway(host).into_iter().map(|link| link.name.as_str()));
    let problem = Problem::GuestsCutOff { gateway: peers::MADE_UP_GATEWAY };
    (!links.is_empty()).then(|| Advice::new(Severity::Warning, problem, &links, Vec::new()))
}

/// An address does no harm there if the route to its subnet leaves by another link.
fn left_on_ports(host: &Snapshot) -> impl Iterator<Item = Advice> {
    host.links.iter().filter(|link| link.master == Some(Master::Aggregate)).filter_map(|port| {
        let is_routed_by_port = |own: &&Address| {
            let route = host.routes.longest_match(MAIN_TABLE, own.subnet.network());
            route.is_some_and(|route| route.hops.iter().any(|hop| hop.link == port.index))
        };
        let ip = host.addresses_on(port.index).find(is_routed_by_port)?.ip;
        let master = host.link_name(port.master_index?);
        let problem = Problem::LeftOnPort { ip, master: master.into() };
        Some(Advice::new(Severity::Warning, problem, &[&port.name, master], Vec::new()))
    })
}

fn cross_interface(host: &Snapshot, known: &BTreeSet<Fault>) -> Option<Advice> {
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
    let problem =
        Problem::CrossInterface { ip: example.ip, link: host.link_name(example.link).into() };
    Some(Advice::new(Severity::Notice, problem, &interfaces, fix))
}

fn table_pressure(host: &Snapshot, attachments: &[Attachment<'_>]) -> Option<Advice> {
    let subnets = attachments.iter().map(|attachment| attachment.subnet);
    let subnets = distinct(subnets.filter(|subnet| !subnet.addr().is_link_local()));
    let room = subnets.iter().map(|subnet| (1u64 << (32 - subnet.prefix_len())).saturating_sub(2));
    NeighborTable {
        is_ipv6: false,
        limits: host.table?,
        pinned: host.pinned.len(),
        room: room.sum(),
    }
    .pressure()
}
