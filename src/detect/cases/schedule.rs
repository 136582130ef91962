//! When a case is judged.
//!
//! A case is judged a moment after its own frames, unless it is `steady`. What is true of a MAC
//! bears on all of its cases, so those are judged again too, but only when such a fact has changed.
//! A proxy has hundreds of cases, and each of its frames merely repeats that it is a proxy.

use super::{Case, Cases};
use crate::detect::rate_limit::Allowance;
use crate::detect::timer_queue::Task;
use crate::detect::{Context, FrameMeta};
use crate::model::{Ip, Mac};
use crate::util::IndexMap;

/// Cases that one segment may have judged again: at once, and then each second. Any beyond that
/// wait for their next frame.
const BURST: u32 = 4096;
const RATE: u32 = 1000;

/// What one MAC's cases depend on, as far as the judge can tell a difference.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct MacFacts {
    is_heard: bool,
    is_convicted: bool,
    is_split_router: bool,
    shares_addresses: bool,
    /// For IPv4 and for IPv6.
    is_proxy: [bool; 2],
    /// Up to two of each family, since one may be the address in question.
    own_addresses: [usize; 2],
}

impl Cases {
    /// Has the case judged, once the frames of this moment are in.
    pub fn call_case(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip) {
        if let Some(case) = self.open.get_mut(&at.key(ip)) {
            case.steady = None;
            case.call(cx, at, ip);
        }
    }

    /// Something has been learnt about a MAC, which may bear on all of its cases.
    pub fn reconsider(&mut self, cx: &mut Context, at: FrameMeta, mac: Mac) {
        if let Some(involvement) = self.by_mac.get_mut(&(at.segment, mac))
            && !std::mem::replace(&mut involvement.is_due, true)
        {
            cx.schedule(at, Task::Reconsider(mac));
        }
    }

    pub fn call_cases_of(&mut self, cx: &mut Context, at: FrameMeta, mac: Mac) {
        // A case that has been quiet for long has nothing left to judge.
        let timeout = cx.network.limits().owner_timeout;
        let is_live = |open: &IndexMap<_, Case>, ip: &Ip| {
            open.get(&at.key(*ip)).is_some_and(|case| case.last_news.within(timeout, at.time))
        };
        let involvement = self.by_mac.get(&(at.segment, mac));
        let mut addresses = involvement.into_iter().flat_map(|its| its.addresses.iter().rev());
        let facts = addresses.any(|ip| is_live(&self.open, ip)).then(|| self.facts_of(cx, at, mac));
        let Some(involvement) = self.by_mac.get_mut(&(at.segment, mac)) else { return };
        involvement.is_due = false;
        if std::mem::replace(&mut involvement.judged_with, facts) == facts || facts.is_none() {
            return;
        }
        for ip in self.addresses_of(at.segment, mac) {
            if is_live(&self.open, &ip)
                && self
                    .reconsidered
                    .entry(at.segment)
                    .meter(at.time, Allowance::per_second(RATE, BURST))
            {
                self.call_case(cx, at, ip);
            }
        }
    }

    fn facts_of(&self, cx: &Context, at: FrameMeta, mac: Mac) -> MacFacts {
        let (network, limits) = (&cx.network, cx.network.limits());
        let own = Vec::from_iter(self.undisputed_addresses(network, at, mac).map(|(ip, ..)| ip));
        let routing = network.records.advertised(at, mac, limits);
        MacFacts {
            is_heard: network.table.station(at.segment, mac).is_some()
                || network.records.last_sent(at.segment, mac).is_some(),
            is_convicted: network.records.conviction(at, mac, limits).is_some(),
            is_split_router: routing.is_some_and(|advert| advert.split.any()),
            shares_addresses: network.records.sharers(at, mac, limits).next().is_some(),
            is_proxy: [false, true].map(|is_ipv6| {
                network.records.holders_beside(at, mac, is_ipv6, limits) >= limits.proxy_holders
            }),
            own_addresses: [false, true]
                .map(|is_ipv6| own.iter().filter(|ip| ip.is_v6() == is_ipv6).take(2).count()),
        }
    }
}

impl Case {
    /// For a claim of its own, which may leave the ruling as it is.
    pub(super) fn call(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip) {
        // A task that has waited must not turn the case's clock back.
        if !at.time.within(cx.network.limits().round, self.last_news) || at.time > self.last_news {
            self.last_news = at.time;
        }
        if !std::mem::replace(&mut self.is_due, true) {
            cx.schedule(at, Task::Evaluate(ip));
        }
    }
}
