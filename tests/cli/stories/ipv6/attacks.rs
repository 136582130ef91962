use serde_json::json;

use super::super::lan::{ANY, TWO_WAY};
use super::super::only;
use super::*;
use crate::support::frames::{sent_by, stranger};
use crate::support::node::{OVERRIDE, SOLICITED, delivered_to};

const CERTAIN: &[&str] = &["spoofing"];
const AT_LEAST_SUSPECTED: &[&str] = &["spoofing", "suspected_spoofing"];
const IN_PRIVATE: &[&str] =
    &["displaces_owner", "overrides_unasked", "derived_from_owner", "repeats_unasked"];

fn posing(link: &Link, victim: Node) -> Node {
    Node { mac: link.other[0].mac, ..victim }
}

#[test]
fn forged_advertisements_to_one_host() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 90.0);
        let (target, flags) =
            (lan.pick("target", &[0, 1]), lan.pick("flags", &[OVERRIDE, OVERRIDE | SOLICITED]));
        let forged = posing(&link, [link.router, link.server[1]][target]);
        let period = lan.pick("period", &[1.0, 2.0, 5.0]);
        repeat(lan, &forged.advertises_to(link.client[target], flags), period, 20.0, 90.0);
    };
    vary(TWO_WAY, story, blames_other(CERTAIN, IN_PRIVATE));
}

#[test]
fn an_announcement_in_a_frame_to_one_card() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 90.0);
        let forged = delivered_to(lan.client.mac, posing(&link, link.router).announces());
        repeat(lan, &forged, 2.0, 20.0, 90.0);
    };
    vary(TWO_WAY, story, blames_other(CERTAIN, IN_PRIVATE));
}

#[test]
fn announcements_to_everyone_against_a_router_that_lives() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 120.0);
        repeat(lan, &posing(&link, link.router).announces(), 5.0, 20.0, 120.0);
    };
    vary(ANY, story, blames_other(AT_LEAST_SUSPECTED, &["insists", "derived_from_owner"]));
}

#[test]
fn solicitations_in_the_routers_name() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 90.0);
        let forged = posing(&link, link.router);
        for time in lan.every(2.0, 20.0, 90.0) {
            lan.send(time, forged.polls(link.client[0]));
            lan.send(time + 0.001, link.client[0].confirms(forged));
        }
    };
    vary(TWO_WAY, story, blames_other(CERTAIN, &["displaces_owner", "pesters"]));
}

#[test]
fn a_man_in_the_middle() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        for (claimed, to) in [(link.server[1], link.client[1]), (link.client[1], link.server[1])] {
            repeat(lan, &posing(&link, claimed).answers(to), 5.0, 20.0, 60.0);
        }
    };
    vary(&[Vantage::Mirror], story, blames_other(CERTAIN, &["claims_both_ends"]));
}

#[test]
fn a_parasite_answers_every_solicitation() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        for (round, holder) in
            [link.router, link.server[1], link.server[0]].into_iter().cycle().take(9).enumerate()
        {
            let (time, forged) = (20.0 + 4.0 * round as f64, posing(&link, holder));
            resolve(lan, time, link.client[1], &[holder, forged]);
            (1..3).for_each(|again| {
                lan.send(
                    time + 0.02 + 0.001 * f64::from(again),
                    forged.advertises_to(link.client[1], OVERRIDE),
                )
            });
        }
    };
    vary(
        TWO_WAY,
        story,
        blames_other(
            CERTAIN,
            &["overrides_unasked", "displaces_owner", "derived_from_owner", "known_forger"],
        ),
    );
}

#[test]
fn a_router_withdrawn_in_its_name() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 90.0);
        let no_router = Node { role: 0, ..link.router };
        let forged = match lan
            .pick("by", &["its own MAC", "the router's MAC", "an announcement", "a confirmation"])
        {
            "its own MAC" => posing(&link, link.router).offers(Offer::NOTHING),
            "the router's MAC" => sent_by(lan.other, link.router.offers(Offer::NOTHING)),
            "an announcement" => sent_by(lan.other, no_router.announces()),
            _ => posing(&link, no_router).confirms(link.client[0]),
        };
        repeat(lan, &forged, 3.0, 20.0, 90.0);
    };
    vary(ANY, story, blames_other(CERTAIN, &["withdraws_router"]));
}

#[test]
fn a_redirect_in_the_routers_name() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        repeat(
            lan,
            &posing(&link, link.router).redirects(link.client[1], link.other[0]),
            5.0,
            20.0,
            40.0,
        );
    };
    vary(ANY, story, blames_other(CERTAIN, &["redirects_as_router"]));
}

#[test]
fn every_address_is_denied() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        let (by_probe, victims) =
            (lan.pick("by probe", &[false, true]), lan.pick("victims", &[1, 8]));
        for attempt in 0..8 {
            let (time, ip) = (20.0 + f64::from(attempt), in_prefix(1, lan.rng.u64(..)));
            let denier = Node { mac: stranger(lan.rng.u32(..)).mac, ..link.other[0].at(ip) };
            lan.send(time, stranger(attempt % victims).link_local().at(ip).probes());
            lan.send(time + 0.002, if by_probe { denier.probes() } else { denier.announces() });
        }
    };
    vary(
        EVERYWHERE,
        story,
        only(json!({"kind": "address_denial", "mac": null}), &["keeps_refusing"]),
    );
}

#[test]
fn a_sweep_of_a_prefix() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 60.0);
        for step in 0..200_u32 {
            let target = link.server[1].at(in_prefix(1, 0x1000 + u64::from(step)));
            lan.send(20.0 + 0.05 * f64::from(step), link.other[1].solicits(target));
        }
    };
    vary(EVERYWHERE, story, only(json!({"kind": "scan"}), &[]));
}

#[test]
fn two_hosts_with_one_address_are_a_conflict() {
    let story = |lan: &mut Lan| {
        let link = Link::lives(lan, 200.0);
        let holders = [link.server[1], link.other[1]].map(|host| host.at(in_prefix(1, 0x8080)));
        lan.every(20.0, 10.0, 200.0)
            .into_iter()
            .for_each(|time| resolve(lan, time, link.client[1], &holders));
    };
    vary(TWO_WAY, story, only(json!({"kind": "ip_conflict", "cause": null}), &["both_answer"]));
}
