//! The neighbours that only the routes tell of: gateways, and hosts that are on a link without
//! being in one of its subnets.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::answer::{answer, is_local, select_address};
use super::reason::Reason;
use super::routing::{self, Caveats, Flow};
use super::topology::{STRANGER, neighbour_in};
use crate::model::host::sysctl::Key;
use crate::model::host::{Link, Route, RouteKind, Scope, Snapshot};

/// The most peers of one link that are asked about. The rest would fare alike.
const EXAMPLES: usize = 8;

/// The gateway that Calico and its like give to every guest.
pub const MADE_UP_GATEWAY: Ipv4Addr = Ipv4Addr::new(169, 254, 1, 1);

/// A neighbour, and the address of ours that it has to resolve.
#[derive(Clone, Copy)]
pub struct Peer<'a> {
    pub link: &'a Link,
    pub ip: Ipv4Addr,
    pub asks_for: Ipv4Addr,
}

/// What one route says of who is on a link.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Lead {
    place: Place,
    source: Option<Ipv4Addr>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Gateway(Ipv4Addr),
    OnLink(Ipv4Net),
}

pub fn peers(host: &Snapshot) -> Vec<Peer<'_>> {
    let leads = leads(host);
    let pinned: BTreeSet<_> = host.pinned.iter().map(|entry| (entry.link, entry.ip)).collect();
    let mut peers = Vec::new();
    for link in &host.links {
        let Some(leads) = leads.get(&link.index).filter(|_| is_asked(host, link)) else { continue };
        let found = leads.iter().filter_map(|lead| peer(host, link, *lead));
        // Overlays pin the entries at both ends, and so do without ARP.
        peers.extend(
            found.filter(|peer| !pinned.contains(&(link.index, peer.ip.into()))).take(EXAMPLES),
        );
    }
    peers
}

/// The proxying links whose guests get no answer for their made-up gateway. The kernel proxies only
/// for what it has a route to.
pub fn without_a_gateway(host: &Snapshot) -> Vec<&Link> {
    let leads = leads(host);
    let is_cut_off = |link: &&Link| {
        let guest =
            leads.get(&link.index).into_iter().flatten().find_map(|lead| match lead.place {
                Place::OnLink(range) if range.prefix_len() == 32 => Some(range.addr()),
                _ => None,
            });
        guest.is_some_and(|guest| {
            answer(host, link, guest, MADE_UP_GATEWAY).reason == Reason::NoRoute
        })
    };
    let serves_guests =
        |link: &&Link| link.uses_arp() && proxies_all(host, link) && !is_numbered(host, link);
    host.links.iter().filter(serves_guests).filter(is_cut_off).collect()
}

fn proxies_all(host: &Snapshot, link: &Link) -> bool {
    [Key::ProxyArp, Key::Forwarding].iter().all(|key| host.sysctls.is_on(&link.name, *key))
}

fn leads(host: &Snapshot) -> BTreeMap<u32, BTreeSet<Lead>> {
    let mut leads: BTreeMap<u32, BTreeSet<Lead>> = BTreeMap::new();
    for route in host.routes.iter().filter(|route| route.kind == RouteKind::Unicast) {
        for hop in route.hops.iter().filter(|hop| !hop.has_ipv6_gateway) {
            let place = hop.gateway.map_or(Place::OnLink(route.destination), Place::Gateway);
            leads.entry(hop.link).or_default().insert(Lead { place, source: route.source });
        }
    }
    leads
}

fn is_numbered(host: &Snapshot, link: &Link) -> bool {
    host.addresses_on(link.index).any(|address| address.scope != Scope::Host)
}

/// Behind a proxying link without an address, such as Calico's, guests ask for a made-up gateway.
fn is_asked(host: &Snapshot, link: &Link) -> bool {
    let proxies =
        proxies_all(host, link) || host.proxies.iter().any(|proxy| proxy.link == Some(link.index));
    link.uses_arp() && link.carrier && (!proxies || is_numbered(host, link))
}

fn peer<'a>(host: &Snapshot, link: &'a Link, lead: Lead) -> Option<Peer<'a>> {
    let is_in_a_subnet = |range: Ipv4Net| {
        host.addresses_on(link.index).any(|address| address.subnet.contains(&range))
    };
    let ip = match lead.place {
        Place::Gateway(ip) => ip,
        Place::OnLink(range) if is_in_a_subnet(range) => return None,
        // Many hosts have routes for these two ranges, and nobody behind them.
        Place::OnLink(range) if range.addr().is_link_local() || range.addr().is_multicast() => {
            return None;
        }
        Place::OnLink(range) if range.contains(&STRANGER) => STRANGER,
        Place::OnLink(range) => neighbour_in(host, link, range)?,
    };
    // Where the link has an address, the peer can reach our others by way of that one.
    let preferred = lead.source.filter(|source| {
        !is_numbered(host, link)
            || host.addresses_on(link.index).any(|address| address.ip == *source)
    });
    let asks_for = preferred.or_else(|| select_address(host, link, ip))?;
    let is_in_use = || {
        let flow = Flow { from: asks_for, to: ip, arriving_on: None, vrf_table: link.vrf_table };
        let leads_there = |route: &Route| {
            route.hops.iter().any(|hop| hop.link == link.index && hop.gateway.is_none())
        };
        routing::look_up(host, flow, &mut Caveats::new()).is_some_and(leads_there)
    };
    let is_real =
        !is_local(host, link, ip) && (matches!(lead.place, Place::Gateway(_)) || is_in_use());
    is_real.then_some(Peer { link, ip, asks_for })
}
