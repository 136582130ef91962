//! Whether a router or DHCP server is at odds with another, and which of the two to believe.
//!
//! The question is always whether the one would draw traffic or name lookups away from the other.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::detect::SignId;
use crate::detect::network::{Provider, Role};
use crate::model::{Ip, Offer, Preference};
use crate::settings::Thresholds;

/// A router or server, with what else is known of its machine.
pub struct Candidate<'a> {
    pub provider: &'a Provider,
    /// `None` if the settings list none of its role.
    pub is_trusted: Option<bool>,
    /// Those of its gateways and name servers that are its own addresses, or nobody's so far.
    pub own_addresses: Vec<Ip>,
    pub unclaimed_addresses: Vec<Ip>,
    /// Apart from this offer, it is a gateway, a member of a virtual router or a known server.
    pub serves_otherwise: bool,
    pub is_dhcp_client: bool,
    /// Its advertisements send hosts to DHCPv6, and offer nothing themselves.
    pub advertises_only_dhcpv6: bool,
    /// Hosts used its prefix before it was first heard.
    pub prefix_was_in_use: bool,
    /// How many hosts are in its subnets, and how many ask for its gateways.
    pub hosts: u32,
    pub gateway_askers: u32,
}

/// What convicts it with no other to compare it with.
pub fn alone(candidate: &Candidate<'_>) -> Vec<SignId> {
    let (offer, role) = (&candidate.provider.offer, candidate.provider.id.role);
    let mut signs = marks(offer);
    let names_itself = offer.name_servers.iter().any(|ip| candidate.own_addresses.contains(ip));
    let is_a_host = !candidate.serves_otherwise
        && (candidate.advertises_only_dhcpv6 || candidate.is_dhcp_client);
    if role == Role::Dhcpv6 && names_itself && is_a_host {
        signs.insert(0, SignId::TakesOverNames);
    }
    let draws = offer.draws_traffic() || !offer.name_servers.is_empty();
    let does_more = !(offer.prefixes.is_empty()
        && offer.routes_via.is_empty()
        && offer.on_link.is_empty()
        && offer.web_proxies.is_empty()
        && candidate.provider.refused.is_empty());
    match (candidate.is_trusted, role) {
        (Some(false), Role::Router) if draws => signs.insert(0, SignId::UntrustedRouter),
        (Some(false), Role::Dhcp | Role::Dhcpv6) if draws || does_more => {
            signs.insert(0, SignId::UntrustedServer)
        }
        // Some home routers have one of these faults.
        (None, Role::Router)
            if signs.len() + usize::from(offer.preference == Preference::High) >= 2 => {}
        (None, Role::Dhcpv6) if !candidate.serves_otherwise => {}
        _ => signs.clear(),
    }
    signs
}

/// How its offer differs from the link's `usual` one in what it would draw to itself.
pub fn differences(
    candidate: &Candidate<'_>,
    usual: &Candidate<'_>,
    limits: &Thresholds,
) -> Vec<SignId> {
    let (offer, usual_offer) = (&candidate.provider.offer, &usual.provider.offer);
    let role = candidate.provider.id.role;
    // What a DHCP server leaves out of its leases, its clients go without.
    let usual_is_whole =
        role == Role::Dhcp && !usual.provider.is_hearsay && usual.provider.client_count > 0;
    // An own address counts even beside the right ones: hosts use the first that they are given.
    let diverts = |given: &[Ip], usual: &[Ip]| {
        let is_foreign = |ip: &Ip| !usual.contains(ip);
        let to_itself =
            given.iter().any(|ip| is_foreign(ip) && candidate.own_addresses.contains(ip));
        !given.is_empty()
            && (usual_is_whole || !usual.is_empty())
            && (to_itself || given.iter().all(is_foreign))
    };
    let has_prefixes = |offer: &Offer| offer.usable_prefixes().next().is_some();
    let lacks_prefix = has_prefixes(usual_offer) && !offer.shares_prefix_with(usual_offer);
    let other_prefix = lacks_prefix && has_prefixes(offer);
    let other_name_server =
        diverts(&offer.name_servers, &usual_offer.name_servers) && !is_pair(candidate, usual);
    let usual_gateways = [&usual_offer.gateways[..], &usual_offer.spare_gateways].concat();
    let outranks = offer.has_default_route() && offer.preference > usual_offer.preference;
    let found = [
        (role == Role::Router && other_prefix && offer.draws_traffic(), SignId::OtherPrefix),
        (role == Role::Dhcp && other_prefix, SignId::OtherSubnet),
        (diverts(&offer.gateways, &usual_gateways), SignId::OtherGateway),
        (other_name_server, SignId::OtherNameServer),
        (outranks && (lacks_prefix || other_name_server), SignId::OutranksRouter),
    ];
    let mut signs =
        Vec::from_iter(found.into_iter().filter(|(differs, _)| *differs).map(|(_, sign)| sign));
    if role == Role::Dhcp {
        signs.extend(dhcp_differences(candidate, usual, limits));
    }
    let usual_marks = marks(usual_offer);
    signs.extend(
        marks(offer)
            .into_iter()
            .filter(|mark| offer.draws_traffic() && !usual_marks.contains(mark)),
    );
    if role == Role::Router && !usual_offer.draws_traffic() { Vec::new() } else { signs }
}

fn dhcp_differences(
    candidate: &Candidate<'_>,
    usual: &Candidate<'_>,
    limits: &Thresholds,
) -> impl Iterator<Item = SignId> {
    let (server, offer, usual_offer) =
        (candidate.provider, &candidate.provider.offer, &usual.provider.offer);
    // A server sends routes and a proxy only to the clients that ask for them, so the usual one
    // may well have them too, unless one client got both offers.
    let is_comparable = is_contested(server, usual.provider, limits) && !usual.provider.is_hearsay;
    let is_own = |ip: Option<Ip>| ip.is_some_and(|ip| candidate.own_addresses.contains(&ip));
    let has_detour = offer.detours(usual_offer).iter().any(|(range, hop)| {
        is_comparable || is_own(*hop) || (range.prefix_len() < 8 && !usual.provider.is_hearsay)
    });
    let has_other_proxy = offer.web_proxies.iter().any(|proxy| {
        !usual_offer.web_proxies.contains(proxy)
            && (is_comparable || is_own(proxy.address) || !usual_offer.web_proxies.is_empty())
    });
    let is_in = |offer: &Offer, ip: Ip| offer.prefixes.iter().any(|subnet| ip.is_in(subnet));
    // A partner refuses what it has not leased itself, but it lives or leases in that subnet.
    let refuses = server.refused.iter().any(|(_, ip)| {
        is_in(usual_offer, *ip) && !is_in(offer, *ip) && !server.id.ip.is_in(&ip.usual_subnet())
    }) && !is_in(usual_offer, server.id.ip)
        && server.client_count == 0;
    let found = [
        (has_detour, SignId::OtherRoute),
        (has_other_proxy, SignId::WebProxy),
        (offer.lacks_netmask() && !usual_offer.lacks_netmask(), SignId::NoNetmask),
        (refuses, SignId::RefusesClients),
    ];
    found.into_iter().filter(|(differs, _)| *differs).map(|(_, sign)| sign)
}

/// Whether both have answered one request.
fn is_contested(one: &Provider, other: &Provider, limits: &Thresholds) -> bool {
    one.clients.iter().any(|client| {
        let mut others = other.clients.iter();
        others
            .any(|its| its.mac == client.mac && its.time.within(limits.dhcp_exchange, client.time))
    })
}

/// Two routers of one prefix that each name themselves as the name server, as dnsmasq and odhcpd do.
fn is_pair(candidate: &Candidate<'_>, usual: &Candidate<'_>) -> bool {
    let (offer, usual_offer) = (&candidate.provider.offer, &usual.provider.offer);
    let names_itself = |router: &Candidate<'_>| {
        let its = &router.provider.offer;
        let may_be_own = |ip: &Ip| {
            let is_on_link = its.usable_prefixes().any(|prefix| ip.is_in(&prefix));
            is_on_link && is_numbered_like_a_router(*ip) && router.unclaimed_addresses.contains(ip)
        };
        its.name_servers.iter().all(|ip| router.own_addresses.contains(ip) || may_be_own(ip))
    };
    let are_routers = match candidate.provider.id.role {
        Role::Router => {
            let is_modest = offer.preference <= usual_offer.preference
                || offer.name_servers.iter().copied().all(is_numbered_like_a_router);
            let is_a_host = candidate.is_dhcp_client && !candidate.serves_otherwise;
            offer.has_default_route()
                && offer.shares_prefix_with(usual_offer)
                && is_modest
                && !is_a_host
        }
        Role::Dhcpv6 => candidate.serves_otherwise && usual.serves_otherwise,
        Role::Dhcp => false,
    };
    are_routers && names_itself(candidate) && names_itself(usual)
}

/// Routers get the first few addresses of a prefix, or those that read as the last of a /24.
fn is_numbered_like_a_router(ip: Ip) -> bool {
    matches!(IpAddr::from(ip), IpAddr::V6(ip) if matches!(ip.to_bits() as u64, 1..=9 | 0xfc..=0xfe | 0x252..=0x254))
}

/// Whether a DHCP server's `differences` have a harmless cause. That is never so if both servers
/// answered one request.
pub fn is_excused(
    candidate: &Candidate<'_>,
    usual: &Candidate<'_>,
    differences: &[SignId],
    limits: &Thresholds,
) -> bool {
    let (server, other) = (candidate.provider, usual.provider);
    let has_other_subnet = differences.contains(&SignId::OtherSubnet);
    // Each relay serves a subnet of its own, as on a mirror port that strips VLAN tags.
    let are_two_networks =
        has_other_subnet && server.is_relayed && (other.is_relayed || server.is_hearsay);
    let is_a_reservation = matches!(
        differences,
        [SignId::OtherGateway] | [SignId::OtherGateway, SignId::OtherNameServer]
    ) && server.client_count == 1
        && candidate.own_addresses.iter().all(|own| other.offer.name_servers.contains(own));
    !is_contested(server, other, limits) && (are_two_networks || is_a_reservation)
}

/// Whether `one` is to be believed rather than `other`. The first heard may be the rogue, so
/// seniority decides only if it is long, or if nothing else does.
pub fn is_more_credible(one: &Candidate<'_>, other: &Candidate<'_>, limits: &Thresholds) -> bool {
    // Addresses from a prefix that both offer speak for neither.
    let shares_prefix = one.provider.offer.shares_prefix_with(&other.provider.offer);
    let credit = |one: &Candidate<'_>, other: &Candidate<'_>| {
        let (provider, offer) = (one.provider, &one.provider.offer);
        let [since, others] = [one, other].map(|each| each.provider.messages.first.time);
        let is_router = provider.id.role == Role::Router;
        // A rogue's own clients follow it, so they do not count.
        let following = if shares_prefix { one.gateway_askers } else { one.hosts };
        let following = following.saturating_sub(provider.takers().count() as u32 + 1);
        let is_tied = shares_prefix && since.within(limits.dhcp_exchange, others);
        let has_usual_gateway = offer.gateways.iter().any(|ip| ip.looks_like_a_gateway())
            || (offer.gateways.is_empty() && shares_prefix);
        (
            one.is_trusted,
            !is_router || offer.draws_traffic(),
            marks(offer).is_empty() && (provider.id.role != Role::Dhcp || !offer.cannot_work()),
            (one.serves_otherwise, !one.is_dhcp_client),
            other.provider.offer.gateways.contains(&provider.id.ip),
            if is_router { 0 } else { following },
            since.after(limits.router_interval) < others,
            one.prefix_was_in_use && !shares_prefix,
            (provider.is_relayed, !offer.prefixes.iter().any(is_factory_subnet)),
            (has_usual_gateway, is_tied && is_at_an_end(provider.id.ip)),
            offer.preference != Preference::High,
            since < others,
        )
    };
    credit(one, other) > credit(other, one)
}

/// Home routers and phones that share their connection come with one of these.
fn is_factory_subnet(subnet: &IpNet) -> bool {
    matches!(subnet, IpNet::V4(subnet) if matches!(subnet.network().octets(), [192, 168, ..] | [10, 0, 0, 0]))
}

/// Servers are given the first or the last few addresses of a subnet, and clients those between.
fn is_at_an_end(ip: Ip) -> bool {
    ip.v4().is_some_and(|ip| !(11..250).contains(&ip.octets()[3]))
}

/// What attack tools put into their offers.
pub fn marks(offer: &Offer) -> Vec<SignId> {
    let marks = [
        (!offer.outbidding_ranges().is_empty()).then_some(SignId::OutbiddingRoute),
        offer.impossible_prefix().map(|_| SignId::ImpossiblePrefix),
    ];
    marks.into_iter().flatten().collect()
}
