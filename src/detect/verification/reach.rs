//! What this host may ask for on one link, and as whom.

use std::net::IpAddr;

use ipnet::{IpNet, Ipv4Net};

use crate::detect::Card;
use crate::model::Ip;
use crate::model::host::{Asker, Link, Scope, Snapshot};
use crate::util::distinct;

#[derive(Clone, Debug, PartialEq)]
pub struct Reach {
    pub link: u32,
    pub card: Card,
    /// Each range that is on the link, with an address to ask from, or none for a probe. The first
    /// that fits is the best.
    routes: Vec<(IpNet, Option<Ip>)>,
    /// A kernel does not hear the questions that leave its own host, and would seem to be silent.
    own: Vec<Ip>,
}

impl Reach {
    /// `None` if the link cannot send. Without `with_ipv6` the capture would miss the answers.
    pub fn of(host: &Snapshot, link: &Link, gateways: &[Ip], with_ipv6: bool) -> Option<Self> {
        let card = link.prober().ok()?.mac;
        let mut addresses: Vec<_> =
            host.addresses_on(link.index).filter(|own| own.scope != Scope::Host).collect();
        addresses.sort_by_key(|own| (u8::MAX - own.subnet.prefix_len(), own.secondary));
        let mut routes: Vec<_> =
            addresses.iter().map(|own| (own.subnet.into(), Some(own.ip.into()))).collect();
        let to_gateway = |ip: &Ip| Some(((*ip).into(), host.asker(link, *ip).ok()?.ip));
        routes.extend(gateways.iter().filter(|ip| ip.v4().is_some()).filter_map(to_gateway));
        let probes: Vec<_> = routes.iter().map(|(range, _)| (*range, None)).collect();
        routes.extend(probes);
        // Where this host has no subnet, whatever is claimed on the link is taken to be on it.
        if addresses.is_empty() {
            routes.push((Ipv4Net::default().into(), None));
        }
        if with_ipv6 {
            routes.extend(ipv6_routes(host, link.index));
        }
        let ipv4 = host.addresses.iter().map(|own| own.ip.into());
        let ipv6 = host.ipv6.addresses.iter().filter(|own| own.link == link.index);
        let own = ipv4.chain(ipv6.map(|own| IpAddr::V6(own.ip).into())).collect();
        Some(Self { link: link.index, card, routes, own })
    }

    /// The ways to ask for an address, the best first.
    pub fn askers(&self, target: Ip) -> impl Iterator<Item = Asker> {
        let may_ask = target.is_unicast() && !self.own.contains(&target);
        let fitting = self.routes.iter().filter(move |(range, _)| may_ask && target.is_in(range));
        fitting.map(|(_, ip)| Asker { mac: self.card, ip: *ip })
    }

    /// The IPv4 subnets in which this host has an address, and its gateways outside them.
    pub fn subnets(&self) -> Vec<Ipv4Net> {
        let ipv4 = self.routes.iter().filter_map(|route| match route {
            (IpNet::V4(range), Some(_)) => Some(range.trunc()),
            _ => None,
        });
        let all: Vec<_> = ipv4.collect();
        let is_widest =
            |range: &&Ipv4Net| all.iter().all(|any| any == *range || !any.contains(*range));
        distinct(all.iter().filter(is_widest).copied())
    }
}

/// There are no probes here: one would make a host that is just taking the address give it up.
fn ipv6_routes(host: &Snapshot, link: u32) -> Vec<(IpNet, Option<Ip>)> {
    let mut own: Vec<_> = host.ipv6.assigned_on(link).map(|own| own.ip).collect();
    own.sort_by_key(|ip| !ip.is_unicast_link_local());
    let mut ranges = host.ipv6.on_link_prefixes(link);
    ranges.extend(host.ipv6.link_local(link).and_then(|ip| ipnet::Ipv6Net::new(ip, 64).ok()));
    let sources = || own.iter().take(2).map(|ip| Some(IpAddr::V6(*ip).into()));
    ranges.iter().flat_map(|range| sources().map(move |ip| ((*range).into(), ip))).collect()
}

#[cfg(test)]
impl Reach {
    /// A link on which this host is 192.0.2.2/24.
    pub fn sample() -> Self {
        let own: IpNet = "192.0.2.2/24".parse().unwrap();
        let routes = vec![(own, Some(own.addr().into())), (own, None)];
        Self { link: 1, card: [2, 0, 0, 0, 0, 2], routes, own: vec![own.addr().into()] }
    }
}
