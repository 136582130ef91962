//! Each sign of forgery, and the harmless thing that looks most like it.

use super::*;
use crate::detect::{Audience, NextHopChange, ObservationKind};

#[test]
fn repeated_replies_to_one_victim_displace_the_holder() {
    let mut wire = Wire::established();
    wire.repeat(10.0, 4, FORGER.replies_to(CLIENT));
    let outcome = wire.judge();
    let conviction = outcome.convicts(FORGER).rests_on(SignId::DisplacesOwner);
    assert_eq!(conviction.other_mac, Some(GATEWAY.mac()));
    assert_eq!(conviction.victims, [CLIENT.ip()]);
}

#[test]
fn the_same_replies_are_a_move_if_they_were_asked_for() {
    let mut wire = Wire::established();
    (0..4).for_each(|round| wire.resolve(10.0 + 2.0 * f64::from(round), CLIENT, &[FORGER]));
    let outcome = wire.judge();
    outcome.is_at_most(Severity::Notice).the(Kind::MacChanged);
    assert_eq!(outcome.holder(GATEWAY), Some(OTHER.mac()));
}

#[test]
fn a_man_in_the_middle_is_convicted_in_its_first_round() {
    let mut wire = Wire::established();
    wire.send(10.0, FORGER.replies_to(CLIENT));
    wire.send(10.1, OTHER.posing_as(CLIENT).replies_to(GATEWAY));
    let outcome = wire.judge();
    outcome.convicts(FORGER).rests_on(SignId::ClaimsBothEnds);
    outcome.convicts(OTHER.posing_as(CLIENT));
}

#[test]
fn a_forger_that_sends_the_request_too_has_answered_nobody() {
    let mut wire = with_neighbour();
    for (forged, victim) in [(GATEWAY, CLIENT), (CLIENT, GATEWAY)] {
        let start = if forged.card == GATEWAY.card { 10.0 } else { 10.01 };
        wire.repeat(start, 6, OTHER.posing_as(victim).polls(forged));
        wire.repeat(start + 0.001, 6, OTHER.posing_as(forged).replies_to(victim));
    }
    wire.judge().convicts(FORGER).rests_on(SignId::ClaimsBothEnds);
}

#[test]
fn a_forger_that_is_heard_first_is_judged_too() {
    let mut wire = Wire::default();
    wire.repeat(0.0, 8, FORGER.replies_to(CLIENT));
    wire.resolve(1.0, CLIENT, &[BYSTANDER]);
    wire.send(3.0, OTHER.asks_for(GATEWAY));
    wire.introduce(5.0, OTHER);
    wire.judge().convicts(FORGER).rests_on(SignId::RepeatsUnasked).rests_on(SignId::AsksForIt);
}

#[test]
fn replies_whose_requests_cannot_be_seen_get_a_notice() {
    let mut wire = Wire::default();
    wire.repeat(0.0, 30, FORGER.replies_to(CLIENT));
    let outcome = wire.judge();
    assert_eq!(outcome.the(Kind::SuspectedSpoofing).severity, Severity::Notice);
    assert_eq!(outcome.holder(GATEWAY), Some(OTHER.mac()));
}

#[test]
fn a_victim_that_answers_unseen_forged_requests_gets_none() {
    let mut wire = Wire::default();
    wire.send(0.0, GATEWAY.announces());
    wire.repeat(1.0, 30, CLIENT.replies_to(FORGER));
    let outcome = wire.judge();
    assert!(outcome.findings.iter().all(|each| each.mac != Some(CLIENT.mac())));
}

#[test]
fn replies_at_a_stacks_pace_get_none() {
    let mut wire = Wire::default();
    (0..30).for_each(|round| wire.send(35.0 * f64::from(round), GATEWAY.replies_to(CLIENT)));
    wire.judge().is_at_most(Severity::Info);
}

#[test]
fn poison_that_names_a_made_up_mac_is_the_senders() {
    for is_rotating in [false, true] {
        let mut wire = with_neighbour();
        for round in 0..8 {
            let named = [2, 0xde, 0xad, 0, 0, if is_rotating { round * 16 } else { 0 }];
            let claim = Host { card: named, ..GATEWAY }.replies_to(CLIENT);
            wire.send(10.0 + 2.0 * f64::from(round), Claim { sent_by: Some(OTHER.card), ..claim });
        }
        let outcome = wire.judge();
        outcome.convicts(FORGER).rests_on(SignId::HidesSender);
        assert_eq!(outcome.holder(GATEWAY), Some(GATEWAY.mac()));
    }
}

#[test]
fn a_mac_that_a_forger_named_is_innocent_when_it_speaks_for_itself() {
    let (mut wire, named) = (with_neighbour(), host(77));
    let claim = named.posing_as(GATEWAY).replies_to(CLIENT);
    wire.repeat(10.0, 8, Claim { sent_by: Some(OTHER.card), ..claim });
    wire.resolve(200.0, CLIENT, &[named.posing_as(GATEWAY)]);
    wire.send(210.0, named.posing_as(BYSTANDER).announces());
    wire.judge().convicts(FORGER);
}

#[test]
fn announcing_without_answering_is_forgery_and_with_it_a_conflict() {
    let judge = |holders: &[Host]| {
        let mut wire = with_neighbour();
        wire.repeat(10.0, 12, FORGER.announces());
        (0..4).for_each(|round| wire.resolve(13.0 + 5.0 * f64::from(round), BYSTANDER, holders));
        wire.judge()
    };
    judge(&[GATEWAY]).convicts(FORGER).rests_on(SignId::IgnoresRequests);
    judge(&[GATEWAY, FORGER]).is_at_most(Severity::Warning).the(Kind::IpConflict);
}

#[test]
fn broadcast_replies_that_name_a_victim_are_no_announcement() {
    let mut wire = with_neighbour();
    wire.send(8.0, OTHER.asks_for(GATEWAY));
    wire.repeat(10.0, 12, Claim { audience: Audience::Everyone, ..FORGER.replies_to(CLIENT) });
    wire.judge().convicts(FORGER).rests_on(SignId::Insists);
}

#[test]
fn a_takeover_may_announce_itself_a_few_times() {
    let mut wire = with_neighbour();
    wire.repeat(10.0, 5, FORGER.announces());
    let outcome = wire.judge();
    let moved = outcome.is_at_most(Severity::Notice).the(Kind::MacChanged);
    assert_eq!(moved.cause, Some(Cause::Announced));
}

#[test]
fn asking_a_host_that_has_answered_again_and_again_is_poison() {
    let mut wire = with_neighbour();
    (0..15).for_each(|round| wire.resolve(10.0 + 2.0 * f64::from(round), FORGER, &[CLIENT]));
    wire.judge().convicts(FORGER).rests_on(SignId::Pesters);
}

#[test]
fn asking_a_host_that_does_not_answer_is_not() {
    let mut wire = with_neighbour();
    wire.repeat(10.0, 15, FORGER.asks_for(host(99)));
    wire.judge().is_at_most(Severity::Notice);
}

#[test]
fn one_private_claim_is_suspect_until_the_victims_traffic_turns() {
    let judge = |turns: bool| {
        let mut wire = with_neighbour();
        wire.send(10.0, FORGER.replies_to(CLIENT));
        if turns {
            let (host, destination) = (CLIENT.ip(), Some(GATEWAY.ip()));
            let turn = NextHopChange { host, destination, from: GATEWAY.card, to: OTHER.card };
            wire.observe(10.5, ObservationKind::NextHopChange(turn));
        }
        wire.judge()
    };
    judge(false).the(Kind::SuspectedSpoofing).rests_on(SignId::ClaimsInPrivate);
    judge(true).convicts(FORGER).rests_on(SignId::TrafficTurned);
}

#[test]
fn a_convicted_forger_gets_no_second_chance() {
    let mut wire = Wire::established();
    wire.repeat(10.0, 4, FORGER.replies_to(CLIENT));
    wire.send(30.0, OTHER.posing_as(BYSTANDER).announces());
    wire.judge().convicts(OTHER.posing_as(BYSTANDER)).rests_on(SignId::KnownForger);
}

#[test]
fn a_trust_rule_convicts_on_one_frame() {
    let mut wire = Wire::default();
    let rule = format!("[[trust]]\naddress = \"{}\"\nmacs = [\"{}\"]", GATEWAY.ip(), GATEWAY.mac());
    wire.settings = crate::settings::Settings::parse(&rule).unwrap();
    wire.resolve(0.0, CLIENT, &[FORGER]);
    wire.judge().convicts(FORGER).rests_on(SignId::Untrusted);
}

#[test]
fn an_ipv6_holder_that_never_overrides_hides_no_forger() {
    let [server, client, other] = [BYSTANDER, CLIENT, OTHER].map(Host::v6);
    let mut wire = Wire::default();
    for second in [0.0, 15.0] {
        wire.send(second, client.asks_for(server));
        wire.send(second + 0.001, Claim { form: Form::Yields, ..server.replies_to(client) });
    }
    let forger = other.posing_as(server);
    wire.repeat(10.0, 6, Claim { form: Form::Volunteered, ..forger.replies_to(client) });
    wire.judge().convicts(forger).rests_on(SignId::OverridesUnasked);
}
