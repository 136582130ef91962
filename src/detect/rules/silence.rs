//! Addresses that are asked for and do not answer, and `no_answer` for a gateway among them.
//!
//! A run begins when a request follows one that got no answer, provided that the capture would have
//! shown the answers to both. Any answer for the address ends it. An address that has never been heard is
//! counted by `requests`, and has a run here only if it is a gateway.

use super::watchlist::Watchlist;
use crate::detect::network::last_heard;
use crate::detect::{
    Claim, Context, Detail, Ending, Finding, FrameMeta, Network, Occurrences, Shows, Topic,
    Unanswered,
};
use crate::model::{Ip, Kind, Mac};
use crate::table::{AddressKey, Request};

const MAX_ADDRESSES: usize = 8192;
const MAX_ASKERS: usize = 4;

struct Run {
    requests: Occurrences,
    /// A stack asks again within seconds only if it has had no answer.
    retries: Occurrences,
    /// The first few, and the latest.
    askers: Vec<(Ip, Mac)>,
}

pub struct Silences(Watchlist<AddressKey, Run>);

impl Default for Silences {
    fn default() -> Self {
        Self(Watchlist::new(MAX_ADDRESSES))
    }
}

impl Silences {
    /// Takes a request that follows the `unanswered` one.
    pub fn take_retry(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        claim: &Claim,
        unanswered: Request,
    ) {
        let network = &mut cx.network;
        let (key, limits) = (at.key(claim.target), &network.settings.thresholds);
        let holder = network.holder(key).map(|holder| (holder.mac, last_heard(holder)));
        let visibility = &network.segments[at.segment].visibility;
        let is_visible = [unanswered.card, claim.mac.tag()]
            .into_iter()
            .all(|asker| visibility.shows_answers_to(asker, holder.map(|(mac, _)| mac)));
        if !is_visible || (network.table.slot(key).is_none() && !network.routers.is_gateway(key)) {
            return;
        }
        network.table.address_mut(key).into_iter().for_each(|address| address.is_unanswered = true);
        let first = || Run {
            requests: Occurrences { count: 1, ..Occurrences::once(at.mark()) },
            retries: Occurrences::default(),
            askers: Vec::new(),
        };
        let run = self.0.entry(key, at.time, first);
        let has_been_back = holder.is_some_and(|(_, heard)| heard > run.requests.last);
        if has_been_back && !run.requests.last.time.within(limits.longest_pause, at.time) {
            *run = first();
        }
        run.requests.add(at.mark());
        run.retries.expire(limits.owner_timeout, at.time);
        if unanswered.asker == claim.ip.tag() && unanswered.time.within(limits.retry_gap, at.time) {
            run.retries.add_round(at.mark(), limits.round);
        }
        run.askers.retain(|(ip, _)| *ip != claim.ip);
        run.askers.truncate(MAX_ASKERS - 1);
        run.askers.push((claim.ip, claim.mac));

        let lasts = run.retries.count >= limits.unanswered_retries
            && !run.retries.first.time.within(limits.failover_gap, at.time);
        let is_known = cx.tracker.is_held(at, topic(key.ip));
        if is_known || (lasts && is_gateway(network, at, key)) {
            let mut finding = finding(network, at, claim, run);
            if is_known {
                (finding.count, finding.evidence) = (1, Vec::new());
            }
            cx.tracker.holds(at, topic(key.ip), finding);
        }
    }

    pub fn take_answer(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip) {
        self.0.remove(&at.key(ip));
        cx.tracker.ended(at.segment, topic(ip), Ending::Answered(at.time));
    }

    /// The addresses that have been heard, and whose latest requests all went unanswered.
    pub fn stopped_answering(&self, network: &Network) -> impl Iterator<Item = Unanswered> {
        let limits = network.limits();
        self.0.iter().filter_map(move |(key, run)| {
            let heard = network.table.address(*key)?.bindings().map(|each| each.last_seen).max()?;
            let is_back = heard > run.requests.last.time.after(limits.asking_back);
            let segment = network.segments[key.segment].segment.clone();
            (run.retries.is_repeated() && !is_back).then_some(Unanswered {
                ip: key.ip,
                requests: run.requests.count.into(),
                last_asker: run.askers.last()?.0,
                certain: true,
                last_heard: Some(heard.stamp(segment.precision)),
                asker_macs: run.askers.iter().map(|(_, mac)| *mac).collect(),
                segment,
            })
        })
    }
}

fn topic(ip: Ip) -> Topic {
    Topic::Address(Kind::NoAnswer, ip)
}

/// Without DHCP or a route to say so, it takes a gateway's usual address and several hosts' requests.
fn is_gateway(network: &Network, at: FrameMeta, key: AddressKey) -> bool {
    let is_sought = |address: &crate::table::Address| {
        address.askers.count_ones() >= network.segments[at.segment].most_askers.max(3)
    };
    network.routers.is_gateway(key)
        || network.routers.of_address(key, at.time, network.limits()).is_some()
        || (key.ip.looks_like_a_gateway() && network.table.address(key).is_some_and(is_sought))
}

fn finding(network: &Network, at: FrameMeta, claim: &Claim, run: &Run) -> Finding {
    let (ip, holder) = (claim.target, network.holder(at.key(claim.target)));
    let is_heard = holder.is_some_and(|holder| last_heard(holder) > run.retries.first);
    let macs = [holder.map(|holder| holder.mac), None];
    let mut finding = Finding {
        time: run.requests.first.time,
        count: run.requests.count.into(),
        ..network.finding(at, Kind::NoAnswer, Detail::NoAnswer { is_heard }, Some(ip), macs)
    };
    run.askers.iter().for_each(|(asker, _)| finding.add_victim(*asker));
    holder.inspect(|holder| finding.cite(last_heard(holder), Shows::Heard { mac: holder.mac, ip }));
    finding.cite(at.mark(), Shows::Asks { mac: claim.mac, target: ip });
    finding
}
