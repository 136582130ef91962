//! What Neighbor Discovery's claims need before they go the way of ARP's.

use super::intake::{self, count};
use super::rules::{Rules, providers};
use super::{Audience, Claim, Context, Form, FrameMeta, Network, Redirect};
use crate::model::{Ip, Mac};

/// The most temporary addresses of one MAC and prefix that outlast their use.
const KEPT_TEMPORARIES: usize = 8;

/// Returns the claim to go on with, if it can change anything.
pub fn screen(cx: &mut Context, at: FrameMeta, claim: Claim) -> Option<Claim> {
    if let Some(withdrawal) = as_withdrawal(&cx.network, at, &claim) {
        return Some(withdrawal);
    }
    let key = at.key(claim.ip);
    if claim.is_reply
        && claim.ip == claim.target
        && cx.network.probes.answered_by(at, &claim, cx.network.limits()).is_some()
    {
        // A prober has no address yet, so the answer goes to everyone.
        return Some(Claim { target: std::net::Ipv6Addr::UNSPECIFIED.into(), ..claim });
    }
    let is_weak =
        claim.form == Form::Nameless || (claim.form == Form::Yields && !claim.is_to_everyone());
    if !is_weak || claim.ip.is_unspecified() {
        return Some(claim);
    }
    let limits = &cx.network.settings.thresholds;
    let Some(address) = cx.network.table.address_mut(key) else {
        return (claim.is_reply && cx.requests.is_wanted(key)).then_some(claim);
    };
    let is_answer = cx.requests.behind(address.request, at, &claim, limits).is_some();
    let is_known = address.binding(claim.mac).is_some();
    if is_answer && (is_known || claim.form == Form::Yields) {
        return Some(claim);
    }
    address.binding_mut(claim.mac).into_iter().for_each(|binding| count(binding, at, &claim));
    None
}

/// Hosts drop a router on anyone's word. A MAC that takes the address over is judged for that.
fn as_withdrawal(network: &Network, at: FrameMeta, claim: &Claim) -> Option<Claim> {
    let router = network.default_router(at, claim.ip).filter(|_| claim.denies_routing)?;
    let sender = claim.sender();
    let takes_over =
        claim.is_reply && claim.form != Form::Nameless && Some(claim.mac) != router.id.mac;
    let is_the_router = network.providers.has_advertised(at, claim.ip, sender)
        || sender.is_shared_for(claim.ip)
        || network.records.advertised(at, sender, network.limits()).is_some();
    (!takes_over && !is_the_router).then(|| usurpation(claim.ip, sender, Form::Withdrawal))
}

/// Hosts heed a redirect only from their router, so a forger must send it in the router's name.
pub fn take_redirect(cx: &mut Context, rules: &mut Rules, at: FrameMeta, redirect: &Redirect) {
    let (network, Redirect { ip, mac, victim, .. }) = (&cx.network, *redirect);
    let is_its_own = network.providers.has_advertised(at, ip, mac)
        || network.records.advertised(at, mac, network.limits()).is_some();
    let is_anothers = network.holder(at.key(ip)).is_some_and(|holder| holder.mac != mac);
    if is_anothers && !is_its_own && network.routers.is_gateway(at.key(ip)) {
        let claim = Claim { target: victim, ..usurpation(ip, mac, Form::Redirect) };
        intake::take_unusual(cx, rules, at, claim, Default::default());
    } else if redirect.is_to_itself && !is_its_own {
        providers::report_self_redirect(cx, at, redirect);
    }
}

/// Whether a new address only replaces a temporary one. The oldest of those leave the table.
pub fn rotate_temporaries(network: &mut Network, at: FrameMeta, claim: &Claim) -> bool {
    let prefix = claim.ip.usual_subnet();
    let Some(station) = network.table.station(at.segment, claim.mac) else { return false };
    let is_fellow = |ip: &&Ip| **ip != claim.ip && ip.looks_temporary() && ip.is_in(&prefix);
    let fellows = station.addresses.iter().filter(is_fellow).take(2 * KEPT_TEMPORARIES);
    let fellows: Vec<_> = fellows
        .filter_map(|ip| {
            Some((*ip, network.table.address(at.key(*ip)).filter(|address| !address.has_case)?))
        })
        .filter_map(|(ip, address)| {
            address.binding(claim.mac).map(|own| (own.last_seen, own.first_seen, ip))
        })
        .collect();
    let life = network.limits().temporary_life.clone();
    let replaces = fellows.iter().any(|(_, first, _)| !first.within(life.start, at.time));
    if let Some(&(last, _, ip)) = fellows.iter().min()
        && fellows.len() >= KEPT_TEMPORARIES
        && !last.within(life.end, at.time)
    {
        network.save_span(at.key(ip), claim.mac);
        network.table.remove(at.key(ip), claim.mac);
    }
    replaces
}

fn usurpation(ip: Ip, mac: Mac, form: Form) -> Claim {
    Claim {
        ip,
        mac,
        target: ip,
        is_reply: true,
        audience: Audience::Everyone,
        sent_by: None,
        form,
        denies_routing: false,
    }
}
