use super::*;
use crate::support::node::{SOLICITED, delivered_to};

#[test]
fn a_quiet_link() {
    vary(EVERYWHERE, |lan| _ = Link::lives(lan, 600.0), at_most(&[]));
}

#[test]
fn a_card_is_replaced() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 200.0);
        let [old, new] = [link.server[1], link.other[1]].map(|host| host.at(in_prefix(1, 0x8080)));
        lan.every(20.0, 5.0, 60.0)
            .into_iter()
            .for_each(|time| resolve(lan, time, link.client[1], &[old]));
        lan.send(70.0, new.probes());
        if lan.pick("announces", &[true, false]) {
            repeat(lan, &new.announces(), 1.0, 71.0, 73.5);
        }
        lan.every(20.0, 75.0, 200.0)
            .into_iter()
            .for_each(|time| resolve(lan, time, link.client[1], &[new]));
    };
    vary(EVERYWHERE, story, at_most(&["mac_changed"]));
}

#[test]
fn a_proxy_or_anycast_answers_beside_the_holders() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 200.0);
        for (round, holder) in
            [link.server[1], link.other[1], link.server[0]].into_iter().cycle().take(18).enumerate()
        {
            let (time, proxy) = (10.0 + 10.0 * round as f64, Node { ip: holder.ip, ..link.router });
            resolve(lan, time, link.client[1], &[holder]);
            let delay = lan.between(0.0, 0.8);
            lan.send(time + delay, proxy.advertises_to(link.client[1], SOLICITED));
        }
    };
    vary(EVERYWHERE, story, at_most(&["ip_conflict"]));
}

#[test]
fn a_service_address_fails_over_without_the_router_flag() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 300.0);
        let nodes = [link.server[1], link.other[1]].map(|host| host.at(in_prefix(1, 0x8080)));
        for (turn, node) in nodes.into_iter().cycle().take(3).enumerate() {
            let start = 10.0 + 90.0 * turn as f64;
            [0.0, 5.0].into_iter().for_each(|pause| {
                repeat(lan, &node.announces(), 0.001, start + pause, start + pause + 0.005)
            });
            lan.every(25.0, start + 1.0, start + 89.0)
                .into_iter()
                .for_each(|time| resolve(lan, time, link.client[1], &[node]));
        }
    };
    vary(EVERYWHERE, story, at_most(&["mac_changed"]));
}

#[test]
fn wifi_sends_every_group_message_to_the_card() {
    let story = |lan: &mut Lan| {
        let (link, card) = (Link::of(lan), lan.client.mac);
        repeat(lan, &delivered_to(card, link.router.offers(Offer::of_prefix(1))), 3.0, 0.0, 60.0);
        for (turn, node) in [link.server, link.other].concat().into_iter().enumerate() {
            let start = 5.0 + 8.0 * turn as f64;
            lan.send(start, delivered_to(card, node.probes()));
            repeat(lan, &delivered_to(card, node.announces()), 1.0, start + 1.0, start + 3.5);
            resolve(lan, start + 4.0, node, &[link.client[turn % 2]]);
        }
    };
    vary(&[Vantage::ClientPort], story, at_most(&[]));
}

#[test]
fn a_router_redirects_and_shuts_down() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        repeat(lan, &link.router.redirects(link.client[1], link.server[0]), 5.0, 20.0, 40.0);
        // A static next hop never advertises.
        repeat(lan, &link.other[0].redirects(link.client[1], link.router), 5.0, 20.0, 40.0);
        advertise(lan, link.router, Offer::NOTHING, 1.0, 61.0, 64.0);
    };
    vary(EVERYWHERE, story, at_most(&[]));
}
