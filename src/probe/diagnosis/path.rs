//! What this host knows by itself of the way to an address. Nothing is sent.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use anyhow::{Result, bail};

use crate::audit::answer::{self, Prediction};
use crate::host::Netlink;
use crate::model::host::{Dad, Link, Master, Neighbor, RouteKind, RouteLookup, Snapshot};
use crate::model::{Ip, Mac};
use crate::probe::{KernelTable, links, plan};

pub enum Routing<'a> {
    NoRoute,
    /// The address is this host's own, on this link if that has neighbours to ask.
    Local(Option<&'a Link>),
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
    /// An address behind the next hop, by which to see whether that forwards.
    pub beyond: Option<Ip>,
    /// Whether the next hop is a gateway of this host.
    pub is_gateway: bool,
    /// What this host's interfaces show by themselves.
    pub local_setup: Option<LocalSetup>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum LocalSetup {
    /// The address was left on a port, whose frames go to its bridge or bond.
    AddressOnPort { master: String },
    /// A bridge that leads nowhere has the subnet, so the default route through this link is not used.
    HidingBridge { uplink: String },
    /// The address is at this MAC, a macvlan on the link.
    OwnMacvlan(Mac),
    /// The link is a macvlan or ipvlan, and the address is probably its parent's.
    OwnParent,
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
        Some(RouteLookup { kind: RouteKind::Local, .. }) => {
            return Ok(Routing::Local(home_of(host, ip)));
        }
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
    let path = Path::to(host, link, ip, next_hop, route.source)?;
    Ok(Routing::Through(Box::new(Path { beyond: route.gateway.map(|_| ip), ..path })))
}

/// The way to a gateway of `link`, and on to an address that no network has (RFC 5737, RFC 3849).
pub fn through_gateway<'a>(host: &'a Snapshot, link: &'a Link, gateway: Ip) -> Result<Routing<'a>> {
    let own = plan::own_addresses(host, link);
    let routable = own.into_iter().find(|own| own.is_v6() && !own.is_link_local());
    let (source, unused) = match gateway.is_v6() {
        true => (routable, vec![Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, 1).into()]),
        false => (
            host.source_for(link, gateway).ok().and_then(|from| from.ip),
            [[203, 0, 113, 1], [198, 51, 100, 1], [192, 0, 2, 1]]
                .map(|octets| Ipv4Addr::from(octets).into())
                .into(),
        ),
    };
    let beyond = unused.into_iter().find(|ip| source.is_some() && !host.is_on_link(link, *ip));
    let source = source.or_else(|| host.source_for(link, gateway).ok()?.ip);
    Ok(Routing::Through(Box::new(Path {
        beyond,
        ..Path::to(host, link, gateway, gateway, source)?
    })))
}

impl<'a> Path<'a> {
    fn to(
        host: &'a Snapshot,
        link: &'a Link,
        ip: Ip,
        next_hop: Ip,
        source: Option<Ip>,
    ) -> Result<Self> {
        let asks_as = asks_as(host, link, source, next_hop);
        let own_answer = next_hop.v4().zip(asks_as.and_then(Ip::v4));
        let gateways = plan::gateways(host, link);
        let is_gateway = next_hop != ip || gateways.contains(&ip);
        Ok(Self {
            link,
            next_hop,
            source,
            asks_as,
            other_gateway: gateways
                .into_iter()
                .find(|other| other.is_v6() == ip.is_v6() && !is_gateway),
            entry: KernelTable::read()?.entry(link, next_hop),
            own_answer: own_answer.map(|(peer, own)| answer::answer(host, link, peer, own)),
            lost_address: lost_address(host, link, ip, source),
            beyond: None,
            is_gateway,
            local_setup: address_on_port(host, link)
                .or_else(|| hiding_bridge(host, link, ip).filter(|_| !is_gateway)),
        })
    }
}

pub fn address_on_port(host: &Snapshot, link: &Link) -> Option<LocalSetup> {
    let master = link.master_index.filter(|_| link.master == Some(Master::Aggregate))?;
    Some(LocalSetup::AddressOnPort { master: host.link_name(master).into() })
}

fn hiding_bridge(host: &Snapshot, link: &Link, ip: Ip) -> Option<LocalSetup> {
    let ports_of =
        |index: u32| host.links.iter().filter(move |port| port.master_index == Some(index));
    let leads_out = |port: &Link| {
        port.is_physical || port.encapsulation.is_some() || ports_of(port.index).next().is_some()
    };
    let has_gateway =
        |link: &Link| plan::gateways(host, link).iter().any(|its| its.is_v6() == ip.is_v6());
    let is_closed = link.is_bridge && !ports_of(link.index).any(leads_out) && !has_gateway(link);
    let uplink = host
        .links
        .iter()
        .filter(|_| is_closed && !ip.is_link_local())
        .find(|link| has_gateway(link))?;
    Some(LocalSetup::HidingBridge { uplink: uplink.name.clone() })
}

fn home_of(host: &Snapshot, ip: Ip) -> Option<&Link> {
    let can_ask = |link: &&Link| link.probe_source().is_ok();
    host.links.iter().filter(can_ask).find(|link| plan::own_addresses(host, link).contains(&ip))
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
