//! The stories of Neighbor Discovery, on a link whose hosts each have several addresses.

mod attacks;
mod harmless;
mod routers;

use std::net::Ipv6Addr;

use serde_json::Value;

use super::lan::{Lan, Vantage, vary};
use super::{Judge, decided_by, describe, summary};
use crate::support::frames::Host;
use crate::support::node::{Node, Offer, ROUTER, in_prefix};

/// The cast. Each has a link-local address, and all but the router a global one.
#[derive(Clone, Copy)]
struct Link {
    router: Node,
    client: [Node; 2],
    server: [Node; 2],
    other: [Node; 2],
}

impl Link {
    /// Addresses are made from MACs, typed or random, as the seed has it.
    fn of(lan: &mut Lan) -> Self {
        let is_derived = lan.pick("derived", &[true, false]);
        let mut node = |host: Host| {
            let random = Ipv6Addr::from_bits(0xfe80 << 112 | u128::from(lan.rng.u64(1 << 60..)));
            let local = if is_derived { host.link_local() } else { host.link_local().at(random) };
            let interface =
                if lan.rng.bool() { local.ip.to_bits() as u64 } else { host.mac[5].into() };
            [local, local.at(in_prefix(1, interface))]
        };
        let [[router, _], client, server, other] =
            [lan.gateway, lan.client, lan.bystander, lan.other].map(&mut node);
        Self { router: Node { role: ROUTER, ..router }, client, server, other }
    }

    /// The router advertises, and everyone resolves and polls everyone else now and then.
    fn lives(lan: &mut Lan, end: f64) -> Self {
        let link = Self::of(lan);
        let period = lan.pick("advertisements", &[3.0, 15.0, 40.0]);
        advertise(lan, link.router, Offer::of_prefix(1), period, 0.0, end);
        (0..3).for_each(|again| {
            lan.send(0.3 + f64::from(again), link.router.offers(Offer::of_prefix(1)))
        });
        let pairs = [
            (link.client[0], link.router),
            (link.other[0], link.router),
            (link.server[0], link.router),
            (link.client[1], link.server[1]),
            (link.other[1], link.client[1]),
        ];
        for (asker, holder) in pairs {
            (0..3).for_each(|again| resolve(lan, 1.0 + 1.3 * f64::from(again), asker, &[holder]));
            for time in lan.every(30.0, 9.0, end) {
                let (asker, holder) =
                    if lan.rng.bool() { (asker, holder) } else { (holder, asker) };
                lan.send(time, asker.polls(holder));
                lan.send(time + 0.001, holder.confirms(asker));
            }
        }
        link
    }
}

fn resolve(lan: &mut Lan, time: f64, asker: Node, holders: &[Node]) {
    lan.send(time, asker.solicits(holders[0]));
    for holder in holders {
        let delay = lan.between(0.0001, 0.02);
        lan.send(time + delay, holder.answers(asker));
    }
}

fn repeat(lan: &mut Lan, frame: &[u8], period: f64, start: f64, end: f64) {
    lan.every(period, start, end).into_iter().for_each(|time| lan.send(time, frame.to_vec()));
}

fn advertise(lan: &mut Lan, router: Node, offer: Offer, period: f64, start: f64, end: f64) {
    repeat(lan, &router.offers(offer), period, start, end);
}

/// Every alarm is of one of `kinds` and blames the other host, and one of `signs` decided the first.
fn blames_other(kinds: &'static [&str], signs: &'static [&str]) -> impl Judge {
    move |lan: &Lan, events: &[Value], _: &[Value]| {
        let alarms: Vec<_> = events.iter().filter(|event| event["severity"] != "notice").collect();
        let is_right = |event: &&Value| {
            kinds.iter().any(|kind| event["kind"] == *kind) && event["mac"] == lan.other.mac_text()
        };
        match alarms.first() {
            Some(first) if alarms.iter().all(is_right) => decided_by(first, signs),
            _ => Some(summary(events)),
        }
    }
}

/// There are hosts, and no events but notices of these kinds.
fn at_most(kinds: &'static [&str]) -> impl Judge {
    move |_: &Lan, events: &[Value], bindings: &[Value]| {
        let is_wrong = |event: &&Value| {
            event["severity"] != "notice" || kinds.iter().all(|kind| event["kind"] != *kind)
        };
        events
            .iter()
            .find(is_wrong)
            .map(describe)
            .or((bindings.len() < 3).then(|| "no hosts".into()))
    }
}

const EVERYWHERE: &[Vantage] = &[
    Vantage::Mirror,
    Vantage::DoubleMirror,
    Vantage::ClientPort,
    Vantage::GatewayPort,
    Vantage::BystanderPort,
    Vantage::TowardsClient,
];
