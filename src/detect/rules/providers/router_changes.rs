//! `router_changed`: an honest router changes its offer in a way that leaves hosts behind.

use ipnet::IpNet;

use super::finding;
use crate::detect::network::{Provider, last_heard};
use crate::detect::{Context, Detail, FrameMeta, Network, OfferChange, Replaced, Shows, Topic};
use crate::model::{Cause, Ip, Kind, Mac, Severity};
use crate::table::Binding;

/// `card` has withdrawn its default route. Hosts know a router by its address alone, so they
/// also lose the route of any other card that shares the address.
pub fn check_withdrawal(cx: &mut Context, at: FrameMeta, ip: Ip, card: Mac) {
    let (network, kind) = (&cx.network, Kind::RouterChanged);
    let honest =
        network.providers.routers_at(at.segment, ip).filter(|router| router.accused.is_none());
    let Some(&(other, _)) = honest.flat_map(|router| &router.cards).find(|(_, end)| *end > at.time)
    else {
        return;
    };
    let detail = Detail::OfferChanged(OfferChange::Withdrawn);
    let mut finding = network.finding(at, kind, detail, Some(ip), [Some(card), Some(other)]);
    finding.cite(at.mark(), Shows::Advertises { mac: card, ip });
    (finding.cause, finding.severity) = (Some(Cause::Withdrawn), Severity::Warning);
    cx.tracker.happened(at, Topic::Moment(kind, ip, at.time), finding);
}

pub fn check_prefixes(cx: &mut Context, at: FrameMeta, place: usize) {
    let (network, router) = (&cx.network, &cx.network.providers.on(at.segment)[place]);
    let Some(mac) = router.id.mac.filter(|_| router.accused.is_none()) else { return };
    let Some((cause, change, misled)) =
        alternating(network, at, router).or_else(|| renumbered(network, at, router))
    else {
        return;
    };
    let severity = if misled.is_empty() { Severity::Notice } else { Severity::Warning };
    let (topic, has_spoken) =
        (Topic::Sender(Kind::RouterChanged, mac), router.messages.last == at.mark());
    if !has_spoken && cx.tracker.verdict(at, topic).is_none_or(|before| before >= severity) {
        return;
    }
    let mut finding =
        finding(network, at, Kind::RouterChanged, Detail::OfferChanged(change), router, None);
    (finding.cause, finding.severity) = (Some(cause), severity);
    misled.into_iter().for_each(|ip| finding.add_victim(ip));
    // What looked like a new prefix was the start of the turns.
    let earlier = cx.network.providers.on_mut(at.segment)[place].last_change.replace(cause);
    finding
        .replaces
        .extend(earlier.filter(|earlier| *earlier != cause).map(|_| Replaced::Open(topic)));
    cx.tracker.holds(at, topic, finding);
}

/// A change, with the addresses of the hosts that it has misled.
type Change = (Cause, OfferChange, Vec<Ip>);

/// A mirror port that strips VLAN tags shows the same, but there no host has an address in two of
/// the prefixes.
fn alternating(network: &Network, at: FrameMeta, router: &Provider) -> Option<Change> {
    let (returns, prefixes) =
        (router.prefix_history.returns, Vec::from_iter(router.offer.usable_prefixes()));
    if !returns.is_repeated()
        || !returns.last.time.within(network.limits().memory, at.time)
        || prefixes.len() < 2
    {
        return None;
    }
    let hosts =
        Vec::from_iter(prefixes.iter().flat_map(|prefix| users(network, at, router, *prefix)));
    let is_in_two = |(ip, own): &&(Ip, &Binding)| {
        hosts
            .iter()
            .any(|(other, its)| its.mac == own.mac && other.usual_subnet() != ip.usual_subnet())
    };
    let misled = hosts.iter().filter(is_in_two).map(|(ip, _)| *ip).collect();
    Some((Cause::Alternating, OfferChange::Alternating(prefixes), misled))
}

fn renumbered(network: &Network, at: FrameMeta, router: &Provider) -> Option<Change> {
    let mut replacements = router.prefix_history.replacements();
    let (old, new) = replacements.find(|(old, _)| router.offer.prefixes.contains(&old.prefix))?;
    let left_behind = users(network, at, router, old.prefix)
        .filter(|(_, host)| last_heard(host) > old.omitted.first);
    let change = OfferChange::Prefix { old: old.prefix, new: new.prefix };
    Some((Cause::Prefix, change, left_behind.map(|(ip, _)| ip).collect()))
}

/// Some of the hosts that have an address in `prefix`.
fn users<'a>(
    network: &'a Network,
    at: FrameMeta,
    router: &'a Provider,
    prefix: IpNet,
) -> impl Iterator<Item = (Ip, &'a Binding)> {
    let samples =
        network.segments[at.segment].prefix_use.within(prefix).flat_map(|used| &used.samples);
    let holders = samples.filter_map(move |ip| Some((*ip, network.holder(at.key(*ip))?)));
    holders.filter(|(_, host)| Some(host.mac) != router.id.mac)
}
