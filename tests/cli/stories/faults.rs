//! Faults that deserve a warning, and are no attack.

use serde_json::{Value, json};

use super::lan::*;
use super::*;
use crate::support::frames::*;

#[test]
fn two_machines_with_one_address() {
    let story = |lan: &mut Lan| {
        establish(lan);
        let (newcomer, period) =
            (lan.other.posing_as(lan.gateway), lan.pick("period", &[1.5, 8.0, 30.0, 60.0]));
        if lan.pick("own address", &[true, false]) {
            introduce(lan, 5.0);
        }
        for announcement in 0..lan.pick("announcements", &[0, 1, 3]) {
            lan.send(10.0 + f64::from(announcement), newcomer.announces());
        }
        lan.life(&[lan.gateway, newcomer], period, 10.0, 10.0 + 12.0 * period);
    };
    vary(
        &[ANY, EVERY_PORT].concat(),
        story,
        only(json!({"kind": "ip_conflict"}), &["both_answer", "take_turns"]),
    );
}

#[test]
fn two_machines_that_defend_one_address() {
    let story = |lan: &mut Lan| {
        establish(lan);
        let (period, reaction) =
            (lan.pick("period", &[1.0, 2.0, 10.0]), lan.pick("reaction", &[0.001, 0.1, 0.4]));
        for time in lan.every(period, 10.0, 10.0 + 12.0 * period) {
            lan.send(time, lan.other.posing_as(lan.gateway).announces());
            lan.send(time + reaction, lan.gateway.announces_by_reply());
        }
    };
    vary(ANY, story, only(json!({"kind": "ip_conflict"}), &["defended", "take_turns"]));
}

#[test]
fn a_machine_that_gives_up_a_disputed_address_for_another() {
    let story = |lan: &mut Lan| {
        let (period, newcomer) =
            (lan.pick("period", &[1.0, 2.0]), lan.other.posing_as(lan.gateway));
        lan.send(1.0, lan.gateway.announces());
        for time in lan.every(period, 10.0, 10.0 + 15.0 * period) {
            lan.send(time, newcomer.announces());
            lan.send(time + 0.001, lan.gateway.announces_by_reply());
        }
        lan.send(45.0, lan.other.announces());
        lan.resolve(45.5, lan.other, &[lan.gateway]);
        lan.life(&[lan.gateway], 8.0, 50.0, 120.0);
    };
    vary(ANY, story, only(json!({"kind": "ip_conflict"}), &["defended", "take_turns"]));
}

#[test]
fn one_host_whose_cards_answer_for_each_other() {
    let story = |lan: &mut Lan| {
        let cards = [lan.gateway, lan.other, host(251)];
        let cards = &cards[..lan.pick("cards", &[2, 3])];
        let period = lan.pick("period", &[1.5, 8.0, 40.0]);
        for &address in cards {
            let holders: Vec<Host> = cards.iter().map(|card| card.posing_as(address)).collect();
            let first = lan.between(0.0, period);
            for time in lan.every(period, first, 10.0 * period) {
                lan.resolve(time, lan.client, &holders);
                if lan.rng.bool() {
                    lan.poll(time + period / 3.0, holders[0], lan.client);
                }
            }
        }
    };
    vary(TWO_WAY, story, only(json!({"kind": "arp_flux"}), &["share_addresses"]));
}

#[test]
fn sweeps_at_any_speed_and_in_any_order() {
    let story = |lan: &mut Lan| {
        establish(lan);
        let (gap, size) =
            (lan.pick("gap", &[0.0005, 0.02, 0.4, 5.0]), lan.pick("size", &[62, 254]));
        let mut targets: Vec<u8> = (1..=size).collect();
        if (gap < 1.0 || size > 200) && lan.pick("shuffled", &[true, false]) {
            lan.rng.shuffle(&mut targets);
        }
        for (step, target) in (0..).zip(targets) {
            lan.send(10.0 + f64::from(step) * gap, lan.other.asks_for(host(target)));
        }
    };
    vary(ANY, story, only(json!({"kind": "scan"}), &[]));
}

#[test]
fn a_loop_at_any_rate() {
    let story = |lan: &mut Lan| {
        let start = lan.pick("start", &[0.0, 5.0, 100.0]);
        lan.life(&[lan.gateway], 3.0, 0.0, start + 1.0);
        let rate = lan.pick("rate", &[300.0, 1000.0, 20_000.0]);
        for step in 0..2000 {
            lan.send(start + f64::from(step) / rate, lan.bystander.asks_for(lan.gateway));
        }
    };
    vary(ANY, story, only(json!({"kind": "storm"}), &[]));
}

#[test]
fn an_old_cluster_leader_that_keeps_the_service_address() {
    let story = |lan: &mut Lan| {
        let (old, new) = (lan.gateway, lan.other.posing_as(lan.gateway));
        for time in lan.every(20.0, 0.0, 300.0) {
            lan.resolve(time, old.posing_as(host(251)), &[lan.client]);
            lan.resolve(time + 1.0, lan.other, &[lan.client]);
        }
        let heard_from = lan.pick("the old leader announces from", &[0.0, 60.0]);
        for (leader, start, end) in [(old, heard_from, 60.0), (new, 65.0, 300.0)] {
            for time in lan.every(3.0, start, end) {
                lan.send(time, leader.announces_by_reply());
            }
        }
        for time in lan.every(15.0, 70.0, 300.0) {
            lan.resolve(time, lan.client, &[old, new]);
        }
    };
    let views = [Vantage::Mirror, Vantage::ClientPort, Vantage::GatewayPort];
    vary(&views, story, only(json!({"kind": "ip_conflict"}), &["both_answer", "take_turns"]));
}

#[test]
fn split_brain_from_any_port() {
    let story = |lan: &mut Lan| {
        let shared = host(252);
        for (router, start) in [(lan.gateway, 0.0), (lan.other, 20.0)] {
            for time in lan.every(1.0, start, 120.0) {
                lan.send(time, router.advertises(shared.ip));
            }
            for time in [start + 0.01, start + 5.0] {
                (0..5).for_each(|_| lan.send(time, router.posing_as(shared).announces()));
            }
        }
        let period = lan.pick("period", &[3.0, 40.0]);
        lan.life(
            &[lan.gateway.posing_as(shared), lan.other.posing_as(shared)],
            period,
            21.0,
            120.0,
        );
    };
    let split = json!({"kind": "ip_conflict", "cause": "split_brain"});
    vary(&[ANY, EVERY_PORT].concat(), story, only(split, &["both_advertise"]));
}

#[test]
fn a_firewall_that_answers_for_everyone() {
    let story = |lan: &mut Lan| {
        let delay = lan.pick("delay", &[0.0, 0.001, 0.5]);
        for (step, time) in (0..).zip(lan.every(7.0, 0.0, 400.0)) {
            let holder = stranger(1 + step % 9);
            lan.resolve(time, lan.client, &[holder]);
            lan.send(time + delay, lan.gateway.posing_as(holder).replies_to(lan.client));
        }
    };
    let proxy = json!({"kind": "ip_conflict", "cause": "proxy"});
    vary(TWO_WAY, story, only(proxy, &["answers_beside_many"]));
}

#[test]
fn separate_nodes_that_share_service_addresses_are_not_one_host() {
    let story = |lan: &mut Lan| {
        let nodes = [lan.gateway, lan.other];
        let (period, start) =
            (lan.pick("period", &[5.0, 40.0]), lan.pick("own addresses from", &[0.0, 90.0]));
        for time in lan.every(period, 0.0, 300.0) {
            for (offset, service) in [(0.5, host(252)), (1.0, host(253))] {
                lan.resolve(time + offset, lan.client, &nodes.map(|node| node.posing_as(service)));
            }
            for node in nodes.into_iter().filter(|_| time >= start) {
                lan.resolve(time + 2.0, lan.client, &[node]);
            }
        }
    };
    vary(TWO_WAY, story, |_: &Lan, events: &[Value], _: &[Value]| {
        let alarms: Vec<_> = events.iter().filter(|event| event["severity"] != "notice").collect();
        let is_one_conflict = |alarm: &&Value| {
            has(alarm, &json!({"kind": "ip_conflict", "incident": alarms[0]["incident"]}))
                && decided_by(alarm, &["both_answer"]).is_none()
        };
        (alarms.len() != 2 || !alarms.iter().all(is_one_conflict)).then(|| summary(events))
    });
}

#[test]
fn a_host_whose_probes_are_refused() {
    let story = |lan: &mut Lan| {
        establish(lan);
        let (holder, prober) = (host(252), Host { ip: [0; 4].into(), ..lan.other });
        let is_leased = lan.pick("leased", &[true, false]);
        for time in lan.every(12.0, 10.0, 100.0) {
            if is_leased {
                lan.send(time - 0.5, lan.gateway.leases(lan.other.posing_as(holder), b"laptop"));
            }
            lan.resolve(time, prober, &[holder]);
        }
    };
    let refused = json!({"kind": "ip_conflict", "cause": "probe_refused"});
    vary(&[Vantage::Mirror, Vantage::OtherPort], story, only(refused, &["probe_refused"]));
}

#[test]
fn a_sweep_that_wifi_has_made_unicast() {
    let story = |lan: &mut Lan| {
        let gap = lan.pick("gap", &[0.002, 0.2]);
        for step in 0..200 {
            let readdressed = Host { mac: lan.client.mac, ..stranger(step + 1) };
            lan.send(f64::from(step) * gap, lan.other.polls(readdressed));
        }
    };
    vary(&[Vantage::ClientPort], story, only(json!({"kind": "scan"}), &[]));
}

#[test]
fn a_sweeper_whose_targets_ask_back_is_no_router() {
    let story = |lan: &mut Lan| {
        for step in 0..250 {
            let (time, target) = (f64::from(step) * 0.01, stranger(step + 1));
            (0..3).for_each(|_| lan.send(time, lan.other.asks_for(target)));
            if step % 10 == 0 {
                lan.send(time + 0.05, target.asks_for(lan.other));
            }
        }
    };
    vary(EVERY_PORT, story, only(json!({"kind": "scan"}), &[]));
}
