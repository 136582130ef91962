//! On which link to ask, and for what.

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv6Addr};

use ipnet::{IpNet, Ipv6Net};

use super::{CannotSend, Range, Ranges};
use crate::audit::topology;
use crate::model::Ip;
use crate::model::host::{Link, Scope, Snapshot};
use crate::util::distinct;

/// Why no link was chosen.
#[derive(Debug)]
pub enum NoLink<'a> {
    Several(Vec<&'a Link>),
    /// It would be this one.
    Unfit(&'a Link, CannotSend),
    Nowhere,
}

/// The one link that `fits`, which may assume that the link is up.
pub fn only_link<'a>(
    host: &'a Snapshot,
    fits: impl Fn(&Link) -> bool,
) -> Result<&'a Link, NoLink<'a>> {
    let would_fit = |link: &&Link| {
        let plugged_in = Link { up: true, carrier: true, ..Link::clone(link) };
        plugged_in.probe_source().is_ok() && fits(&plugged_in)
    };
    let (ready, unplugged): (Vec<_>, Vec<_>) =
        host.links.iter().filter(would_fit).partition(|link| link.probe_source().is_ok());
    match (&ready[..], unplugged.first()) {
        ([only], _) => Ok(only),
        ([], Some(link)) => {
            Err(NoLink::Unfit(link, link.probe_source().err().unwrap_or(CannotSend::Down)))
        }
        ([], None) => Err(NoLink::Nowhere),
        _ => Err(NoLink::Several(ready)),
    }
}

/// This host's addresses on `link`, of both families.
pub fn own_addresses(host: &Snapshot, link: &Link) -> Vec<Ip> {
    let ipv4 = host.addresses_on(link.index).map(|own| IpAddr::V4(own.ip));
    let ipv6 = host.ipv6.assigned_on(link.index).map(|own| IpAddr::V6(own.ip));
    ipv4.chain(ipv6).map(Ip::from).collect()
}

/// The link's IPv4 subnets.
pub fn subnets(host: &Snapshot, link: &Link) -> Vec<IpNet> {
    let own = host.addresses_on(link.index).filter(|own| own.scope != Scope::Host);
    distinct(own.map(|own| own.subnet.into()))
}

/// The default gateways on `link`.
pub fn gateways(host: &Snapshot, link: &Link) -> Vec<Ip> {
    let ipv4 = topology::gateways(host, link.index).into_iter().map(IpAddr::V4);
    let ipv6 = host.ipv6.gateways(link.index).into_iter().map(IpAddr::V6);
    ipv4.chain(ipv6).map(Ip::from).collect()
}

/// What a scan covers when no range is given. A gateway may lie outside every subnet.
pub fn whole_link(host: &Snapshot, link: &Link) -> Ranges {
    let subnets = subnets(host, link).into_iter().map(Range::from);
    let gateways = gateways(host, link).into_iter().filter(|ip| !ip.is_v6());
    Ranges::new(
        subnets.chain(gateways.filter(|ip| host.source_for(link, *ip).is_ok()).map(Range::from)),
    )
}

/// Whether a host can have it: it is not a group's, nor the first or last of one of `subnets`.
pub fn is_for_a_host(ip: Ip, subnets: &[IpNet]) -> bool {
    let is_edge = |subnet: &IpNet| {
        subnet.prefix_len() < 31 && [subnet.network(), subnet.broadcast()].contains(&ip.into())
    };
    let holding = || subnets.iter().filter(|subnet| ip.is_in(subnet));
    ip.is_unicast() && (holding().next().is_none() || !holding().all(is_edge))
}

/// One of our addresses in each IPv6 prefix, since a node answers from the prefix that asks.
pub fn echo_sources(host: &Snapshot, link: &Link) -> Vec<Ip> {
    let mut prefixes = BTreeSet::new();
    let own = host.ipv6.assigned_on(link.index).filter(|own| prefixes.insert(own.prefix));
    own.map(|own| IpAddr::V6(own.ip).into()).collect()
}

/// A host that forms its addresses from its MAC has the same second half in every prefix.
pub fn siblings(lead: Ip, prefixes: &[Ipv6Net]) -> impl Iterator<Item = Ip> {
    const LINK_LOCAL: u128 = 0xfe80 << 112;
    let identifier = lead.bits() & u128::from(u64::MAX);
    let is_from_mac = identifier >> 24 & 0xffff == 0xfffe;
    let networks = prefixes.iter().filter(|prefix| prefix.prefix_len() == 64);
    (networks.map(|prefix| prefix.network().to_bits()).chain([LINK_LOCAL]))
        .filter(move |_| is_from_mac)
        .map(move |network| IpAddr::V6(Ipv6Addr::from_bits(network | identifier)).into())
}
