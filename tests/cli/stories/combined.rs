//! Every harmless set-up at the gateway's address, by itself and under every style of attack.

use super::lan::*;
use super::*;
use crate::support::frames::*;

pub(super) const END: f64 = 240.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Attack {
    Replies,
    UnicastRequests,
    Announcements,
    BothWays,
    /// It sends the request in the victim's name too, as Cain does.
    RequestAndReply,
    MadeUpMac,
    /// It is heard before any honest claimant.
    FromTheStart,
}

pub(super) const ATTACKS: &[Attack] = &[
    Attack::Replies,
    Attack::UnicastRequests,
    Attack::Announcements,
    Attack::BothWays,
    Attack::RequestAndReply,
    Attack::MadeUpMac,
    Attack::FromTheStart,
];

/// Returns the time at which it begins.
pub(super) fn attack(lan: &mut Lan) -> f64 {
    let (style, period) = (lan.in_turn("attack", ATTACKS), lan.pick("period", &[1.0, 2.0, 5.0]));
    let (gateway, client) = (lan.gateway, lan.client);
    let [as_gateway, as_client] = [gateway, client].map(|host| lan.other.posing_as(host));
    let made_up = Host { mac: [0x02, 0xde, 0xad, 0xbe, 0xef, 1], ..gateway };
    let frames = match style {
        Attack::Replies | Attack::FromTheStart => vec![as_gateway.replies_to(client)],
        Attack::UnicastRequests => vec![as_gateway.polls(client), client.replies_to(as_gateway)],
        Attack::Announcements => vec![as_gateway.announces_by_reply()],
        Attack::BothWays => vec![as_gateway.replies_to(client), as_client.replies_to(gateway)],
        Attack::RequestAndReply => vec![
            as_client.polls(gateway),
            as_gateway.replies_to(client),
            as_gateway.polls(client),
            as_client.replies_to(gateway),
        ],
        Attack::MadeUpMac => vec![sent_by(lan.other, made_up.replies_to(client))],
    };
    let start =
        if matches!(style, Attack::FromTheStart) { -20.0 } else { lan.between(90.0, 120.0) };
    introduce(lan, start - 2.0);
    for time in lan.every(period, start, END) {
        for (place, frame) in (0..).zip(&frames) {
            lan.send(time + 0.001 * f64::from(place), frame.clone());
        }
    }
    start
}

fn accusations(events: &[Value]) -> impl Iterator<Item = &Value> {
    events.iter().filter(|event| event["kind"].as_str().unwrap().ends_with("spoofing"))
}

fn names_the_forger_alone(lan: &Lan, events: &[Value], bindings: &[Value]) -> Option<String> {
    let forged = json!({"ip": lan.gateway.ip, "mac": lan.other.mac_text()});
    let is_named =
        accusations(events).any(|event| has(event, &forged) && event["severity"] != "notice");
    let blames_another = accusations(events).any(|event| event["mac"] != forged["mac"]);
    let is_current =
        bindings.iter().any(|binding| has(binding, &forged) && binding["current"] == true);
    (!is_named || blames_another || is_current).then(|| summary(events))
}

fn accuses_nobody(_: &Lan, events: &[Value], _: &[Value]) -> Option<String> {
    accusations(events).next().map(describe)
}

fn hides_no_forger(set_up: impl Fn(&mut Lan)) {
    let alone = |lan: &mut Lan| {
        lan.chatter(20.0, 0.3, END);
        set_up(lan);
    };
    vary(MIRRORS, alone, accuses_nobody);
    let attacked = |lan: &mut Lan| {
        alone(lan);
        attack(lan);
    };
    vary(MIRRORS, attacked, names_the_forger_alone);
}

/// A card that is not the attacker's, and that card with the gateway's address.
fn second_card(lan: &Lan) -> [Host; 2] {
    [host(251), host(251).posing_as(lan.gateway)]
}

fn resolve_often(lan: &mut Lan, asker: Host, holders: &[Host]) {
    let first = lan.between(0.0, 8.0);
    lan.every(12.0, first, END).into_iter().for_each(|time| lan.resolve(time, asker, holders));
}

#[test]
fn a_plain_host() {
    hides_no_forger(|lan| lan.life(&[lan.gateway], 12.0, 0.0, END));
}

#[test]
fn a_bond() {
    hides_no_forger(|lan| {
        let served = [(second_card(lan)[1], lan.client), (lan.gateway, lan.bystander)];
        for time in lan.every(30.0, 3.0, END) {
            lan.resolve(time, lan.gateway, &[host(252)]);
            for (card, client) in served {
                lan.send(time + 2.1, card.replies_to(client));
            }
        }
        served.into_iter().for_each(|(card, client)| resolve_often(lan, client, &[card]));
    });
}

#[test]
fn a_proxy_beside_the_holder() {
    hides_no_forger(|lan| {
        let [proxy, _] = second_card(lan);
        for holder in [lan.gateway, stranger(1), stranger(2), stranger(3)] {
            resolve_often(lan, lan.bystander, &[holder, proxy.posing_as(holder)]);
        }
    });
}

#[test]
fn a_holder_that_is_a_proxy_for_others() {
    hides_no_forger(|lan| {
        resolve_often(lan, lan.bystander, &[lan.gateway]);
        for holder in (1..5).map(stranger) {
            resolve_often(lan, lan.client, &[holder, lan.gateway.posing_as(holder)]);
        }
    });
}

#[test]
fn flux() {
    hides_no_forger(|lan| {
        let [card, as_gateway] = second_card(lan);
        resolve_often(lan, lan.bystander, &[lan.gateway, as_gateway]);
        resolve_often(lan, lan.bystander, &[card, lan.gateway.posing_as(card)]);
    });
}

#[test]
fn a_conflict() {
    hides_no_forger(|lan| lan.life(&[lan.gateway, second_card(lan)[1]], 12.0, 0.0, END));
}

#[test]
fn a_split_brain() {
    hides_no_forger(|lan| {
        let [backup, as_gateway] = second_card(lan);
        for router in [lan.gateway.posing_as(host(252)), backup] {
            resolve_often(lan, router, &[lan.bystander]);
            for time in lan.every(1.0, 0.0, END) {
                lan.send(time, router.advertises(lan.gateway.ip));
            }
        }
        resolve_often(lan, lan.bystander, &[lan.gateway, as_gateway]);
    });
}

#[test]
fn a_virtual_router_and_its_member() {
    hides_no_forger(|lan| {
        let shared = Host { mac: [0, 0, 0x5e, 0, 1, 7], ..lan.gateway };
        resolve_often(lan, lan.bystander, &[shared]);
        for (number, time) in (1..).zip(lan.every(15.0, 2.0, END)) {
            lan.resolve(time, lan.gateway, &[stranger(number)]);
        }
    });
}

#[test]
fn a_bridged_guest() {
    hides_no_forger(|lan| {
        let [own, repeater] = second_card(lan);
        resolve_often(lan, own, &[lan.bystander]);
        for time in lan.every(20.0, 9.0, END) {
            lan.send(time, lan.gateway.asks_for(lan.bystander));
            lan.send(time + 0.0002, repeater.asks_for(lan.bystander));
            lan.resolve(time + 5.0, lan.bystander, &[lan.gateway, repeater]);
        }
    });
}

#[test]
fn a_failover() {
    hides_no_forger(|lan| {
        let ([own, backup], at) = (second_card(lan), lan.pick("fails over at", &[60.0, 150.0]));
        resolve_often(lan, own, &[lan.bystander]);
        lan.life(&[lan.gateway], 12.0, 0.0, at - 1.0);
        (0..5).for_each(|again| lan.send(at + f64::from(again), backup.announces()));
        lan.life(&[backup], 12.0, at + 0.1, END);
    });
}
