//! `dhcp_failure`: clients ask for a lease and get no offer, or never take the one that they get.
//!
//! A client is judged a moment after each try, so that the offer and its request have time to come.

use std::collections::BTreeSet;

use super::starvation;
use crate::detect::network::{Attempt, Role, View};
use crate::detect::timer_queue::Task;
use crate::detect::{Context, Detail, Ending, Finding, FrameMeta, Network, Shortage, Shows, Topic};
use crate::model::{Cause, Ip, Kind, Mac, SegmentId, Severity, Time};
use crate::util::Recent;

const MAX_SEGMENTS: usize = 4096;
const MAX_FAILING: usize = 16;
/// A larger pool is not followed.
const MAX_POOL: usize = 1024;
const SEVERAL: usize = 3;
const NO_OFFER: Topic = Topic::Segment(Kind::DhcpFailure);

#[derive(Default)]
struct Service {
    /// When a client that looked for a server last found one.
    last_success: Option<Time>,
    /// The latest that have got no offer.
    failing: Vec<Mac>,
    pool: Pool,
}

/// The addresses that have been handed out.
#[derive(Default)]
struct Pool {
    taken: BTreeSet<u32>,
    /// A server that counts upwards leaves no gaps, however much room it has left.
    has_filled_a_gap: bool,
}

pub struct DhcpFailures(Recent<SegmentId, Service>);

impl Default for DhcpFailures {
    fn default() -> Self {
        Self(Recent::new(MAX_SEGMENTS))
    }
}

impl Pool {
    fn take(&mut self, ip: Ip) {
        if let Some(number) = ip.v4().map(u32::from).filter(|_| self.taken.len() < MAX_POOL) {
            let is_in_a_gap = self.taken.last().is_some_and(|highest| *highest > number);
            self.has_filled_a_gap |= self.taken.insert(number) && is_in_a_gap;
        }
    }

    fn full_range(&self, is_server_alive: bool) -> Option<(Ip, Ip)> {
        let (first, last, count) = (*self.taken.first()?, *self.taken.last()?, self.taken.len());
        let is_full = (SEVERAL..MAX_POOL).contains(&count)
            && count * 10 >= (last - first) as usize * 9 + 9
            && (is_server_alive || self.has_filled_a_gap);
        let address = |number: u32| Ip::from(std::net::Ipv4Addr::from(number));
        is_full.then(|| (address(first), address(last)))
    }
}

impl DhcpFailures {
    pub fn take_discover(&mut self, cx: &mut Context, at: FrameMeta, client: Mac) {
        let tries = cx.network.records.attempt(at.segment, client).map(|attempt| attempt.discovers);
        if tries.is_some_and(|tries| {
            tries.count >= cx.network.limits().dhcp_rounds && tries.last == at.mark()
        }) {
            cx.schedule(at, Task::DhcpAttempt(client));
        }
    }

    pub fn take_offer(&mut self, at: FrameMeta, ip: Ip) {
        self.0.entry(at.segment).pool.take(ip);
    }

    pub fn take_success(&mut self, cx: &mut Context, at: FrameMeta, client: Mac, ip: Ip) {
        let service = self.0.entry(at.segment);
        service.pool.take(ip);
        service.last_success = Some(at.time);
        cx.tracker.ended(at.segment, Topic::Sender(Kind::DhcpFailure, client), Ending::Over);
        service.failing.retain(|mac| *mac != client);
        let is_outage = cx.tracker.verdict(at, NO_OFFER) >= Some(Severity::Warning);
        if is_outage || service.failing.is_empty() {
            cx.tracker.ended(at.segment, NO_OFFER, Ending::Leased(at.time));
        }
    }

    pub fn judge(&mut self, cx: &mut Context, at: FrameMeta, client: Mac) {
        let (network, state) = (&cx.network, &cx.network.segments[at.segment]);
        let Some(attempt) = in_vain(network, at, client) else { return };
        // A monitor of the air misses too much, and a capture may end before the answer is due.
        if state.visibility.view == View::WifiMonitor
            || state.now.within(network.limits().last_answer, at.time)
        {
            return;
        }
        match attempt.offered {
            None => {
                let finding = self.0.entry(at.segment).no_offer(cx, at, client);
                cx.tracker.holds(at, NO_OFFER, finding);
            }
            Some((ip, server)) if attempt.offers.count > network.limits().dhcp_rounds => {
                let detail = Detail::OfferNotTaken { server };
                let mut finding = Finding {
                    cause: Some(Cause::OfferNotTaken),
                    time: attempt.discovers.first.time,
                    ..network.finding(at, Kind::DhcpFailure, detail, Some(ip), [Some(client), None])
                };
                finding.cite(attempt.discovers.first, Shows::Discovers { mac: client });
                finding.cite(attempt.offers.last, Shows::Serves { server, is_hearsay: false });
                cx.tracker.holds(at, Topic::Sender(Kind::DhcpFailure, client), finding);
            }
            Some(_) => {}
        }
    }
}

/// Its attempt, unless that has ended. Devices with a fixed address often ask for ever.
fn in_vain(network: &Network, at: FrameMeta, client: Mac) -> Option<&Attempt> {
    network.records.attempt(at.segment, client).filter(|attempt| {
        attempt.discovers.count >= network.limits().dhcp_rounds
            && attempt.discovers.last.time.within(network.limits().dhcp_pause, at.time)
            && network.addresses_since(at, client, attempt).all(Ip::is_link_local)
    })
}

impl Service {
    fn no_offer(&mut self, cx: &Context, at: FrameMeta, client: Mac) -> Finding {
        let network = &cx.network;
        self.failing
            .retain(|mac| in_vain(network, at, *mac).is_some_and(|its| its.offered.is_none()));
        if !self.failing.contains(&client) {
            self.failing.drain(..(self.failing.len() + 1).saturating_sub(MAX_FAILING));
            self.failing.push(client);
        }
        let attempts =
            || self.failing.iter().filter_map(|mac| Some((*mac, in_vain(network, at, *mac)?)));
        let has_fallen_back = |(mac, attempt): &(Mac, &Attempt)| {
            network.addresses_since(at, *mac, attempt).next().is_some()
        };
        let had_address = |(mac, _): &(Mac, &Attempt)| {
            network.records.has_lease(at.segment, *mac)
                || network.table.some_claims_of(at.segment, *mac).any(|(ip, _)| !ip.is_v6())
        };

        // Those that were failing while others succeeded are strays, and show no outage.
        let recent = Vec::from_iter(
            attempts().filter(|(_, its)| Some(its.discovers.first.time) > self.last_success),
        );
        let harmed = recent.iter().filter(|each| had_address(each)).count();
        let since = |all: &[(Mac, &Attempt)]| {
            all.iter().map(|(_, its)| its.discovers.first.time).min().unwrap_or(at.time)
        };
        let is_outage = recent.len() >= 2
            && recent.len() + harmed >= SEVERAL
            && (self.last_success.is_some()
                || harmed > 0
                || !since(&recent).within(network.limits().dhcp_outage, at.time));
        let others_succeed = recent.is_empty();
        let clients = if is_outage { recent } else { attempts().collect() };

        let mut servers =
            network.providers.on(at.segment).iter().filter(|each| each.id.role == Role::Dhcp);
        let is_server_alive = servers.any(|server| server.messages.last.time > since(&clients));
        let detail = Detail::NoOffer(Box::new(Shortage {
            clients: clients
                .iter()
                .map(|(mac, _)| (*mac, network.name(at.segment, *mac).cloned()))
                .collect(),
            fallen_back: clients.iter().filter(|each| has_fallen_back(each)).count(),
            full_pool: self.pool.full_range(is_server_alive).filter(|_| !others_succeed),
            is_starved: cx.tracker.is_held(at, starvation::TOPIC),
            others_succeed,
        }));
        let mut finding = Finding {
            cause: Some(Cause::NoOffer),
            severity: if is_outage { Severity::Warning } else { Severity::Notice },
            time: since(&clients),
            macs: clients.iter().map(|(mac, _)| *mac).collect(),
            ..network.finding(at, Kind::DhcpFailure, detail, None, [None; 2])
        };
        for (mac, attempt) in clients {
            finding.cite(attempt.discovers.first, Shows::Discovers { mac });
        }
        finding
    }
}
