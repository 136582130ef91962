//! What is held against a router or server, given the others on its segment.

use super::candidate::candidate;
use crate::detect::judge::offers::{self, Candidate};
use crate::detect::network::{Provider, Role};
use crate::detect::{FrameMeta, Network, SignId};
use crate::model::Time;

pub struct Charge<'a> {
    pub signs: Vec<SignId>,
    /// The one that it is at odds with.
    pub usual: Option<&'a Provider>,
}

pub fn against<'a>(
    network: &'a Network,
    at: FrameMeta,
    provider: &'a Provider,
) -> Option<Charge<'a>> {
    if provider.is_hearsay && !is_corroborated(network, at, provider) {
        return None;
    }
    let accused = candidate(network, at, provider);
    let mut signs = offers::alone(&accused);
    let mut rivals = rivals(network, at, provider).filter(|rival| {
        rival.digest != provider.digest && may_accuse(network, at, rival, provider)
    });
    let odds = rivals.find_map(|rival| Some((at_odds(network, at, &accused, rival)?, rival)));
    let Some((odds, usual)) = odds else {
        return (!signs.is_empty()).then_some(Charge { signs, usual: None });
    };
    signs.retain(|sign| !odds.contains(sign));
    signs.extend(odds);
    Some(Charge { signs, usual: Some(usual) })
}

/// The other machines in its role. One relay may speak for several servers.
pub fn rivals<'a>(
    network: &'a Network,
    at: FrameMeta,
    provider: &'a Provider,
) -> impl Iterator<Item = &'a Provider> {
    let id = provider.id;
    let others = network
        .providers
        .on(at.segment)
        .iter()
        .filter(move |other| other.id.role == id.role && other.id != id);
    others.filter(move |other| other.id.mac.is_none() || other.id.mac != id.mac)
}

/// A rogue accuses nobody. But the first DHCP exchange may not show which of two servers is the
/// rogue, so for a while the two can change places.
fn may_accuse(network: &Network, at: FrameMeta, rival: &Provider, provider: &Provider) -> bool {
    let is_believed = !rival.is_hearsay || is_corroborated(network, at, rival);
    is_believed
        && !network.settings.ignores(rival.id.ip)
        && rival.accused.is_none_or(|accused| {
            rival.id.role == Role::Dhcp
                && accused.against == Some(provider.id)
                && accused.since.within(network.limits().owner_timeout, at.time)
        })
}

fn at_odds(
    network: &Network,
    at: FrameMeta,
    accused: &Candidate<'_>,
    rival: &Provider,
) -> Option<Vec<SignId>> {
    let (usual, limits) = (candidate(network, at, rival), network.limits());
    let signs = offers::differences(accused, &usual, limits);
    let is_charged = !signs.is_empty()
        && accused.is_trusted != Some(true)
        && !offers::is_excused(accused, &usual, &signs, limits)
        && are_both_there(network, at, accused.provider, rival)
        && offers::is_more_credible(&usual, accused, limits);
    is_charged.then_some(signs)
}

/// Whether the two compete, and the later has not simply replaced the earlier.
fn are_both_there(network: &Network, at: FrameMeta, accused: &Provider, usual: &Provider) -> bool {
    let (is_accused_later, limits) =
        (accused.messages.first > usual.messages.first, network.limits());
    let (earlier, later) = if is_accused_later { (usual, accused) } else { (accused, usual) };
    let heard = last_heard(network, at, earlier, later);
    if heard >= later.messages.first.time || !offers::marks(&accused.offer).is_empty() {
        return true;
    }
    // The capturing host may have moved to another network.
    let has_only_its_clients = !later.clients.is_empty()
        && later.clients.iter().all(|client| {
            let mut before =
                earlier.clients.iter().filter(|its| its.mac == client.mac && its.has_taken);
            before.any(|its| !its.time.within(limits.dhcp_exchange, client.time))
        });
    let is_predecessor = !is_accused_later && earlier.is_established(limits);
    !has_only_its_clients
        && !is_predecessor
        && heard.within(earlier.longest_silence(limits), at.time)
}

/// A gateway that only this server offers speaks for it too.
pub fn last_heard(network: &Network, at: FrameMeta, provider: &Provider, rival: &Provider) -> Time {
    let gateways = provider.offer.gateways.iter().filter(|ip| !rival.offer.gateways.contains(ip));
    let holders = gateways.filter_map(|ip| network.holder(at.key(*ip)));
    let others = holders.filter(|holder| Some(holder.mac) != rival.id.mac);
    others.map(|holder| holder.last_seen).fold(network.last_sign_of(at, provider), Time::max)
}

/// One client may name the server of the network that it has just left.
pub fn is_corroborated(network: &Network, at: FrameMeta, server: &Provider) -> bool {
    server.client_count > 1
        || server.was_chosen_here
        || !server.refused.is_empty()
        || server.id.role == Role::Dhcpv6
        || network.holder(at.key(server.id.ip)).is_some()
}
