//! Taking in router advertisements and redirects.

use super::bare_rogue;
use crate::detect::network::{ProviderId, Role};
use crate::detect::rules::sender;
use crate::detect::{Engine, FrameMeta, Malformed, Redirect, RouterAdvert, SignId};
use crate::model::{Ip, Mac};
use crate::wire::nd::Fault;

fn router(ip: Ip, mac: Mac) -> ProviderId {
    ProviderId { role: Role::Router, ip, mac: Some(mac) }
}

impl Engine {
    pub(in crate::detect) fn take_router_advert(&mut self, at: FrameMeta, advert: &RouterAdvert) {
        let (network, &RouterAdvert { ip, mac, card, ref terms, .. }) = (&mut self.network, advert);
        let is_known = network.providers.has_advertised(at, ip, card);
        if advert.is_fragment {
            return self.take_fragment(at, advert, is_known);
        }
        // The case of that address deals with a withdrawal in another router's name.
        let lifetime = terms.default_route();
        let is_usurpation =
            !is_known && lifetime.is_zero() && network.default_router(at, ip).is_some();
        if is_usurpation || !mac.is_a_card() || network.settings.ignores(ip) {
            return;
        }
        let Some(place) =
            network.providers.find_or_add(at, router(ip, mac), &network.settings.thresholds)
        else {
            return self.report_many(at, router(ip, mac), SignId::ManyRouters);
        };
        let provider = &mut network.providers.on_mut(at.segment)[place];
        provider.hear(at, terms);
        provider.prefix_history.hear(terms, at.mark());
        let has_withdrawn = provider.set_default_route(card, at.time.after(lifetime), at.time);
        if !self.judge_speaker(at, place) {
            return;
        }
        if !lifetime.is_zero() {
            self.network.routers.mark_gateway(at.key(ip));
        }
        if has_withdrawn {
            self.check_withdrawal(at, ip, card);
        }
        self.check_prefixes(at, place);
    }

    /// Fragments are how an advertisement gets past a switch's RA Guard (RFC 7113).
    fn take_fragment(&mut self, at: FrameMeta, advert: &RouterAdvert, is_known: bool) {
        let (Self { network, incidents, .. }, id) = (self, router(advert.ip, advert.mac));
        if is_known || network.settings.trust_routers.contains(&advert.mac) {
            let fault = Malformed::Nd(Fault::Fragmented);
            return sender::malformed(network, incidents, at, Some(advert.mac), fault);
        }
        incidents
            .repeat_or_open(at, id.topic(), || bare_rogue(network, at, id, SignId::Fragmented));
    }

    /// A router redirects away from itself. One that does not advertise may well be a static next hop.
    pub(in crate::detect) fn report_self_redirect(&mut self, at: FrameMeta, redirect: &Redirect) {
        let (Self { network, incidents, .. }, Redirect { ip, mac, victim, .. }) = (self, *redirect);
        if network.settings.ignores(ip) || network.settings.trust_routers.contains(&mac) {
            return;
        }
        incidents.repeat_or_open(at, router(ip, mac).topic(), || {
            let mut finding = bare_rogue(network, at, router(ip, mac), SignId::RedirectsToItself);
            finding.add_victim(victim);
            finding
        });
    }
}
