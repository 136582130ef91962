//! What this host may ask for on one link, and as whom.

use ipnet::{IpNet, Ipv4Net};

use crate::detect::EthernetAddr;
use crate::model::Ip;
use crate::model::host::SourceAddress;
use crate::util::distinct;

#[derive(Clone, Debug, PartialEq)]
pub struct ProbeRoutes {
    pub link: u32,
    pub card: EthernetAddr,
    /// Each range that is on the link, with an address to ask from, or none for a probe. The first
    /// that fits is the best.
    pub routes: Vec<(IpNet, Option<Ip>)>,
    /// A kernel does not hear the questions that leave its own host, and would seem to be silent.
    pub own: Vec<Ip>,
}

impl ProbeRoutes {
    /// The ways to ask for an address, the best first.
    pub fn askers(&self, target: Ip) -> impl Iterator<Item = SourceAddress> {
        let may_ask = target.is_unicast() && !self.own.contains(&target);
        let fitting = self.routes.iter().filter(move |(range, _)| may_ask && target.is_in(range));
        fitting.map(|(_, ip)| SourceAddress { mac: self.card, ip: *ip })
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

#[cfg(test)]
impl ProbeRoutes {
    /// A link on which this host is 192.0.2.2/24.
    pub fn sample() -> Self {
        let own: IpNet = "192.0.2.2/24".parse().unwrap();
        let routes = vec![(own, Some(own.addr().into())), (own, None)];
        Self { link: 1, card: [2, 0, 0, 0, 0, 2], routes, own: vec![own.addr().into()] }
    }
}
