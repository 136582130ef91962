//! `new_router` and `rogue_router`: who advertises itself as an IPv6 router.

use crate::detect::judge::routers::{self, Candidate};
use crate::detect::network::Advertiser;
use crate::detect::{
    Detail, Engine, Finding, FrameMeta, Malformed, Network, Occurrences, Redirect, RouterAdvert,
    Shows, SignId, Topic, Weight,
};
use crate::model::{Ip, Kind, Mac, Offer, Severity};
use crate::wire::nd::Fault;

/// What is held against a router.
struct Charge {
    signs: Vec<SignId>,
    /// The router that it is at odds with.
    usual: Option<Advertiser>,
}

impl Engine {
    pub(in crate::detect) fn take_router_advert(&mut self, at: FrameMeta, advert: &RouterAdvert) {
        let (network, &RouterAdvert { ip, mac, .. }) = (&mut self.network, advert);
        let is_known = network.advertisers.has_advertised(at, ip, mac);
        if advert.is_fragment {
            return self.take_fragment(at, advert, is_known);
        }
        // The case of that address deals with a withdrawal in another router's name.
        let is_withdrawal = !is_known
            && advert.offer.lifetime == 0
            && network.advertisers.default_router(at, ip, network.limits()).is_some();
        if is_withdrawal || !mac.is_a_card() || network.settings.ignores(ip) {
            return;
        }
        let Some(place) = network.advertisers.learn(at, advert, &network.settings.thresholds)
        else {
            let topic = Topic::Segment(Kind::RogueRouter);
            return self.incidents.repeat_or_open(at, topic, || {
                rogue(network, at, ip, mac, advert.offer.clone(), &Charge::of(SignId::ManyRouters))
            });
        };
        let mut has_ousted = false;
        let charge = charge(&self.network, at, place);
        let is_rogue = charge.is_some();
        self.file_charge(at, place, charge);
        // It may be the true one, heard only after a rogue.
        for other in (0..self.network.advertisers.on(at.segment).len()).filter(|_| !is_rogue) {
            if other != place
                && !self.network.advertisers.on(at.segment)[other].is_rogue
                && let Some(charge) = charge_against(&self.network, at, other, place)
            {
                self.file_charge(at, other, Some(charge));
                has_ousted = true;
            }
        }
        if !is_rogue && advert.offer.lifetime > 0 {
            self.network.routers.mark_gateway(at.key(ip));
        }
        if !is_known && !is_rogue && !has_ousted {
            self.welcome_router(at, advert);
        }
    }

    fn file_charge(&mut self, at: FrameMeta, place: usize, charge: Option<Charge>) {
        let Self { network, incidents, .. } = self;
        let router = &network.advertisers.on(at.segment)[place];
        let topic = Topic::Sender(Kind::RogueRouter, router.mac);
        if let Some(charge) = &charge {
            let mut finding =
                rogue(network, at, router.ip, router.mac, router.offer.clone(), charge);
            if !router.is_rogue {
                finding.evidence.retain(|cited| {
                    cited.shows != Shows::Advertises { mac: router.mac, ip: router.ip }
                });
                finding.cite(
                    router.adverts.last,
                    Shows::Advertises { mac: router.mac, ip: router.ip },
                );
                finding
                    .signs
                    .iter_mut()
                    .for_each(|sign| sign.seen = Occurrences::once(router.adverts.last));
            }
            incidents.file(at, topic, Vec::new(), finding);
        }
        network.advertisers.set_rogue(at.segment, place, charge.is_some());
    }

    fn welcome_router(
        &mut self,
        at: FrameMeta,
        RouterAdvert { ip, mac, offer, .. }: &RouterAdvert,
    ) {
        let Self { network, incidents, .. } = self;
        let mut others = network
            .advertisers
            .on(at.segment)
            .iter()
            .filter(|other| (other.ip, other.mac) != (*ip, *mac));
        // A virtual router's address moves between cards, and one card may have several addresses.
        let is_further = others.clone().next().is_some()
            && others.all(|other| other.ip != *ip && other.mac != *mac);
        if is_further && !network.settings.trust_routers.contains(mac) {
            incidents.instant(at, Kind::NewRouter, *ip, Vec::new(), || {
                let detail = Detail::NewRouter(Box::new(offer.clone()));
                let mut finding =
                    network.finding_on(at, Kind::NewRouter, detail, [Some(*mac), None]);
                finding.cite(at.mark(), Shows::Advertises { mac: *mac, ip: *ip });
                Finding { ip: Some(*ip), ..finding }
            });
        }
    }

    /// Fragments are how an advertisement gets past a switch's RA Guard (RFC 7113).
    fn take_fragment(&mut self, at: FrameMeta, advert: &RouterAdvert, is_known: bool) {
        let Self { network, incidents, .. } = self;
        if is_known || network.settings.trust_routers.contains(&advert.mac) {
            let fault = Malformed::Nd(Fault::Fragmented);
            return super::sender::malformed(network, incidents, at, Some(advert.mac), fault);
        }
        incidents.repeat_or_open(at, Topic::Sender(Kind::RogueRouter, advert.mac), || {
            rogue(
                network,
                at,
                advert.ip,
                advert.mac,
                advert.offer.clone(),
                &Charge::of(SignId::Fragmented),
            )
        });
    }

    /// A router redirects away from itself. One that does not advertise may well be a static next hop.
    pub(in crate::detect) fn report_self_redirect(&mut self, at: FrameMeta, redirect: &Redirect) {
        let (Self { network, incidents, .. }, Redirect { ip, mac, victim, .. }) = (self, *redirect);
        if network.settings.ignores(ip) || network.settings.trust_routers.contains(&mac) {
            return;
        }
        incidents.repeat_or_open(at, Topic::Sender(Kind::RogueRouter, mac), || {
            let mut finding = rogue(
                network,
                at,
                ip,
                mac,
                Offer::default(),
                &Charge::of(SignId::RedirectsToItself),
            );
            finding.evidence.clear();
            finding.cite(at.mark(), Shows::Sign(SignId::RedirectsToItself));
            finding.add_victim(victim);
            finding
        });
    }
}

impl Charge {
    fn of(sign: SignId) -> Self {
        Self { signs: vec![sign], usual: None }
    }
}

fn charge(network: &Network, at: FrameMeta, place: usize) -> Option<Charge> {
    let all = network.advertisers.on(at.segment);
    let mut signs = routers::alone(candidate(network, at, &all[place]));
    let honest = (0..all.len()).filter(|other| *other != place && !all[*other].is_rogue);
    let Some(Charge { signs: odds, usual }) =
        honest.into_iter().find_map(|other| charge_against(network, at, place, other))
    else {
        return (!signs.is_empty()).then_some(Charge { signs, usual: None });
    };
    signs.retain(|sign| !odds.contains(sign));
    signs.extend(odds);
    Some(Charge { signs, usual })
}

fn charge_against(network: &Network, at: FrameMeta, place: usize, other: usize) -> Option<Charge> {
    let (all, limits) = (network.advertisers.on(at.segment), network.limits());
    let (router, usual) = (&all[place], &all[other]);
    if router.mac == usual.mac
        || !router.is_present(at.time, limits)
        || !usual.is_present(at.time, limits)
    {
        return None;
    }
    let signs = routers::at_odds(&router.offer, &usual.offer);
    let loses = || {
        let (router, usual) = (candidate(network, at, router), candidate(network, at, usual));
        router.is_trusted != Some(true) && routers::is_more_credible(usual, router, limits)
    };
    (!signs.is_empty() && loses()).then(|| Charge { signs, usual: Some(usual.clone()) })
}

fn candidate<'a>(network: &Network, at: FrameMeta, router: &'a Advertiser) -> Candidate<'a> {
    let (trusted, mac) = (&network.settings.trust_routers, router.mac);
    let is_gateway = |ip: Ip| !ip.is_v6() && network.routers.is_gateway(at.key(ip));
    Candidate {
        offer: &router.offer,
        since: router.adverts.first.time,
        is_trusted: (!trusted.is_empty()).then(|| trusted.contains(&mac)),
        routes_otherwise: network.routers.of_member(at, mac, network.limits()).is_some()
            || network
                .table
                .claims_of(at.segment, mac)
                .any(|(ip, own)| is_gateway(ip) && !own.is_forger()),
        prefix_was_in_use: network.advertisers.was_in_use_before(at.segment, router),
    }
}

fn rogue(
    network: &Network,
    at: FrameMeta,
    ip: Ip,
    mac: Mac,
    offer: Offer,
    charge: &Charge,
) -> Finding {
    let usual = charge.usual.as_ref();
    let detail = Detail::RogueRouter {
        offer: Box::new(offer),
        usual: usual.map(|usual| Box::new(usual.offer.clone())),
    };
    let mut finding = network.finding_on(
        at,
        Kind::RogueRouter,
        detail,
        [Some(mac), usual.map(|usual| usual.mac)],
    );
    finding.ip = Some(ip);
    finding.signs = charge
        .signs
        .iter()
        .map(|sign| sign.weighing(Weight::Strong, Occurrences::once(at.mark())))
        .collect();
    if charge.signs.contains(&SignId::UntrustedRouter) {
        finding.severity = Severity::Critical;
    }
    if let Some(usual) = usual {
        finding.cite(usual.adverts.last, Shows::Advertises { mac: usual.mac, ip: usual.ip });
    }
    finding.cite(at.mark(), Shows::Advertises { mac, ip });
    finding
}
