//! Which interfaces sit in which subnets, and who their neighbours could be.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::Ipv4Net;

use super::answer::{self, Prediction, is_local};
use crate::model::Ip;
use crate::model::host::{Address, Link, LinkKind, MAIN_TABLE, Snapshot};
use crate::util::distinct;

/// A sender for a question when nothing better is known (RFC 5737).
pub const STRANGER: Ipv4Addr = Ipv4Addr::new(203, 0, 113, 77);

/// An address of an interface that uses ARP, with the subnet in which it is asked for.
#[derive(Clone, Copy)]
pub struct Attachment<'a> {
    pub link: &'a Link,
    pub ip: Ipv4Addr,
    pub subnet: Ipv4Net,
    pub neighbour: Ipv4Addr,
}

pub fn attachments(host: &Snapshot) -> Vec<Attachment<'_>> {
    let attachment = |address: &Address| {
        let link = host.link(address.link).filter(|link| link.uses_arp())?;
        let subnet = home_subnet(host, link, address)?;
        Some(Attachment {
            link,
            ip: address.ip,
            subnet,
            neighbour: neighbour_in(host, link, subnet)?,
        })
    };
    host.addresses
        .iter()
        .filter(|address| address.scope != crate::model::host::Scope::Host)
        .filter_map(attachment)
        .collect()
}

/// A /32 lives in the subnet of its own interface, or of the parent whose wire it shares.
fn home_subnet(host: &Snapshot, link: &Link, address: &Address) -> Option<Ipv4Net> {
    if address.subnet != Ipv4Net::from(address.ip) {
        return Some(address.subnet);
    }
    let parent = link.parent.filter(|_| link.kind.shares_parents_wire());
    let nearby = host
        .addresses
        .iter()
        .filter(|other| other.link == link.index || Some(other.link) == parent);
    nearby
        .map(|other| other.subnet)
        .find(|subnet| subnet.prefix_len() < 32 && subnet.contains(&address.ip))
}

/// An ordinary host of the subnet: not this one, and if possible not one with a route of its own.
pub fn neighbour_in(host: &Snapshot, link: &Link, subnet: Ipv4Net) -> Option<Ipv4Addr> {
    const TRIES: usize = 300;
    let free = || {
        subnet
            .hosts()
            .rev()
            .take(TRIES)
            .chain(subnet.hosts().take(TRIES))
            .filter(|ip| !is_local(host, link, *ip))
    };
    let is_plain = |ip: &Ipv4Addr| {
        host.routes
            .longest_match(link.vrf_table.unwrap_or(MAIN_TABLE), *ip)
            .is_some_and(|route| route.destination == subnet)
    };
    free().find(is_plain).or_else(|| free().next())
}

/// The default gateways that are reached by `link`, in any table.
pub fn gateways(host: &Snapshot, link: u32) -> Vec<Ipv4Addr> {
    let defaults = host.routes.iter().filter(|route| route.destination.prefix_len() == 0);
    distinct(
        defaults
            .flat_map(|route| &route.hops)
            .filter(|hop| hop.link == link)
            .filter_map(|hop| hop.gateway),
    )
}

pub fn gateways_of_both_families(host: &Snapshot, link: u32) -> impl Iterator<Item = Ip> {
    let ipv6 = host.ipv6.gateways(link).into_iter().filter(|ip| ip.to_ipv4_mapped().is_none());
    gateways(host, link).into_iter().map(IpAddr::V4).chain(ipv6.map(IpAddr::V6)).map(Ip::from)
}

/// An answer for each combination, with what the user left open filled in sensibly.
pub fn predict(
    host: &Snapshot,
    links: &[&Link],
    senders: &[Ipv4Addr],
    targets: &[Ipv4Addr],
) -> Vec<Prediction> {
    let mut targets = targets.to_vec();
    if targets.is_empty() {
        let mut seen = std::collections::BTreeSet::new();
        targets.extend(
            host.addresses
                .iter()
                .map(|address| address.ip)
                .filter(|ip| !ip.is_loopback() && seen.insert(*ip)),
        );
    }
    let attachments = attachments(host);
    let mut answers = Vec::new();
    for (&target, &link) in
        targets.iter().flat_map(|target| links.iter().map(move |link| (target, link)))
    {
        let usual = senders.is_empty().then(|| likely_sender(host, &attachments, link, target));
        answers.extend(
            senders.iter().chain(&usual).map(|sender| answer::answer(host, link, *sender, target)),
        );
    }
    answers
}

fn likely_sender(
    host: &Snapshot,
    attachments: &[Attachment<'_>],
    link: &Link,
    target: Ipv4Addr,
) -> Ipv4Addr {
    let fit = |attachment: &&Attachment<'_>| {
        (attachment.link.index == link.index, attachment.subnet.contains(&target))
    };
    let attachment = attachments
        .iter()
        .rev()
        .max_by_key(fit)
        .filter(|attachment| fit(attachment) != (false, false));
    let other_than_target = |attachment: &Attachment<'_>| {
        let mut hosts =
            [attachment.neighbour].into_iter().chain(attachment.subnet.hosts().take(300));
        hosts.find(|ip| *ip != target && !is_local(host, link, *ip))
    };
    let gateway = || gateways(host, link.index).into_iter().find(|gateway| *gateway != target);
    attachment.and_then(other_than_target).or_else(gateway).unwrap_or(STRANGER)
}

/// The links that `predict` takes when none is named. A container host has hundreds of veths
/// without addresses, which would bury the answer.
pub fn worth_predicting(host: &Snapshot) -> impl Fn(&Link) -> bool {
    const FEW: usize = 8;
    let has_many = host.links.iter().filter(|link| link.uses_arp()).count() > FEW;
    move |link| {
        let is_bare_veth =
            link.kind == LinkKind::Veth && host.addresses_on(link.index).next().is_none();
        link.uses_arp() && !(has_many && is_bare_veth)
    }
}

/// An interface that is down has settings too, and they apply when it comes up.
pub fn is_worth_auditing(link: &Link) -> bool {
    Link { up: true, ..link.clone() }.uses_arp() && link.kind != LinkKind::Loopback
}
