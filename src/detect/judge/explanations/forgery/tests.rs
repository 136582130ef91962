use super::assess;
use crate::detect::Occurrences;
use crate::detect::SignId::*;
use crate::detect::Weight::*;
use crate::detect::judge::sample::*;
use crate::detect::judge::{Facts, OtherEnd, TwoWayClaim};

fn crossed(rounds: u32, is_private: bool) -> Facts {
    let mut facts = Facts { rival: None, ..facts() };
    facts.claimant.stats.two_way =
        Some(TwoWayClaim { other_end: ip(7), rounds: every(1.0, rounds), is_private });
    facts
}

#[test]
fn one_crossed_pair_convicts_if_an_owner_is_known_and_three_rounds_if_none_is() {
    assert_eq!(crossed(2, true).best(assess), Some((Weak, ClaimsBothEnds)));
    assert_eq!(crossed(3, true).best(assess), Some((Decisive, ClaimsBothEnds)));
    let with_owner = Facts { rival: facts().rival, ..crossed(2, true) };
    assert_eq!(with_owner.best(assess), Some((Decisive, ClaimsBothEnds)));
}

#[test]
fn clones_and_proxies_are_not_in_the_middle() {
    assert_eq!(crossed(20, false).best(assess), None);
    let other_end = OtherEnd { has_owner: true, claimant_answers: true };
    assert_eq!(Facts { other_end, ..crossed(4, true) }.best(assess), None);
}

#[test]
fn a_man_in_the_middle_may_answer_requests_as_well() {
    let mut facts = Facts { rival: facts().rival, ..crossed(8, true) };
    facts.claimant.tells(4).answers(4);
    assert_eq!(facts.best(assess), Some((Decisive, ClaimsBothEnds)));
    facts.claimant.answers(40);
    assert_eq!(facts.best(assess), None);
}

#[test]
fn each_doubt_doubles_the_unasked_replies_that_are_needed() {
    let told = |rounds, requests_are_visible| {
        let mut facts = Facts { requests_are_visible, ..facts() };
        facts.claimant.tells(rounds);
        facts.best(assess)
    };
    assert_eq!(told(2, true), None);
    assert_eq!(told(3, true), Some((Strong, DisplacesOwner)));
    assert_eq!(told(5, false), Some((Weak, DisplacesOwner)));
    assert_eq!(told(6, false), Some((Strong, DisplacesOwner)));
}

#[test]
fn unicast_requests_count_sooner_when_they_are_impatient() {
    let polled = |gap, rounds| {
        let mut facts = facts();
        facts.claimant.polls(gap, rounds);
        facts.best(assess)
    };
    assert_eq!(polled(1.0, 3), None, "a host polls a dead neighbour three times");
    assert_eq!(polled(1.0, 6), Some((Strong, DisplacesOwner)));
    assert_eq!(polled(40.0, 6), None);
}

#[test]
fn without_an_owner_it_takes_another_address_or_a_tools_rhythm() {
    let mut facts = Facts { rival: None, ..facts() };
    facts.claimant.tells(4);
    assert_eq!(facts.best(assess), None);
    facts.claimant.tells(10);
    assert_eq!(facts.best(assess), Some((Weak, RepeatsUnasked)));
    facts.claimant.tells(4).has_own_address();
    assert_eq!(facts.best(assess), Some((Weak, RepeatsUnasked)));
    facts.claimant.stats.asked_for_it = every(1.0, 1);
    assert_eq!(facts.best(assess), Some((Strong, RepeatsUnasked)));
}

#[test]
fn silence_counts_only_where_an_answer_would_be_seen() {
    let mut facts = facts();
    facts.owner().has_own_address();
    facts.claimant.announces(20).has_own_address().stats.missed_requests = every(5.0, 3);
    facts.owner_lives();
    assert_eq!(facts.best(assess), Some((Strong, IgnoresRequests)));
    facts.claimant.answers_are_visible = false;
    assert_eq!(facts.best(assess), None);
}

#[test]
fn broadcast_replies_aimed_at_a_victim_are_no_takeover() {
    let mut facts = facts();
    facts.claimant.announces(6).has_own_address();
    facts.owner_lives();
    assert_eq!(facts.best(assess), Some((Weak, Insists)));
    facts.claimant.stats.aimed_announcements = every(2.0, 6);
    assert_eq!(facts.best(assess), Some((Strong, Insists)));
}

#[test]
fn requests_that_go_on_after_an_objection_are_suspect() {
    let mut facts = facts();
    facts.claimant.asks_everyone(1.0, 9);
    assert_eq!(facts.best(assess), None);
    facts.owner().stats.objections = Occurrences::once(at(10.1));
    assert_eq!(facts.best(assess), Some((Weak, Pesters)));
}

#[test]
fn an_established_gateway_may_refresh_its_clients() {
    let mut facts = facts();
    facts.owner().tells(30);
    facts.claimant.asks_everyone(60.0, 2);
    let newcomer = std::mem::replace(&mut facts.claimant, facts.rival.take().unwrap());
    facts.rival = Some(newcomer);
    facts.claimant.stats.contested = every(60.0, 2);
    assert_eq!(facts.best(assess), None);
}

#[test]
fn a_claimant_that_answers_is_no_forger() {
    let mut facts = facts();
    facts.claimant.tells(3).has_own_address().answers(2);
    assert_eq!(facts.best(assess), None);
}

#[test]
fn a_conviction_elsewhere_makes_one_frame_enough() {
    let mut facts = facts();
    facts.claimant.announces(1);
    assert_eq!(facts.best(assess), None);
    facts.claimant.convicted = Some(at(5.0));
    assert_eq!(facts.best(assess), Some((Strong, KnownForger)));
}
