//! `rogue_router`, `rogue_dhcp` and the notices of further routers and servers.
//!
//! Routers and DHCP servers are judged alike. Each is judged when it speaks, and all of a segment's
//! are reviewed every few seconds while time could change a verdict: an offer runs out, or the one
//! that a newcomer was at odds with turns out to have been replaced.

mod candidate;
mod charge;
mod dhcp;
mod router_changes;
mod routers;

use std::time::Duration;

use crate::detect::judge::offers;
use crate::detect::network::{Accused, Provider, ProviderId, Role};
use crate::detect::{
    Arrival, Detail, Engine, Finding, FrameMeta, Network, Occurrences, Provision, Serial, Shows,
    SignId, Topic, Weight,
};
use crate::model::{Kind, SegmentId, Severity, Time};
use candidate::candidate;

const REVIEW_EVERY: Duration = Duration::from_secs(10);

impl ProviderId {
    /// The kinds of event for a rogue, and for an honest newcomer.
    fn kinds(self) -> [Kind; 2] {
        match self.role {
            Role::Router => [Kind::RogueRouter, Kind::NewRouter],
            Role::Dhcp | Role::Dhcpv6 => [Kind::RogueDhcp, Kind::NewDhcpServer],
        }
    }

    fn topic(self) -> Topic {
        self.mac.map_or(Topic::Server(self.ip), |mac| Topic::Sender(self.kinds()[0], mac))
    }
}

impl Engine {
    /// Judges the provider that has just spoken. Returns whether it is believed.
    fn judge_speaker(&mut self, at: FrameMeta, place: usize) -> bool {
        self.network.segments[at.segment].offers_reviewed.get_or_insert(at.time);
        let is_new = self.network.providers.on(at.segment)[place].messages.count == 1;
        if self.judge_provider(at, place, true) {
            return false;
        }
        if is_new {
            // It may be the true one, heard only after a rogue.
            self.review_offers(at.segment, at.time);
            let all = self.network.providers.on(at.segment);
            let is_ousted = |other: &Provider| {
                other.accused.is_some_and(|accused| accused.against == Some(all[place].id))
            };
            if !all.iter().any(is_ousted) {
                self.welcome_provider(at, place, Vec::new());
            }
        }
        true
    }

    pub(in crate::detect) fn review_offers_if_due(&mut self, segment: SegmentId, now: Time) {
        if self.network.segments[segment]
            .offers_reviewed
            .is_some_and(|last| !last.within(REVIEW_EVERY, now))
        {
            self.review_offers(segment, now);
        }
    }

    pub(in crate::detect) fn review_offers(&mut self, segment: SegmentId, now: Time) {
        let (at, all) =
            (FrameMeta { segment, time: now, frame: 0 }, self.network.providers.on_mut(segment));
        all.iter_mut().for_each(|provider| provider.offer = provider.in_force.at(now));
        for place in 0..all.len() {
            self.judge_provider(at, place, false);
            self.check_prefixes(at, place);
        }
        let (network, all) = (&self.network, self.network.providers.on(segment));
        let may_change = all.iter().any(|provider| {
            provider.accused.is_some()
                || provider.is_hearsay
                || charge::rivals(network, at, provider).next().is_some()
                || provider.prefix_history.replacements().next().is_some()
        });
        self.network.segments[segment].offers_reviewed = may_change.then_some(now);
    }

    /// Returns whether it is a rogue.
    fn judge_provider(&mut self, at: FrameMeta, place: usize, has_spoken: bool) -> bool {
        self.identify_server(at, place);
        let (network, provider) = (&self.network, &self.network.providers.on(at.segment)[place]);
        let Some(charge) = charge::against(network, at, provider) else {
            self.acquit_provider(at, place);
            return false;
        };
        let (was_accused, against) =
            (provider.accused.is_some(), charge.usual.map(|usual| usual.id));
        if has_spoken || !was_accused {
            let finding = rogue(network, at, provider, &charge.signs, charge.usual);
            self.incidents.file(
                at,
                provider.id.topic(),
                provider.welcome.into_iter().collect(),
                finding,
            );
        }
        let provider = &mut self.network.providers.on_mut(at.segment)[place];
        provider.accused.get_or_insert(Accused { since: at.time, against }).against = against;
        (provider.has_been_rogue, provider.welcome) = (true, None);
        if !was_accused {
            self.disbelieve_leases(at, place);
        }
        true
    }

    /// An accusation is taken back if it was wrong, and closed if the offer has merely ended.
    fn acquit_provider(&mut self, at: FrameMeta, place: usize) {
        let (network, all) = (&self.network, self.network.providers.on(at.segment));
        let (provider, topic) = (&all[place], all[place].id.topic());
        let Some(accused) = provider.accused else { return };
        let usual = all.iter().find(|other| Some(other.id) == accused.against);
        let was_wrong = usual.is_some_and(|usual| {
            let was_replaced = charge::last_heard(network, at, usual, provider)
                < provider.messages.first.time
                && provider
                    .messages
                    .last
                    .time
                    .within(provider.longest_silence(network.limits()), at.time)
                && provider.offer.draws_traffic();
            let has_lost = charge::against(network, at, usual)
                .and_then(|charge| charge.usual)
                .is_some_and(|winner| winner.id == provider.id);
            was_replaced || has_lost
        });
        let provider = &mut self.network.providers.on_mut(at.segment)[place];
        (provider.accused, provider.has_been_rogue) = (None, !was_wrong);
        match was_wrong.then(|| self.incidents.retract(at, topic)).flatten() {
            Some(serial) => self.welcome_provider(at, place, vec![serial]),
            None => self.incidents.close(at.segment, topic),
        }
    }

    fn welcome_provider(&mut self, at: FrameMeta, place: usize, replaces: Vec<Serial>) {
        let (network, provider) = (&self.network, &self.network.providers.on(at.segment)[place]);
        let Some(arrival) =
            arrival(network, at, provider).or((!replaces.is_empty()).then_some(Arrival::Differs))
        else {
            return;
        };
        let kind = provider.id.kinds()[1];
        let serial = self.incidents.instant(at, kind, provider.id.ip, replaces, || {
            let detail = Detail::NewProvider(Box::new(provision(provider, None)), arrival);
            finding(network, at, kind, detail, provider, None)
        });
        self.network.providers.on_mut(at.segment)[place].welcome = serial;
    }

    /// There are more than the segment has room for.
    fn report_many(&mut self, at: FrameMeta, id: ProviderId, sign: SignId) {
        let network = &self.network;
        self.incidents.repeat_or_open(at, Topic::Segment(id.kinds()[0]), || {
            bare_rogue(network, at, id, sign)
        });
    }
}

/// `None` if it is no news.
fn arrival(network: &Network, at: FrameMeta, provider: &Provider) -> Option<Arrival> {
    let newcomer = candidate(network, at, provider);
    if newcomer.is_trusted == Some(true)
        || (provider.is_hearsay && !charge::is_corroborated(network, at, provider))
    {
        return None;
    }
    // A virtual router's address moves between cards, and two relays may speak for one server.
    let all =
        network.providers.on(at.segment).iter().filter(|other| other.id.role == provider.id.role);
    if all
        .filter(|other| {
            other.id.ip == provider.id.ip
                || (other.id.mac.is_some() && other.id.mac == provider.id.mac)
        })
        .count()
        > 1
    {
        return None;
    }
    let rivals = Vec::from_iter(charge::rivals(network, at, provider));
    if rivals.is_empty() {
        let is_a_host = newcomer.is_dhcp_client && !newcomer.serves_otherwise;
        return (provider.id.role == Role::Router && provider.offer.draws_traffic() && is_a_host)
            .then_some(Arrival::ClientAsRouter);
    }
    let agrees = rivals
        .into_iter()
        .any(|rival| offers::differences(&newcomer, &candidate(network, at, rival)).is_empty());
    Some(if agrees { Arrival::Agrees } else { Arrival::Differs })
}

fn provision(provider: &Provider, usual: Option<&Provider>) -> Provision {
    Provision {
        offer: provider.offer.clone(),
        usual: usual.map(|usual| (usual.id.ip, usual.offer.clone())),
        takers: provider.takers().map(|client| (client.mac, client.ip)).collect(),
        is_hearsay: provider.is_hearsay,
    }
}

fn finding(
    network: &Network,
    at: FrameMeta,
    kind: Kind,
    detail: Detail,
    provider: &Provider,
    usual: Option<&Provider>,
) -> Finding {
    let macs = [provider.id.mac, usual.and_then(|usual| usual.id.mac)];
    let mut finding =
        Finding { ip: Some(provider.id.ip), ..network.finding_on(at, kind, detail, macs) };
    for each in usual.into_iter().chain([provider]) {
        let shows = match (each.id.role, each.id.mac) {
            (Role::Router, Some(mac)) => Shows::Advertises { mac, ip: each.id.ip },
            _ => Shows::Serves { server: each.id.ip, is_hearsay: each.is_hearsay },
        };
        finding.cite(each.messages.last, shows);
    }
    finding
}

fn rogue(
    network: &Network,
    at: FrameMeta,
    provider: &Provider,
    signs: &[SignId],
    usual: Option<&Provider>,
) -> Finding {
    let detail = Detail::RogueProvider(Box::new(provision(provider, usual)));
    let mut finding = finding(network, at, provider.id.kinds()[0], detail, provider, usual);
    let seen = Occurrences::once(provider.messages.last);
    finding.signs = signs.iter().map(|sign| sign.weighing(Weight::Strong, seen)).collect();
    if signs.iter().any(|sign| matches!(sign, SignId::UntrustedRouter | SignId::UntrustedServer)) {
        finding.severity = Severity::Critical;
    }
    provider.takers().for_each(|client| finding.add_victim(client.ip));
    finding
}

/// For a sender whose offer is not kept.
fn bare_rogue(network: &Network, at: FrameMeta, id: ProviderId, sign: SignId) -> Finding {
    let detail = Detail::RogueProvider(Box::default());
    let mut finding = network.finding_on(at, id.kinds()[0], detail, [id.mac, None]);
    (finding.ip, finding.signs) =
        (Some(id.ip), vec![sign.weighing(Weight::Strong, Occurrences::once(at.mark()))]);
    finding.cite(at.mark(), Shows::Sign(sign));
    finding
}
