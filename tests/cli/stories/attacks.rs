//! Forgery.

use super::lan::*;
use super::*;
use crate::support::frames::*;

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

const IN_PRIVATE: &[&str] = &["displaces_owner", "ignores_requests", "repeats_unasked", "pesters"];
const OF_ANY_STYLE: &[&str] =
    &["displaces_owner", "ignores_requests", "repeats_unasked", "pesters", "insists"];
const NAMED: &[&str] = &["spoofing", "suspected_spoofing"];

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
    vary(TWO_WAY, story, convicts(IN_PRIVATE));
}

#[test]
fn broadcast_poison_that_leaves_the_owner_nothing_to_say() {
    let story = |style| {
        move |lan: &mut Lan| {
            establish(lan);
            introduce(lan, 5.0);
            let period = lan.pick("period", PERIODS);
            for time in lan.every(period, 8.0, 8.0 + 2.0 * ROUNDS * period) {
                poison(lan, style, time, lan.gateway, lan.client);
            }
        }
    };
    vary(TWO_WAY, story(Style::BroadcastRequest), convicts(&["pesters"]));
    // A cluster leader that takes over a plain host's address sends the very same frames.
    vary(TWO_WAY, story(Style::Announcement), accuses(&["suspected_spoofing"], &["insists"]));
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
        lan.chatter((end - 10.0) / activity, 1.0, end);
        lan.life(&[lan.gateway], (end - 10.0) / activity, 4.0, end);
        for time in lan.every(period, 10.0, end) {
            poison(lan, style, time, lan.gateway, lan.client);
        }
    };
    vary(TWO_WAY, story, convicts(OF_ANY_STYLE));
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
        lan.chatter(end / 10.0, 0.5, end);
        lan.life(&[lan.gateway], end / 10.0, end / 5.0, end);
        for time in lan.every(period, 0.0, end) {
            poison(lan, style, time, lan.gateway, lan.client);
        }
    };
    vary(TWO_WAY, story, convicts(OF_ANY_STYLE));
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
    vary(MIRRORS, story, convicts(&["claims_both_ends"]));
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
    vary(TWO_WAY, story, convicts(&["claims_both_ends", "restores_owner", "displaces_owner"]));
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
    vary(TWO_WAY, story, convicts(IN_PRIVATE));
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
    vary(TWO_WAY, story, convicts(IN_PRIVATE));
}

#[test]
fn decoy_replies_hide_nothing() {
    let story = |lan: &mut Lan| {
        establish(lan);
        let (period, decoys) =
            (lan.pick("period", &[1.0, 2.0, 10.0]), lan.pick("decoys", &[3, 20, 300]));
        for (round, time) in (0..).zip(lan.every(period, 10.0, 10.0 + ROUNDS * period)) {
            for decoy in 0..decoys {
                let absent = stranger(round * decoys + decoy + 1);
                poison(lan, Style::Reply, time + f64::from(decoy) * 1e-4, lan.gateway, absent);
            }
            poison(lan, Style::Reply, time + 0.1, lan.gateway, lan.client);
        }
    };
    vary(MIRRORS, story, convicts(IN_PRIVATE));
}

#[test]
fn poison_from_a_zero_or_borrowed_source() {
    let story = |lan: &mut Lan| {
        establish(lan);
        introduce(lan, 5.0);
        let nobody = Host { mac: [0; 6], ..lan.other };
        let source = lan.pick("source", &[nobody, lan.gateway, lan.bystander]);
        let period = lan.pick("period", PERIODS);
        for time in lan.every(period, 10.0, 10.0 + ROUNDS * period) {
            lan.send(
                time,
                sent_by(source, lan.other.posing_as(lan.gateway).replies_to(lan.client)),
            );
        }
    };
    vary(TWO_WAY, story, convicts(IN_PRIVATE));
}

#[test]
fn one_way_poison_whose_owner_is_never_heard() {
    let story = |lan: &mut Lan| {
        let period = lan.pick("period", &[1.0, 2.0, 10.0]);
        let own_address =
            lan.pick("own address heard at", &[Some(0.0), Some(ROUNDS * period + 10.0), None]);
        match own_address.or((period > 3.0).then_some(5.0)) {
            Some(time) => introduce(lan, time),
            None => lan.chatter(4.0, 1.0, 20.0),
        }
        for time in lan.every(period, 1.0, ROUNDS * period) {
            poison(lan, Style::Reply, time, lan.gateway, lan.client);
        }
    };
    // The first reply may already raise the suspicion, and the run then adds to it.
    let judge = |lan: &Lan, events: &[Value], bindings: &[Value]| {
        let mut signs = events.iter().flat_map(|event| items(&event["signs"]));
        let lacks_run = !signs.any(|sign| sign["id"] == "repeats_unasked");
        accuses(NAMED, &["claims_in_private", "repeats_unasked"])(lan, events, bindings)
            .or(lacks_run.then(|| "the run is not named".into()))
    };
    vary(TWO_WAY, story, judge);
}

#[test]
fn poison_that_shows_only_in_the_victims_replies() {
    let story = |lan: &mut Lan| {
        let period = lan.pick("period", PERIODS);
        for time in lan.every(period, 0.0, 8.0 * period) {
            lan.send(time, lan.client.replies_to(lan.other.posing_as(lan.gateway)));
            lan.send(time + 0.001, lan.gateway.replies_to(lan.other.posing_as(lan.client)));
        }
    };
    vary(&[Vantage::Mirror, Vantage::OtherPort], story, convicts(&["claims_both_ends"]));
}

#[test]
fn broadcast_replies_against_an_owner_that_defends_itself() {
    let story = |lan: &mut Lan| {
        establish(lan);
        introduce(lan, 6.0);
        let (period, reaction) =
            (lan.pick("period", &[1.0, 2.0, 10.0]), lan.pick("reaction", &[0.001, 0.3]));
        let everyone = Host { mac: BROADCAST, ..lan.client };
        for time in lan.every(period, 10.0, 10.0 + 2.0 * ROUNDS * period) {
            lan.send(time, lan.other.posing_as(lan.gateway).replies_to(everyone));
            lan.send(time + reaction, lan.gateway.announces_by_reply());
        }
    };
    vary(EVERY_PORT, story, convicts(&["insists"]));
}

#[test]
fn a_man_in_the_middle_whose_replies_go_to_everyone() {
    let story = |lan: &mut Lan| {
        establish(lan);
        let period = lan.pick("period", PERIODS);
        for time in lan.every(period, 10.0, 10.0 + 4.0 * period) {
            for (forged, victim) in [(lan.gateway, lan.client), (lan.client, lan.gateway)] {
                lan.send(
                    time,
                    lan.other.posing_as(forged).replies_to(Host { mac: BROADCAST, ..victim }),
                );
            }
        }
    };
    vary(EVERY_PORT, story, convicts(&["claims_both_ends"]));
}
