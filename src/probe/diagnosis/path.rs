//! What this host knows by itself of the way to an address. Nothing is sent.

use std::net::IpAddr;

use anyhow::{Result, bail};

use crate::audit::answer::{self, Prediction};
use crate::host::Netlink;
use crate::model::Ip;
use crate::model::host::{Dad, Link, Neighbor, RouteKind, RouteLookup, Snapshot};
use crate::probe::{KernelTable, links, plan};

pub enum Routing<'a> {
    NoRoute,
    /// The address is this host's own.
    Local,
    Through(Box<Path<'a>>),
}

pub struct Path<'a> {
    pub link: &'a Link,
    pub next_hop: Ip,
    /// The address that this host's packets would come from.
    pub source: Option<Ip>,
    /// The address that the kernel asks for the next hop as.
    pub asks_as: Option<Ip>,
    /// The default gateway on the link, if it is not the next hop.
    pub other_gateway: Option<Ip>,
    /// This host's entry for the next hop.
    pub entry: Option<Neighbor>,
    /// Whether this host would answer when the next hop asks back. It is known for IPv4.
    pub own_answer: Option<Prediction>,
    /// An IPv6 address that the link needs, and that the kernel found in use.
    pub lost_address: Option<Ip>,
}

/// `name` is the interface that `-i` gives.
pub fn find<'a>(host: &'a Snapshot, ip: Ip, name: Option<&str>) -> Result<Routing<'a>> {
    // Every link has a route for the link-local prefix, and the kernel would take the first.
    let wanted = match links::named(host, name)? {
        None if ip.is_v6() && ip.is_link_local() => {
            Some(links::choose(host, None, Some(ip), |link| host.is_on_link(link, ip))?)
        }
        named => named,
    };
    let route = match Netlink::open()?.route_to(ip, wanted.map(|link| link.index))? {
        Some(RouteLookup { kind: RouteKind::Local, .. }) => return Ok(Routing::Local),
        Some(RouteLookup { kind: RouteKind::Broadcast, .. }) => {
            bail!("{ip} is a broadcast or anycast address of this host's subnet; name one host")
        }
        Some(route) if route.kind == RouteKind::Unicast => Some(route),
        _ => unplugged_route(host, ip, wanted),
    };
    let Some((route, link)) = route.and_then(|route| Some((route, host.link(route.link)?))) else {
        return Ok(Routing::NoRoute);
    };
    let next_hop = route.gateway.unwrap_or(ip);
    let asks_as = asks_as(host, link, route.source, next_hop);
    let own_answer = next_hop.v4().zip(asks_as.and_then(Ip::v4));
    let mut gateways = plan::gateways(host, link).into_iter();
    Ok(Routing::Through(Box::new(Path {
        link,
        next_hop,
        source: route.source,
        asks_as,
        other_gateway: gateways
            .find(|gateway| gateway.is_v6() == ip.is_v6() && *gateway != next_hop)
            .filter(|_| next_hop == ip),
        entry: KernelTable::read()?.entry(link, next_hop),
        own_answer: own_answer.map(|(peer, own)| answer::answer(host, link, peer, own)),
        lost_address: lost_address(host, link, ip, route.source),
    })))
}

/// A link that is down has no routes, but its addresses tell that it would have had this one.
fn unplugged_route(host: &Snapshot, ip: Ip, wanted: Option<&Link>) -> Option<RouteLookup> {
    let holds = |link: &&Link| plan::subnets(host, link).iter().any(|subnet| ip.is_in(subnet));
    let is_unplugged = |link: &&Link| !link.up || !link.carrier;
    let link = match wanted {
        Some(link) => Some(link).filter(is_unplugged),
        None => host.links.iter().filter(is_unplugged).find(holds),
    };
    Some(RouteLookup { kind: RouteKind::Unicast, link: link?.index, gateway: None, source: None })
}

fn asks_as(host: &Snapshot, link: &Link, source: Option<Ip>, next_hop: Ip) -> Option<Ip> {
    if let Some((source, next_hop)) = source.and_then(Ip::v4).zip(next_hop.v4()) {
        return answer::asks_as(host, link, source, next_hop).map(Ip::from);
    }
    let is_usable =
        |source: &Ip| source.is_v6() && plan::own_addresses(host, link).contains(source);
    source.filter(is_usable).or_else(|| host.source_for_probe(link, None, next_hop)?.ip)
}

/// The kernel falls back on an address of another scope, or on none, when the right one has failed.
fn lost_address(host: &Snapshot, link: &Link, ip: Ip, source: Option<Ip>) -> Option<Ip> {
    let on_link = host.ipv6.addresses.iter().filter(|own| own.link == link.index);
    let mut failed =
        on_link.filter(|own| own.dad == Dad::Failed).map(|own| Ip::from(IpAddr::V6(own.ip)));
    let is_served =
        source.is_some_and(|source| source.is_unicast() && source.is_of_a_kind_with(ip));
    failed.find(|own| ip.is_v6() && !is_served && own.is_of_a_kind_with(ip))
}
