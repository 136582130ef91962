//! `rogue_router`, `rogue_dhcp` and the notices of further routers and servers.
//!
//! Routers and DHCP servers are judged alike. Each is judged when it speaks, and all of a segment's
//! are reviewed every few seconds while time could change a verdict: an offer runs out, or the one
//! that a newcomer was at odds with turns out to have been replaced. Those that agree cannot be at
//! odds, and are not compared.

mod candidate;
mod charge;
mod dhcp;
mod lost_gateway;
mod router_changes;
mod routers;

use crate::detect::judge::offers;
use crate::detect::network::{Accused, Full, Provider, ProviderId, Role};
use crate::detect::timer_queue::Task;
use crate::detect::{
    Arrival, Context, Detail, Ending, Finding, FrameMeta, Network, Occurrences, Provision,
    Replaced, Shows, SignId, Topic, Weight,
};
use crate::model::{Kind, Severity, Trouble};
use candidate::candidate;
pub use dhcp::take_dhcp;
use dhcp::{disbelieve_leases, identify_server};
use router_changes::check_prefixes;
pub use routers::{report_self_redirect, take_advert};

impl ProviderId {
    /// The kinds of event for a rogue, and for an honest newcomer.
    fn kinds(self) -> [Kind; 2] {
        match self.role {
            Role::Router => [Kind::RogueRouter, Kind::NewRouter],
            Role::Dhcp | Role::Dhcpv6 => [Kind::RogueDhcp, Kind::NewDhcpServer],
        }
    }

    fn topic(self) -> Topic {
        let kind = self.kinds()[0];
        self.mac.map_or(Topic::Address(kind, self.ip), |mac| Topic::Sender(kind, mac))
    }
}

/// Judges the provider that has just spoken. Returns whether it is believed.
fn judge_speaker(cx: &mut Context, at: FrameMeta, place: usize) -> bool {
    schedule_review(cx, at);
    let is_new = cx.network.providers.on(at.segment)[place].messages.count == 1;
    if judge_provider(cx, at, place, true) {
        return false;
    }
    if is_new {
        // It may be the true one, heard only after a rogue.
        review(cx, at);
        let all = cx.network.providers.on(at.segment);
        let is_ousted = |other: &Provider| {
            other.accused.is_some_and(|accused| accused.against == Some(all[place].id))
        };
        if !all.iter().any(is_ousted) {
            welcome_provider(cx, at, place, None);
        }
    }
    true
}

fn schedule_review(cx: &mut Context, at: FrameMeta) {
    if !cx.timers[at.segment].awaits_review() {
        cx.schedule(at, Task::ReviewOffers);
    }
}

pub fn review(cx: &mut Context, FrameMeta { segment, time: now, .. }: FrameMeta) {
    let (at, all) =
        (FrameMeta { segment, time: now, frame: 0 }, cx.network.providers.on_mut(segment));
    all.iter_mut().for_each(|provider| provider.age(now));
    let is_disputed = [Role::Router, Role::Dhcp].map(|role| {
        let mut digests = all.iter().filter(|each| each.id.role == role).map(|each| each.digest);
        digests.next().is_some_and(|first| digests.any(|other| other != first))
    });
    let is_in_doubt = |provider: &Provider| {
        provider.accused.is_some()
            || provider.id.mac.is_none()
            || provider.is_hearsay
            || match provider.id.role {
                Role::Router => is_disputed[0] || provider.prefix_history.has_changed(),
                Role::Dhcp => is_disputed[1],
                // What else its machine does can convict it.
                Role::Dhcpv6 => true,
            }
    };
    for place in Vec::from_iter((0..all.len()).filter(|place| is_in_doubt(&all[*place]))) {
        judge_provider(cx, at, place, false);
        check_prefixes(cx, at, place);
    }
    let (network, all) = (&cx.network, cx.network.providers.on(segment));
    let may_change = all.iter().any(|provider| {
        provider.accused.is_some()
            || provider.is_hearsay
            || (is_in_doubt(provider) && charge::rivals(network, at, provider).next().is_some())
            || provider.prefix_history.replacements().next().is_some()
    });
    if may_change {
        schedule_review(cx, at);
    }
}

/// Returns whether it is a rogue.
fn judge_provider(cx: &mut Context, at: FrameMeta, place: usize, has_spoken: bool) -> bool {
    let nameless = identify_server(cx, at, place);
    let (network, provider) = (&cx.network, &cx.network.providers.on(at.segment)[place]);
    let Some(charge) = charge::against(network, at, provider) else {
        nameless.into_iter().for_each(|topic| cx.tracker.ended(at.segment, topic, Ending::Over));
        acquit_provider(cx, at, place);
        return false;
    };
    let (was_accused, against) = (provider.accused.is_some(), charge.usual.map(|usual| usual.id));
    if has_spoken || !was_accused {
        let earlier = nameless.or(provider.welcome).map(Replaced::Latest);
        let finding = Finding {
            replaces: Vec::from_iter(earlier),
            ..rogue(network, at, provider, &charge.signs, charge.usual)
        };
        cx.tracker.holds(at, provider.id.topic(), finding);
    }
    let provider = &mut cx.network.providers.on_mut(at.segment)[place];
    provider.accused.get_or_insert(Accused { since: at.time, against }).against = against;
    (provider.has_been_rogue, provider.welcome) = (true, None);
    if !was_accused && !cx.network.settings.ignores(provider.id.ip) {
        disbelieve_leases(cx, at, place);
    }
    true
}

/// An accusation is taken back if it was wrong, and closed if the offer has merely ended.
fn acquit_provider(cx: &mut Context, at: FrameMeta, place: usize) {
    let (network, all) = (&cx.network, cx.network.providers.on(at.segment));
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
    let provider = &mut cx.network.providers.on_mut(at.segment)[place];
    (provider.accused, provider.has_been_rogue) = (None, !was_wrong);
    cx.tracker.ended(at.segment, topic, if was_wrong { Ending::Withdrawn } else { Ending::Over });
    if was_wrong {
        welcome_provider(cx, at, place, Some(topic));
    }
}

/// `accusation` is the one that it has been cleared of.
fn welcome_provider(cx: &mut Context, at: FrameMeta, place: usize, accusation: Option<Topic>) {
    let (network, provider) = (&cx.network, &cx.network.providers.on(at.segment)[place]);
    let Some(arrival) = arrival(network, at, provider).or(accusation.map(|_| Arrival::Differs))
    else {
        return;
    };
    let kind = provider.id.kinds()[1];
    let detail = Detail::NewProvider(Box::new(provision(provider, None)), arrival);
    let finding = Finding {
        replaces: Vec::from_iter(accusation.map(Replaced::Latest)),
        ..finding(network, at, kind, detail, provider, None)
    };
    let topic = Topic::Moment(kind, provider.id.ip, at.time);
    cx.tracker.happened(at, topic, finding);
    cx.network.providers.on_mut(at.segment)[place].welcome = Some(topic);
}

/// Its place among the segment's routers and servers. Only a crowd on one segment is an attack.
fn find_or_add(cx: &mut Context, at: FrameMeta, id: ProviderId) -> Result<usize, Full> {
    let place = cx.network.providers.find_or_add(at, id, &cx.network.settings.thresholds);
    let Err(full) = place else { return place };
    let kind = if full == Full::Segment { id.kinds()[0] } else { Kind::TableFull };
    if !cx.tracker.holds_again(at, Topic::Segment(kind), 1) {
        let finding = match (full, id.role) {
            (Full::Segment, Role::Router) => bare_rogue(&cx.network, at, id, SignId::ManyRouters),
            (Full::Segment, _) => bare_rogue(&cx.network, at, id, SignId::ManyServers),
            (Full::AllSegments, _) => cx.network.finding(
                at,
                kind,
                Detail::Trouble(Trouble::TooManyProviders),
                None,
                [None; 2],
            ),
        };
        cx.tracker.holds(at, Topic::Segment(kind), finding);
    }
    place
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
    let agrees = rivals.into_iter().any(|rival| {
        offers::differences(&newcomer, &candidate(network, at, rival), network.limits()).is_empty()
    });
    Some(if agrees { Arrival::Agrees } else { Arrival::Differs })
}

fn provision(provider: &Provider, usual: Option<&Provider>) -> Provision {
    Provision {
        offer: provider.offer.clone(),
        usual: usual.map(|usual| (usual.id.ip, usual.offer.clone())),
        takers: provider.takers().map(|client| (client.mac, client.ip)).collect(),
        refused: provider.refused.clone(),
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
    let mut finding = network.finding(at, kind, detail, Some(provider.id.ip), macs);
    for each in usual.into_iter().chain([provider]) {
        let shows = match (each.id.role, each.id.mac) {
            (Role::Router, Some(mac)) => Shows::Advertises { mac, ip: each.id.ip },
            _ => Shows::Serves {
                server: each.id.ip,
                is_hearsay: each.is_hearsay && each.client_count > 0,
            },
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
    let mut finding = network.finding(at, id.kinds()[0], detail, Some(id.ip), [id.mac, None]);
    finding.signs.push(sign.weighing(Weight::Strong, Occurrences::once(at.mark())));
    finding.cite(at.mark(), Shows::Sign(sign));
    finding
}
