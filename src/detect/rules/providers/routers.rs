//! Taking in router advertisements and redirects.

use super::router_changes::{check_prefixes, check_withdrawal};
use super::{bare_rogue, find_or_add, judge_speaker};
use crate::detect::network::{ProviderId, Role};
use crate::detect::rules::sender;
use crate::detect::{Context, FrameMeta, Malformed, Redirect, RouterAdvert, SignId};
use crate::model::{Ip, Mac};
use crate::wire::nd::Fault;

fn router(ip: Ip, mac: Mac) -> ProviderId {
    ProviderId { role: Role::Router, ip, mac: Some(mac) }
}

pub fn take_advert(cx: &mut Context, at: FrameMeta, advert: &RouterAdvert) {
    let (network, &RouterAdvert { ip, mac, card, ref terms, .. }) = (&mut cx.network, advert);
    let is_known = network.providers.has_advertised(at, ip, card);
    if advert.is_fragment {
        return take_fragment(cx, at, advert, is_known);
    }
    // The case of that address deals with a withdrawal in another router's name.
    let lifetime = terms.default_route();
    let is_usurpation = !is_known && lifetime.is_zero() && network.default_router(at, ip).is_some();
    if is_usurpation || !mac.is_a_card() {
        return;
    }
    let Ok(place) = find_or_add(cx, at, router(ip, mac)) else { return };
    let provider = &mut cx.network.providers.on_mut(at.segment)[place];
    provider.hear(at, terms);
    provider.prefix_history.hear(terms, at.mark());
    let has_withdrawn = provider.set_default_route(card, at.time.after(lifetime), at.time);
    if !judge_speaker(cx, at, place) {
        return;
    }
    if !lifetime.is_zero() {
        cx.network.routers.mark_gateway(at.key(ip));
    }
    if has_withdrawn {
        check_withdrawal(cx, at, ip, card);
    }
    check_prefixes(cx, at, place);
}

/// Fragments are how an advertisement gets past a switch's RA Guard (RFC 7113).
fn take_fragment(cx: &mut Context, at: FrameMeta, advert: &RouterAdvert, is_known: bool) {
    let (network, id) = (&cx.network, router(advert.ip, advert.mac));
    if is_known || network.settings.trust_routers.contains(&advert.mac) {
        let fault = Malformed::Nd(Fault::Fragmented);
        return sender::malformed(cx, at, Some(advert.mac), fault);
    }
    if !cx.tracker.holds_again(at, id.topic(), 1) {
        cx.tracker.holds(at, id.topic(), bare_rogue(network, at, id, SignId::Fragmented));
    }
}

/// A router redirects away from itself. One that does not advertise may well be a static next hop.
pub fn report_self_redirect(cx: &mut Context, at: FrameMeta, redirect: &Redirect) {
    let Redirect { ip, mac, victim, .. } = *redirect;
    let (network, id) = (&cx.network, router(ip, mac));
    if !network.settings.trust_routers.contains(&mac) && !cx.tracker.holds_again(at, id.topic(), 1)
    {
        let mut finding = bare_rogue(network, at, id, SignId::RedirectsToItself);
        finding.add_victim(victim);
        cx.tracker.holds(at, id.topic(), finding);
    }
}
