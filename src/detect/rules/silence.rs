//! Addresses that are asked for and do not answer, and `no_answer` for a gateway among them.
//!
//! A run begins when a request follows one that got no answer, provided that the capture would have
//! shown the answers to both. Any answer for the address ends it. An address that has never been heard is
//! counted by `requests`, and has a run here only if it is a gateway.
//!
//! A switch port shows no answer to another host. With `--verify`, this host then asks for a gateway
//! itself, and the others' requests count for as long as it gets no answer either.

use super::watchlist::Watchlist;
use crate::detect::network::last_heard;
use crate::detect::verification::{Inquiry, Motive};
use crate::detect::{
    Claim, Context, Detail, Ending, Finding, FrameMeta, Network, Occurrences, Shows, Topic,
    Unanswered,
};
use crate::model::{Ip, Kind, Mac, Time};
use crate::table::{AddressKey, Request};
use crate::util::Recent;

const MAX_ADDRESSES: usize = 8192;
const MAX_ASKERS: usize = 4;
const MAX_GATEWAYS: usize = 256;

struct Run {
    requests: Occurrences,
    /// A stack asks again within seconds only if it has had no answer.
    retries: Occurrences,
    /// The first few, and the latest.
    askers: Vec<(Ip, Mac)>,
}

/// This host's latest inquiry for a gateway that others ask for again and again.
#[derive(Clone, Copy)]
struct Check {
    planned: Time,
    met_silence: bool,
}

pub struct Silences {
    runs: Watchlist<AddressKey, Run>,
    checks: Recent<AddressKey, Check>,
}

impl Default for Silences {
    fn default() -> Self {
        Self { runs: Watchlist::new(MAX_ADDRESSES), checks: Recent::new(MAX_GATEWAYS) }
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
        let key = at.key(claim.target);
        let holder = cx.network.holder(key).map(|holder| (holder.mac, last_heard(holder)));
        let is_retry = unanswered.asker == claim.ip.tag()
            && unanswered.time.within(cx.network.limits().retry_gap, at.time);
        let state = &cx.network.segments[at.segment];
        let is_visible = [unanswered.card, claim.mac.tag()]
            .into_iter()
            .all(|asker| state.visibility.shows_answers_to(asker, holder.map(|(mac, _)| mac)))
            || (state.verifies && self.is_silent_to_us(cx, at, key, is_retry));
        let network = &mut cx.network;
        let limits = &network.settings.thresholds;
        if !is_visible || (network.table.slot(key).is_none() && !network.routers.is_gateway(key)) {
            return;
        }
        network.table.address_mut(key).into_iter().for_each(|address| address.is_unanswered = true);
        let first = || Run {
            requests: Occurrences { count: 1, ..Occurrences::once(at.mark()) },
            retries: Occurrences::default(),
            askers: Vec::new(),
        };
        let run = self.runs.entry(key, at.time, first);
        let has_been_back = holder.is_some_and(|(_, heard)| heard > run.requests.last);
        if has_been_back && !run.requests.last.time.within(limits.longest_pause, at.time) {
            *run = first();
        }
        run.requests.add(at.mark());
        run.retries.expire(limits.owner_timeout, at.time);
        if is_retry {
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
            self.await_return(cx, at, key);
        }
    }

    /// Whether a gateway has lately left this host's questions unanswered. A retry has them repeated.
    fn is_silent_to_us(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        key: AddressKey,
        is_retry: bool,
    ) -> bool {
        if !is_gateway(&cx.network, at, key) || cx.network.settings.ignores(key.ip) {
            return false;
        }
        let pause = cx.network.limits().conflict_check_pause;
        let check =
            self.checks.entry_or(key, || Check { planned: Time::NEVER, met_silence: false });
        check.met_silence &= check.planned.within(2 * pause, at.time);
        if is_retry && !check.planned.within(pause, at.time) {
            check.planned = at.time;
            cx.inquiries.plan(key, Motive::Gateway, Time::NEVER);
        }
        check.met_silence
    }

    pub fn take_outcome(&mut self, cx: &mut Context, key: AddressKey, inquiry: &Inquiry) {
        let Some(check) = self.checks.get_mut(&key) else { return };
        let (at, last_loss) =
            (cx.network.now_on(key.segment), cx.network.segments[key.segment].last_loss);
        check.met_silence = inquiry.met_silence() && last_loss < inquiry.questions().first.time;
        self.await_return(cx, at, key);
    }

    /// The others fall quiet when the gateway is back, so only another question shows its return.
    fn await_return(&self, cx: &mut Context, at: FrameMeta, key: AddressKey) {
        let is_silent = self.checks.get(&key).is_some_and(|check| check.met_silence);
        if is_silent && cx.tracker.is_held(at, topic(key.ip)) {
            let due = at.time.after(cx.network.limits().conflict_check_pause);
            cx.inquiries.plan(key, Motive::Gateway, due);
        }
    }

    pub fn take_answer(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip) {
        self.runs.remove(&at.key(ip));
        self.checks.get_mut(&at.key(ip)).into_iter().for_each(|check| check.met_silence = false);
        cx.tracker.ended(at.segment, topic(ip), Ending::Answered(at.time));
    }

    /// The addresses that have been heard, and whose latest requests all went unanswered.
    pub fn stopped_answering(&self, network: &Network) -> impl Iterator<Item = Unanswered> {
        let limits = network.limits();
        self.runs.iter().filter_map(move |(key, run)| {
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
