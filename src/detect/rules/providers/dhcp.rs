//! Taking in DHCP and DHCPv6: who serves, and what an honest server's leases teach.

use std::time::Duration;

use ipnet::IpNet;

use super::lost_gateway::check_gateway;
use super::{find_or_add, judge_speaker};
use crate::detect::network::{Client, Provider, ProviderId, Role};
use crate::detect::{Context, FrameMeta, Topic, taken_address};
use crate::model::{Ip, Mac, OfferInForce, Term, Terms};
use crate::wire::dhcp::{Action, Dhcp};

/// For how long a client's request vouches for its server's subnet.
const HEARSAY_LIFE: Duration = Duration::from_hours(1);

/// Returns whether the message is believed, which a rogue's is not. `ends_search` is true if its
/// client had been looking for a server until now.
pub fn take_dhcp(cx: &mut Context, at: FrameMeta, dhcp: &Dhcp, ends_search: bool) -> bool {
    let Some(server) = &dhcp.server else { return true };
    let client = match dhcp.action {
        Action::Offered(ip) => Some((ip, false)),
        _ => taken_address(&dhcp.action).map(|ip| (ip, true)),
    };
    let client = client.filter(|(ip, _)| ip.is_unicast());
    let client =
        client.map(|(ip, has_taken)| Client { mac: dhcp.client, ip, time: at.time, has_taken });
    let role = if server.id.is_v6() { Role::Dhcpv6 } else { Role::Dhcp };
    let id = ProviderId { role, ip: server.id, mac: server.card };
    if id.mac.is_some_and(|mac| !mac.is_a_card()) {
        return true;
    }
    let place = match (&server.terms, client) {
        _ if dhcp.action == Action::Refused => hear_refusal(cx, at, id, dhcp.client),
        (Some(terms), _) => hear_offer(cx, at, id, terms, server.is_relayed),
        (None, Some(client)) => hear_choice(cx, at, id, client),
        (None, None) => None,
    };
    let Some(place) = place else { return server.terms.is_none() };
    let provider = &mut cx.network.providers.on_mut(at.segment)[place];
    client.into_iter().for_each(|client| provider.serve(client));
    provider.was_chosen_here |= ends_search;
    if let (Some(terms), Some(client), Role::Dhcp) = (&server.terms, client, role) {
        check_gateway(cx, at, place, terms, client);
    }
    judge_speaker(cx, at, place) || cx.network.settings.ignores(id.ip)
}

fn hear_offer(
    cx: &mut Context,
    at: FrameMeta,
    id: ProviderId,
    terms: &Terms,
    is_relayed: bool,
) -> Option<usize> {
    let all = cx.network.providers.on_mut(at.segment);
    if let Some(rumoured) = all.iter_mut().find(|known| known.is_hearsay && is_named(known, id)) {
        (rumoured.id, rumoured.is_hearsay, rumoured.in_force) =
            (id, false, OfferInForce::default());
    }
    let place = find_or_add(cx, at, id).ok()?;
    let server = &mut cx.network.providers.on_mut(at.segment)[place];
    server.is_relayed = is_relayed;
    server.hear(at, terms);
    Some(place)
}

/// A refusal goes to everyone, so it shows a server whose offers may be out of sight.
fn hear_refusal(cx: &mut Context, at: FrameMeta, id: ProviderId, client: Mac) -> Option<usize> {
    let wish = cx.network.records.of(at.segment, client)?.lease.filter(|wish| {
        !wish.ip.is_v6() && wish.last.within(cx.network.limits().dhcp_exchange, at.time)
    })?;
    let is_it = |known: &Provider| known.id == id || (known.is_hearsay && is_named(known, id));
    let known = cx.network.providers.on(at.segment).iter().position(is_it);
    let place = known.or_else(|| find_or_add(cx, at, id).ok())?;
    let server = &mut cx.network.providers.on_mut(at.segment)[place];
    server.is_hearsay |= known.is_none();
    server.hear(at, &Terms::default());
    server.refuse(client, wish.ip);
    Some(place)
}

/// A switch port shows no offer to another host, but that host's request goes to everyone and
/// names the server that it chose.
fn hear_choice(cx: &mut Context, at: FrameMeta, id: ProviderId, client: Client) -> Option<usize> {
    let all = cx.network.providers.on(at.segment);
    let made_the_offer = |place: &usize| {
        all[*place].clients.iter().any(|its| (its.mac, its.ip) == (client.mac, client.ip))
    };
    let named =
        (0..all.len()).rev().filter(|place| is_named(&all[*place], id)).max_by_key(made_the_offer);
    let place = match named {
        Some(place) if !all[place].is_hearsay => return Some(place),
        Some(place) => place,
        // A DUID need not name a card of this link, but a link-local lease gives mitm6 away.
        None if id.role == Role::Dhcpv6 && !client.ip.is_link_local() => return None,
        None => find_or_add(cx, at, id).ok()?,
    };
    // A server far from the address that it leases is behind a relay, where subnets are often large.
    let is_relayed = id.role == Role::Dhcp && !id.ip.is_in(&client.ip.usual_subnet());
    let subnet = match is_relayed {
        true => IpNet::new_assert(client.ip.into(), 16).trunc(),
        false => client.ip.usual_subnet(),
    };
    let server = &mut cx.network.providers.on_mut(at.segment)[place];
    (server.is_hearsay, server.is_relayed) = (true, is_relayed);
    server
        .hear(at, &Terms { items: vec![(Term::Prefix(subnet), HEARSAY_LIFE)], ..Terms::default() });
    Some(place)
}

/// Gives a server that only clients have named the MAC of its address, once that is heard. Returns
/// the topic under which it was accused until then.
pub fn identify_server(cx: &mut Context, at: FrameMeta, place: usize) -> Option<Topic> {
    let id = Some(cx.network.providers.on(at.segment)[place].id).filter(|id| id.mac.is_none())?;
    let mac = cx.network.holder(at.key(id.ip))?.mac;
    let server = &mut cx.network.providers.on_mut(at.segment)[place];
    server.id.mac = Some(mac);
    server.accused.take().map(|_| id.topic())
}

/// Takes back what a rogue's leases taught, but for what an honest server or this host says too.
pub fn disbelieve_leases(cx: &mut Context, at: FrameMeta, place: usize) {
    let network = &mut cx.network;
    let all = network.providers.on(at.segment);
    let (rogue, honest) = (&all[place], || all.iter().filter(|other| other.accused.is_none()));
    if rogue.id.role == Role::Router {
        return;
    }
    rogue.takers().for_each(|client| network.leases.forget(at.key(client.ip)));
    let gateways =
        |server: &Provider| [&server.offer.gateways[..], &server.offer.spare_gateways].concat();
    let is_confirmed = |ip: &Ip| honest().any(|other| gateways(other).contains(ip));
    for ip in gateways(rogue).into_iter().filter(|ip| !is_confirmed(ip)) {
        network.routers.unmark_gateway(at.key(ip));
    }
    let state = &mut network.segments[at.segment];
    state.subnets.retain(|subnet| {
        !rogue.offer.prefixes.contains(subnet)
            || state.home.contains(subnet)
            || honest().any(|other| other.offer.prefixes.contains(subnet))
    });
}

/// DHCP names a server by its address, and DHCPv6 by its MAC.
fn is_named(server: &Provider, id: ProviderId) -> bool {
    server.id.role == id.role
        && if id.role == Role::Dhcp { server.id.ip == id.ip } else { server.id.mac == id.mac }
}
