//! As whom this host may ask for an address on a link: always as itself, and only on that link.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::{IpNet, Ipv4Net};

use crate::detect::ProbeRoutes;
use crate::model::Ip;
use crate::model::host::{Link, LinkKind, Master, RouteKind, Scope, Snapshot, SourceAddress};

/// Why nothing may be sent. Each reads on from an interface's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CannotSend {
    #[error("is not an Ethernet or Wi-Fi link with ARP")]
    NotEthernet,
    #[error("is a port of a bridge or bond")]
    Port,
    #[error("is down")]
    Down,
    #[error("has no carrier")]
    NoCarrier,
    #[error("has no address")]
    NoAddress,
    #[error("is still testing its IPv6 address, which is tentative")]
    Tentative,
    #[error("has no subnet that holds the address")]
    OffLink,
}

impl Link {
    /// The card alone, if it can send.
    pub fn probe_source(&self) -> Result<SourceAddress, CannotSend> {
        let is_ethernet = self.has_ethernet_header && !self.no_arp && !self.is_off_the_wire();
        match self.mac.and_then(|mac| mac.ethernet()).filter(|_| is_ethernet) {
            None => Err(CannotSend::NotEthernet),
            Some(_) if self.master == Some(Master::Aggregate) => Err(CannotSend::Port),
            Some(_) if !self.up => Err(CannotSend::Down),
            Some(_) if !self.carrier => Err(CannotSend::NoCarrier),
            Some(mac) => Ok(SourceAddress { mac, ip: None }),
        }
    }
}

impl Snapshot {
    /// The MAC and address from which `target` may be asked for on `link`. It needs the snapshot's
    /// addresses and routes, of the target's family.
    pub fn source_for(&self, link: &Link, target: Ip) -> Result<SourceAddress, CannotSend> {
        let card = link.probe_source()?;
        let own: IpAddr = match target.into() {
            IpAddr::V4(target) => self.own_ipv4_for(link, target)?.into(),
            IpAddr::V6(target) => self.own_ipv6_for(link, target)?.into(),
        };
        Ok(SourceAddress { ip: Some(own.into()), ..card })
    }

    /// How to ask whether `target` is in use, so that it is answered and harms nobody.
    ///
    /// IPv4 is asked for by a probe, which teaches no cache; but an ipvlan gets only the replies to
    /// its own addresses. An IPv6 probe makes a host that is just taking the address give it up, so
    /// it is the last resort of a link that has no other address.
    pub fn source_for_probe(
        &self,
        link: &Link,
        vlan: Option<u16>,
        target: Ip,
    ) -> Option<SourceAddress> {
        let ip = match target.v4() {
            Some(target) if link.kind == LinkKind::Ipvlan && vlan.is_none() => {
                let is_own = self.addresses_on(link.index).any(|own| own.ip == target);
                self.own_ipv4_for(link, target).ok().filter(|_| !is_own).map(Ip::from)
            }
            Some(_) => None,
            None => self.own_ipv6(link).map(Ip::from).find(|own| *own != target),
        };
        Some(SourceAddress { ip, ..link.probe_source().ok()? })
    }

    /// Whether `target` is on `link`, even if the link cannot ask for it just yet.
    pub fn is_on_link(&self, link: &Link, target: Ip) -> bool {
        matches!(self.source_for(link, target), Ok(_) | Err(CannotSend::Tentative))
    }

    /// The link-local address first, which every neighbour can answer.
    fn own_ipv6(&self, link: &Link) -> impl Iterator<Item = Ipv6Addr> {
        let all = self.ipv6.assigned_on(link.index).map(|own| own.ip);
        self.ipv6.link_local(link.index).into_iter().chain(all)
    }

    fn own_ipv6_for(&self, link: &Link, target: Ipv6Addr) -> Result<Ipv6Addr, CannotSend> {
        let own = match self.own_ipv6(link).next() {
            None if self.ipv6.is_tentative(link.index) => Err(CannotSend::Tentative),
            None => return Err(CannotSend::NoAddress),
            Some(own) => Ok(own),
        };
        let is_on_link = target.is_unicast_link_local()
            || self.ipv6.on_link_prefixes(link.index).iter().any(|prefix| prefix.contains(&target))
            || self
                .ipv6
                .addresses
                .iter()
                .any(|own| own.link == link.index && own.prefix.contains(&target))
            || self.ipv6.gateways(link.index).contains(&target);
        if is_on_link { own } else { Err(CannotSend::OffLink) }
    }

    fn own_ipv4_for(&self, link: &Link, target: Ipv4Addr) -> Result<Ipv4Addr, CannotSend> {
        let own = || self.addresses_on(link.index).filter(|own| own.scope != Scope::Host);
        let first = own().next().ok_or(CannotSend::NoAddress)?;
        let beside = own()
            .filter(|own| own.subnet.contains(&target))
            .min_by_key(|own| (u8::MAX - own.subnet.prefix_len(), own.secondary));
        // A gateway is on the link even outside every subnet, as is a route that needs none.
        let is_routed_here = || {
            self.routes.iter().filter(|route| route.kind == RouteKind::Unicast).any(|route| {
                let covers =
                    route.destination.prefix_len() > 0 && route.destination.contains(&target);
                route.hops.iter().filter(|hop| hop.link == link.index).any(|hop| {
                    hop.gateway.map_or(covers && !hop.has_ipv6_gateway, |ip| ip == target)
                })
            })
        };
        let own =
            beside.or_else(|| is_routed_here().then_some(first)).ok_or(CannotSend::OffLink)?;
        Ok(own.ip)
    }
}

impl ProbeRoutes {
    /// `None` if the link cannot send.
    pub fn of(host: &Snapshot, link: &Link, gateways: &[Ip]) -> Option<Self> {
        let card = link.probe_source().ok()?.mac;
        let mut addresses: Vec<_> =
            host.addresses_on(link.index).filter(|own| own.scope != Scope::Host).collect();
        addresses.sort_by_key(|own| (u8::MAX - own.subnet.prefix_len(), own.secondary));
        let mut routes: Vec<_> =
            addresses.iter().map(|own| (own.subnet.into(), Some(own.ip.into()))).collect();
        let to_gateway = |ip: &Ip| Some(((*ip).into(), host.source_for(link, *ip).ok()?.ip));
        routes.extend(gateways.iter().filter(|ip| ip.v4().is_some()).filter_map(to_gateway));
        let probes: Vec<_> = routes.iter().map(|(range, _)| (*range, None)).collect();
        routes.extend(probes);
        // Where this host has no subnet, whatever is claimed on the link is taken to be on it.
        if addresses.is_empty() {
            routes.push((Ipv4Net::default().into(), None));
        }
        routes.extend(ipv6_routes(host, link.index));
        let ipv4 = host.addresses.iter().map(|own| own.ip.into());
        let ipv6 = host.ipv6.addresses.iter().filter(|own| own.link == link.index);
        let own = ipv4.chain(ipv6.map(|own| IpAddr::V6(own.ip).into())).collect();
        Some(Self { link: link.index, card, routes, own })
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
