//! What the segment shows of a router's or server's machine.

use crate::detect::judge::offers::Candidate;
use crate::detect::network::{Provider, Role};
use crate::detect::{FrameMeta, Network};
use crate::model::{Ip, Mac};

pub fn candidate<'a>(network: &Network, at: FrameMeta, provider: &'a Provider) -> Candidate<'a> {
    let (offer, mac) = (&provider.offer, provider.id.mac);
    let named = || {
        let hops = offer.routes_via.iter().map(|(_, hop)| *hop);
        let proxies = offer.web_proxies.iter().filter_map(|proxy| proxy.address);
        offer.gateways.iter().chain(&offer.name_servers).copied().chain(hops).chain(proxies)
    };
    let is_own = |ip: &Ip| {
        *ip == provider.id.ip
            || mac.is_some_and(|mac| {
                ip.is_derived_from(mac) || network.table.binding(at.key(*ip), mac).is_some()
            })
    };
    let prefix_use = &network.segments[at.segment].prefix_use;
    let used = || offer.usable_prefixes().flat_map(|prefix| prefix_use.within(prefix));
    let gateways = offer.gateways.iter().filter_map(|ip| network.table.address(at.key(*ip)));
    let points_to_dhcpv6 = |router: &Provider| {
        let its = &router.offer;
        router.id.mac == mac
            && its.is_managed
            && !its.draws_traffic()
            && its.usable_prefixes().next().is_none()
    };
    Candidate {
        provider,
        is_trusted: mac.and_then(|mac| is_trusted(network, provider.id.role, mac)),
        own_addresses: named().filter(is_own).collect(),
        unclaimed_addresses: named().filter(|ip| network.holder(at.key(*ip)).is_none()).collect(),
        serves_otherwise: mac
            .is_some_and(|mac| serves_otherwise(network, at, provider.id.role, mac)),
        is_dhcp_client: mac.is_some_and(|mac| network.records.has_lease(at.segment, mac)),
        advertises_only_dhcpv6: provider.id.role == Role::Dhcpv6
            && network.providers.on(at.segment).iter().any(points_to_dhcpv6),
        prefix_was_in_use: used().any(|used| used.since < provider.messages.first.time),
        hosts: used().map(|used| used.addresses).fold(0, u32::saturating_add),
        gateway_askers: gateways.map(|address| address.askers.count_ones()).sum(),
    }
}

/// A trusted router may run DHCPv6 too.
fn is_trusted(network: &Network, role: Role, mac: Mac) -> Option<bool> {
    let (routers, servers) = (&network.settings.trust_routers, &network.settings.trust_dhcp);
    match role {
        Role::Router => (!routers.is_empty()).then(|| routers.contains(&mac)),
        Role::Dhcpv6 if routers.contains(&mac) => Some(true),
        Role::Dhcp | Role::Dhcpv6 => (!servers.is_empty()).then(|| servers.contains(&mac)),
    }
}

/// DHCP names the IPv4 gateways, so being one says nothing for a DHCP server.
fn serves_otherwise(network: &Network, at: FrameMeta, role: Role, mac: Mac) -> bool {
    let is_member = network.records.advertised(at, mac, network.limits()).is_some();
    let own = || {
        let claims = network.table.claims_of(at.segment, mac);
        claims.filter(|(ip, own)| !ip.is_v6() && !own.is_forger()).map(|(ip, _)| ip)
    };
    let mut honest =
        network.providers.on(at.segment).iter().filter(|other| other.accused.is_none());
    let is_gateway = || own().any(|ip| network.routers.is_gateway(at.key(ip)));
    is_member
        || match role {
            Role::Dhcp => network.records.forwards(at.segment, mac),
            Role::Router => is_gateway(),
            Role::Dhcpv6 => {
                is_gateway()
                    || own().any(Ip::looks_like_a_gateway)
                    || honest.any(|other| match other.id.role {
                        Role::Router => {
                            other.id.mac == Some(mac) && other.offer.has_default_route()
                        }
                        Role::Dhcp => {
                            other.id.mac == Some(mac)
                                || own().any(|ip| other.offer.name_servers.contains(&ip))
                        }
                        Role::Dhcpv6 => false,
                    })
            }
        }
}
