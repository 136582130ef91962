//! Each kind of attack, fault and harmless change, under timings that no recording has.

use serde_json::{Value, json};

use crate::lan::{ANY, Lan, TWO_WAY, Vantage, vary};
use crate::support::frames::{Host, host, sent_by};
use crate::support::has;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    Reply,
    Request,
    BroadcastRequest,
    Announcement,
}

const PERIODS: &[f64] = &[0.3, 1.0, 2.0, 10.0, 30.0];
const ROUNDS: f64 = 20.0;

fn poison(lan: &mut Lan, style: Style, time: f64, forged: Host, victim: Host) {
    let forger = lan.other.posing_as(forged);
    match style {
        Style::Reply => lan.send(time, forger.replies_to(victim)),
        Style::Request => lan.poll(time, forger, victim),
        Style::BroadcastRequest => lan.resolve(time, forger, &[victim]),
        Style::Announcement => lan.send(time, forger.announces_by_reply()),
    }
}

/// The other host shows an address of its own.
fn introduce(lan: &mut Lan, time: f64) {
    for attempt in 0..4 {
        lan.resolve(time + f64::from(attempt) * 0.11, lan.other, &[lan.client]);
    }
}

/// The gateway is heard, in a way that no loss of a few frames can hide.
fn establish(lan: &mut Lan) {
    for round in 0..4 {
        lan.resolve(f64::from(round), lan.client, &[lan.gateway]);
        lan.resolve(f64::from(round) + 0.5, lan.gateway, &[lan.client]);
    }
}

fn describe(event: &Value) -> String {
    format!("{} {} {}", event["severity"], event["kind"], event["message"])
}

fn convicts(lan: &Lan, events: &[Value], bindings: &[Value]) -> Option<String> {
    let (forger, ip) = (lan.other.mac_text(), lan.gateway.ip.to_string());
    if let Some(wrong) = events.iter().find(|event| {
        event["kind"] == "spoofing"
            && (event["mac"] != forger || event["ip"] == lan.other.ip.to_string())
    }) {
        return Some(format!("blames wrongly: {}", describe(wrong)));
    }
    if !events.iter().any(|event| has(event, &json!({"kind": "spoofing", "ip": ip}))) {
        return Some(format!(
            "missed, with {:?}",
            events.iter().map(|event| event["kind"].as_str().unwrap()).collect::<Vec<_>>()
        ));
    }
    let is_current = bindings
        .iter()
        .any(|binding| has(binding, &json!({"ip": ip, "mac": forger, "current": true})));
    let leftover = events.iter().find(|event| {
        event["ip"] == ip
            && ["ip_conflict", "mac_changed"].contains(&event["kind"].as_str().unwrap())
    });
    is_current
        .then(|| "the forger is current".into())
        .or(leftover.map(|event| format!("not replaced: {}", describe(event))))
}

fn stays_calm(_: &Lan, events: &[Value], _: &[Value]) -> Option<String> {
    events.iter().find(|event| event["severity"] != "notice").map(describe)
}

fn only(kind: &'static str) -> impl Fn(&Lan, &[Value], &[Value]) -> Option<String> {
    move |_, events, _| {
        let alarms: Vec<_> = events.iter().filter(|event| event["severity"] != "notice").collect();
        (!matches!(alarms[..], [alarm] if alarm["kind"] == kind))
            .then(|| format!("{:?}", alarms.into_iter().map(describe).collect::<Vec<_>>()))
    }
}

#[test]
fn private_poison_against_an_owner_that_has_fallen_silent() {
    let story = |lan: &mut Lan| {
        establish(lan);
        let (style, period) =
            (lan.pick("style", &[Style::Reply, Style::Request]), lan.pick("period", PERIODS));
        let start = lan.pick("start", &[3.7, 5.0, 60.0, 280.0]);
        if lan.pick("own address", &[true, false]) {
            introduce(lan, start - 1.0);
        }
        for time in lan.every(period, start, start + ROUNDS * period) {
            poison(lan, style, time, lan.gateway, lan.client);
        }
    };
    vary(TWO_WAY, story, convicts);
}

#[test]
fn broadcast_poison_that_leaves_the_owner_nothing_to_say() {
    let story = |lan: &mut Lan| {
        establish(lan);
        introduce(lan, 5.0);
        let (style, period) = (
            lan.pick("style", &[Style::Announcement, Style::BroadcastRequest]),
            lan.pick("period", PERIODS),
        );
        for time in lan.every(period, 8.0, 8.0 + 2.0 * ROUNDS * period) {
            poison(lan, style, time, lan.gateway, lan.client);
        }
    };
    vary(TWO_WAY, story, convicts);
}

#[test]
fn poison_of_any_style_while_the_owner_lives() {
    let story = |lan: &mut Lan| {
        establish(lan);
        let style = lan.pick(
            "style",
            &[Style::Reply, Style::Request, Style::BroadcastRequest, Style::Announcement],
        );
        let period = lan.pick("period", PERIODS);
        let end = 10.0 + (ROUNDS * period).max(40.0);
        if lan.pick("own address", &[true, false]) {
            introduce(lan, 8.0);
        }
        let activity = lan.pick("requests during the attack", &[6.0, 12.0, 25.0]);
        lan.life(&[lan.gateway], (end - 10.0) / activity, 4.0, end);
        for time in lan.every(period, 10.0, end) {
            poison(lan, style, time, lan.gateway, lan.client);
        }
    };
    vary(TWO_WAY, story, convicts);
}

#[test]
fn a_capture_that_begins_in_mid_attack() {
    let story = |lan: &mut Lan| {
        let (style, period) = (
            lan.pick("style", &[Style::Reply, Style::Request, Style::Announcement]),
            lan.pick("period", PERIODS),
        );
        let end = (ROUNDS * period).max(40.0);
        if lan.pick("own address", &[true, false]) {
            introduce(lan, end / 3.0);
        }
        lan.life(&[lan.gateway], end / 10.0, end / 5.0, end);
        for time in lan.every(period, 0.0, end) {
            poison(lan, style, time, lan.gateway, lan.client);
        }
    };
    vary(TWO_WAY, story, convicts);
}

#[test]
fn a_man_in_the_middle_whose_victims_never_speak() {
    let story = |lan: &mut Lan| {
        let (style, period) =
            (lan.pick("style", &[Style::Reply, Style::Request]), lan.pick("period", PERIODS));
        for time in lan.every(period, 0.0, 6.0 * period) {
            let offset = lan.between(0.0, period / 2.0);
            poison(lan, style, time, lan.gateway, lan.client);
            poison(lan, style, time + offset, lan.client, lan.gateway);
        }
    };
    vary(&[Vantage::Mirror, Vantage::DoubleMirror], story, convicts);
}

#[test]
fn restoring_the_true_pairs_blames_no_victim() {
    let story = |lan: &mut Lan| {
        establish(lan);
        introduce(lan, 4.0);
        let (period, is_disguised) =
            (lan.pick("period", PERIODS), lan.pick("under the owner's MAC", &[true, false]));
        let end = 6.0 + 8.0 * period;
        for (forged, victim) in [(lan.gateway, lan.client), (lan.client, lan.gateway)] {
            for time in lan.every(period, 6.0, end) {
                poison(lan, Style::Reply, time, forged, victim);
            }
            for time in lan.every(1.0, end + 1.0, end + 8.0) {
                lan.send(
                    time,
                    sent_by(
                        if is_disguised { forged } else { lan.other },
                        forged.replies_to(victim),
                    ),
                );
            }
        }
        lan.life(&[lan.gateway], 5.0, end + 9.0, end + 30.0);
    };
    vary(TWO_WAY, story, convicts);
}

#[test]
fn a_forged_lease_or_advertisement_excuses_no_poison() {
    let story = |lan: &mut Lan| {
        establish(lan);
        introduce(lan, 4.0);
        let (period, excuse) =
            (lan.pick("period", PERIODS), lan.pick("excuse", &["dhcp", "vrrp", "announcement"]));
        let forger = lan.other.posing_as(lan.gateway);
        lan.send(
            9.0,
            match excuse {
                "dhcp" => Host { mac: lan.other.mac, ..host(253) }.leases(forger, b"gateway"),
                "vrrp" => lan.other.advertises(forger.ip),
                _ => forger.announces(),
            },
        );
        for time in lan.every(period, 10.0, 10.0 + ROUNDS * period) {
            poison(lan, Style::Reply, time, lan.gateway, lan.client);
        }
    };
    vary(TWO_WAY, story, convicts);
}

#[test]
fn poison_on_a_network_whose_gateway_refreshes_its_clients() {
    let story = |lan: &mut Lan| {
        establish(lan);
        if lan.pick("own address", &[true, false]) {
            introduce(lan, 50.0);
        }
        let (refresh, period) =
            (lan.pick("refresh", &[5.0, 20.0, 60.0]), lan.pick("period", &[1.0, 2.0, 10.0, 30.0]));
        for time in lan.every(refresh, 5.0, 700.0) {
            lan.send(time, lan.gateway.replies_to(lan.client));
        }
        for time in lan.every(period, 100.0, 700.0) {
            poison(lan, Style::Reply, time, lan.gateway, lan.client);
        }
    };
    vary(TWO_WAY, story, convicts);
}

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
    vary(ANY, story, only("ip_conflict"));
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
    vary(ANY, story, only("ip_conflict"));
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
    vary(TWO_WAY, story, only("arp_flux"));
}

#[test]
fn an_address_that_is_handed_back_and_forth() {
    let story = |lan: &mut Lan| {
        if lan.pick("own address", &[true, false]) {
            introduce(lan, 0.0);
        }
        let (tenure, period) =
            (lan.pick("tenure", &[12.0, 45.0, 200.0]), lan.pick("period", &[2.0, 10.0, 60.0]));
        let (announcements, gap) =
            lan.pick("announcements", &[(2, 2.0), (5, 0.0), (5, 1.0), (3, 0.2), (u32::MAX, 3.0)]);
        for turn in 0..lan.pick("tenures", &[2, 3, 5]) {
            let holder = if turn % 2 == 0 { lan.gateway } else { lan.other.posing_as(lan.gateway) };
            let (start, end) = (1.0 + f64::from(turn) * tenure, f64::from(turn + 1) * tenure);
            for time in (0..announcements)
                .map(|count| start + f64::from(count) * gap)
                .take_while(|time| *time < end)
            {
                lan.send(time, holder.announces());
            }
            lan.life(&[holder], period, start + 0.01, end);
        }
    };
    vary(ANY, story, stays_calm);
}

#[test]
fn a_failover_that_also_tells_its_peer_directly() {
    let story = |lan: &mut Lan| {
        establish(lan);
        introduce(lan, 5.0);
        let (backup, gap) = (lan.other.posing_as(lan.gateway), lan.pick("gap", &[0.3, 1.0, 2.0]));
        for time in (0..5).map(|repeat| 10.0 + f64::from(repeat) * gap) {
            (0..3).for_each(|_| lan.send(time, backup.announces()));
            lan.send(time + 0.001, backup.replies_to(lan.client));
        }
    };
    vary(ANY, story, stays_calm);
}

#[test]
fn a_machine_that_is_replaced_without_a_word() {
    let story = |lan: &mut Lan| {
        let (period, pause) =
            (lan.pick("period", &[1.5, 10.0, 45.0]), lan.pick("pause", &[0.5, 20.0, 900.0]));
        let refresh = lan.pick("refresh", &[None, None, Some(2.0), Some(30.0)]);
        for generation in 0..lan.pick("generations", &[2, 4]) {
            let holder = Host { mac: [0x02, 0x42, 0, 0, 1, generation], ..lan.gateway };
            let start = f64::from(generation) * (8.0 * period + pause);
            // With an empty cache, its first act is to ask.
            lan.resolve(start, holder, &[lan.client]);
            lan.life(&[holder], period, start, start + 8.0 * period);
            for time in refresh
                .map(|refresh| lan.every(refresh, start + 0.5, start + 8.0 * period))
                .unwrap_or_default()
            {
                lan.send(time, holder.replies_to(lan.client));
            }
        }
    };
    vary(ANY, story, stays_calm);
}

#[test]
fn a_laptop_and_its_sleep_proxy() {
    let story = |lan: &mut Lan| {
        introduce(lan, 0.0);
        let (nap, laptop_announces) =
            (lan.pick("nap", &[25.0, 90.0, 600.0]), lan.pick("laptop announces", &[true, false]));
        for turn in 0..8 {
            let holder = if turn % 2 == 0 { lan.gateway } else { lan.other.posing_as(lan.gateway) };
            let start = 1.0 + f64::from(turn) * nap;
            for repeat in (0..4).filter(|_| turn % 2 == 1 || laptop_announces) {
                lan.send(start + f64::from(repeat), holder.announces());
            }
            for time in lan.every(nap / 2.5, start + 2.0, start + nap - 2.0) {
                if turn % 2 == 0 {
                    lan.resolve(time, holder, &[lan.client])
                } else {
                    lan.resolve(time, lan.client, &[holder])
                }
            }
        }
    };
    vary(ANY, story, stays_calm);
}

#[test]
fn a_virtual_router_whose_members_ask_from_their_own_cards() {
    let story = |lan: &mut Lan| {
        let shared = Host {
            mac: lan.pick("mac", &[[0, 0, 0x5e, 0, 1, 7], [0, 0, 0x0c, 7, 0xac, 1]]),
            ..lan.gateway
        };
        introduce(lan, 0.0);
        let period = lan.pick("period", &[1.5, 10.0, 30.0]);
        lan.life(&[shared], period, 0.0, 20.0 * period);
        for time in lan.every(period, 0.2, 20.0 * period) {
            lan.resolve(time, lan.other.posing_as(shared), &[lan.client]);
        }
    };
    vary(ANY, story, stays_calm);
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
    vary(ANY, story, only("scan"));
}

#[test]
fn a_router_that_asks_for_many_absent_hosts() {
    let story = |lan: &mut Lan| {
        for neighbour in
            [251, 252, 253, 250].map(host).into_iter().chain([lan.client, lan.bystander])
        {
            let time = lan.between(0.0, 5.0);
            lan.resolve(time, neighbour, &[lan.gateway]);
        }
        let (gap, is_in_order) =
            (lan.pick("gap", &[0.05, 0.5, 3.0]), lan.pick("in order", &[true, false]));
        for step in 0..200 {
            let target = host(if is_in_order { step + 2 } else { lan.rng.u8(2..250) });
            for retry in 0..3 {
                lan.send(
                    10.0 + f64::from(step) * gap + f64::from(retry),
                    lan.gateway.asks_for(target),
                );
            }
        }
    };
    vary(ANY, story, stays_calm);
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
    vary(ANY, story, only("storm"));
}
