//! A host's IPv6 addresses, routes and settings.

use std::net::Ipv6Addr;

use ipnet::Ipv6Net;

use super::sysctl::Sysctls;
use super::{Hop, NdKey, Scope, TableLimits};
use crate::util::distinct;

/// Empty where it was not asked for, or the kernel has no IPv6.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ipv6State {
    pub addresses: Vec<Ipv6Address>,
    /// The unicast routes of every table.
    pub routes: Vec<Ipv6Route>,
    pub sysctls: Sysctls<NdKey>,
    pub table: Option<TableLimits>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ipv6Address {
    pub link: u32,
    pub ip: Ipv6Addr,
    /// Unlike in IPv4, it need not be on the link: only a route says that (RFC 5942).
    pub prefix: Ipv6Net,
    pub scope: Scope,
    pub dad: Dad,
    /// It is replaced every so often, for privacy (RFC 8981).
    pub is_temporary: bool,
}

/// How far duplicate address detection has got.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dad {
    Tentative,
    /// Still tested, and in use meanwhile (RFC 4429).
    Optimistic,
    /// Another host has the address.
    Failed,
    Passed,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ipv6Route {
    pub destination: Ipv6Net,
    pub hops: Vec<Hop<Ipv6Addr>>,
}

impl Ipv6State {
    pub fn has_sysctls(&self) -> bool {
        self.sysctls.scopes().next().is_some()
    }

    /// The addresses that `link` holds for certain, and so may send Neighbor Discovery from.
    pub fn assigned_on(&self, link: u32) -> impl Iterator<Item = &Ipv6Address> {
        self.addresses
            .iter()
            .filter(move |address| (address.link, address.dad) == (link, Dad::Passed))
    }

    /// Whether `link` has only addresses that duplicate address detection is still testing.
    pub fn is_tentative(&self, link: u32) -> bool {
        let is_tested = |own: &Ipv6Address| {
            own.link == link && matches!(own.dad, Dad::Tentative | Dad::Optimistic)
        };
        self.assigned_on(link).next().is_none() && self.addresses.iter().any(is_tested)
    }

    pub fn link_local(&self, link: u32) -> Option<Ipv6Addr> {
        self.assigned_on(link).map(|address| address.ip).find(Ipv6Addr::is_unicast_link_local)
    }

    /// The default gateways that are reached by `link`, in any table.
    pub fn gateways(&self, link: u32) -> Vec<Ipv6Addr> {
        let defaults = self.hops_by(link).filter(|(destination, _)| destination.prefix_len() == 0);
        distinct(defaults.filter_map(|(_, hop)| hop.gateway))
    }

    /// The prefixes that `link` reaches without a router, but for the link-local one, which every
    /// link has.
    pub fn on_link_prefixes(&self, link: u32) -> Vec<Ipv6Net> {
        let direct = self.hops_by(link).filter(|(_, hop)| hop.gateway.is_none());
        distinct(direct.map(|(destination, _)| destination).filter(|prefix| {
            let first = prefix.network();
            prefix.prefix_len() > 0 && !first.is_multicast() && !first.is_unicast_link_local()
        }))
    }

    fn hops_by(&self, link: u32) -> impl Iterator<Item = (Ipv6Net, &Hop<Ipv6Addr>)> {
        self.routes
            .iter()
            .flat_map(|route| route.hops.iter().map(|hop| (route.destination, hop)))
            .filter(move |(_, hop)| hop.link == link)
    }
}
