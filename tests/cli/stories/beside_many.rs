//! A proxy beside a whole network's hosts, and cards that share as many addresses.

use super::lan::*;
use super::*;
use crate::support::frames::*;
use crate::support::{Folder, find, run};

const HOSTS: u32 = 120;
/// Every address is asked for once in this time.
const ROUND: f64 = 240.0;
const ROUNDS: u32 = 8;

/// None of them has an address that looks like a gateway's.
fn holder(number: u32) -> Host {
    stranger(2 + number)
}

/// One of the last addresses to be heard.
fn late_holder() -> Host {
    holder(HOSTS - 5)
}

fn ask_for_each(lan: &mut Lan, mut resolve: impl FnMut(&mut Lan, f64, Host)) {
    lan.chatter(20.0, 0.3, ROUND * f64::from(ROUNDS));
    for step in 0..HOSTS * ROUNDS {
        resolve(lan, f64::from(step) * ROUND / f64::from(HOSTS), holder(step % HOSTS));
    }
}

/// The gateway is the proxy, and has an address of its own.
fn proxy(lan: &mut Lan) {
    establish(lan);
    lan.life(&[lan.gateway], 60.0, 0.0, ROUND * f64::from(ROUNDS));
    let delay = lan.pick("delay", &[0.00005, 0.03, 0.5]);
    ask_for_each(lan, |lan, time, holder| {
        lan.resolve(time, lan.client, &[holder]);
        lan.send(time + delay, lan.gateway.posing_as(holder).replies_to(lan.client));
    });
}

fn flux(lan: &mut Lan) {
    ask_for_each(lan, |lan, time, address| {
        let cards = [251, 252, 253].map(|card| host(card).posing_as(address));
        lan.resolve(time, lan.client, &cards);
    });
}

fn poison(lan: &mut Lan, forger: Host) {
    let start = lan.between(2.0 * ROUND, 5.0 * ROUND);
    for time in lan.every(2.0, start, start + 60.0) {
        lan.send(time, forger.posing_as(late_holder()).replies_to(lan.bystander));
    }
}

fn convicted(events: &[Value]) -> Vec<(Value, Value)> {
    let convictions = events.iter().filter(|event| event["kind"] == "spoofing");
    convictions.map(|event| (event["ip"].clone(), event["mac"].clone())).collect()
}

#[test]
fn lost_frames_add_nothing_to_a_proxys_one_event() {
    let judge = |lan: &Lan, events: &[Value], _: &[Value]| {
        let proxy = json!({"cause": "proxy", "mac": lan.gateway.mac_text()});
        (events.len() != 1 || !has(&events[0], &proxy)).then(|| summary(events))
    };
    vary_over(12, MIRRORS, proxy, judge);
}

#[test]
fn lost_frames_do_not_make_a_team_of_cards_that_answer_together() {
    let judge = |_: &Lan, events: &[Value], _: &[Value]| {
        let has_any = |fields: Value| events.iter().any(|event| has(event, &fields));
        (!has_any(json!({"kind": "arp_flux"})) || has_any(json!({"cause": "team"})))
            .then(|| summary(events))
    };
    vary_over(12, MIRRORS, flux, judge);
}

#[test]
fn a_forger_is_named_at_one_of_the_many_addresses() {
    let story = |lan: &mut Lan| {
        lan.in_turn("set-up", &[proxy, flux])(lan);
        poison(lan, lan.other);
    };
    let judge = |lan: &Lan, events: &[Value], _: &[Value]| {
        let forgery = (json!(late_holder().ip), json!(lan.other.mac_text()));
        (convicted(events) != [forgery]).then(|| summary(events))
    };
    vary_over(12, MIRRORS, story, judge);
}

#[test]
fn so_is_a_proxy_that_begins_to_poison() {
    let story = |lan: &mut Lan| {
        proxy(lan);
        poison(lan, lan.gateway);
    };
    let judge = |lan: &Lan, events: &[Value], _: &[Value]| {
        let forgery = (json!(late_holder().ip), json!(lan.gateway.mac_text()));
        (!convicted(events).contains(&forgery)).then(|| summary(events))
    };
    vary_over(12, MIRRORS, story, judge);
}

/// Every frame of a proxy and its holders, none of them lost.
fn lossless() -> Timeline {
    let story = |step: u32| {
        let (time, holder) = (f64::from(step) * ROUND / f64::from(HOSTS), holder(step % HOSTS));
        let answer = (time + 0.002, host(9).posing_as(holder).replies_to(host(5)));
        exchange(time, host(5), holder).into_iter().chain([answer])
    };
    (0..HOSTS * ROUNDS).flat_map(story).collect()
}

#[test]
fn each_answer_of_a_proxy_counts_once_and_its_history_has_one_span_for_each_address() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let report = analyze(&capture_of(lossless()), &["--db", &db]);
    let event = find(items(&report["events"]), json!({"cause": "proxy"}));
    assert_eq!(event["count"], HOSTS * ROUNDS);
    assert_eq!(items(&event["ips"]).len(), HOSTS as usize);
    let stored = run(&["hosts", "--db", &db, "--format", "json", &host(9).mac_text()]).ok().json();
    let frames =
        Vec::from_iter(items(&stored["bindings"]).iter().map(|span| span["frames"].clone()));
    assert_eq!(frames, vec![json!(ROUNDS); HOSTS as usize]);
}

#[test]
fn no_shared_address_is_taken_for_a_cards_own() {
    let story = |step: u32| {
        let (time, address) = (f64::from(step), holder(step % HOSTS));
        let [first, second] = [step, step + 1].map(|card| host(8 + (card % 2) as u8));
        let answer = (time + 0.002, second.posing_as(address).replies_to(host(5)));
        exchange(time, host(5), first.posing_as(address)).into_iter().chain([answer])
    };
    let events = events_in((0..HOSTS * ROUNDS).flat_map(story).collect());
    assert!(events.len() == 1 && events[0]["kind"] == "arp_flux", "{}", summary(&events));
}

#[test]
fn a_second_machine_behind_a_proxy_is_a_conflict() {
    let twin = host(77).posing_as(late_holder());
    let mut frames = lossless();
    let asked = frames.iter().filter(|(_, frame)| *frame == host(5).asks_for(twin));
    let answers = asked.skip(3).map(|(time, _)| (time + 0.003, twin.replies_to(host(5))));
    frames.extend(Vec::from_iter(answers));
    let conflict = json!({"kind": "ip_conflict", "cause": null, "mac": twin.mac_text()});
    assert_eq!(find(&events_in(frames), conflict)["other_mac"], late_holder().mac_text());
}

#[test]
fn one_unasked_reply_of_a_proxy_is_suspected_only_for_the_gateway() {
    for (claimed, is_suspected) in [(host(1), true), (host(60), false)] {
        let mut frames = lossless();
        frames.extend(
            [(100.0, host(9)), (101.0, claimed), (103.0, claimed)]
                .into_iter()
                .flat_map(|(time, asker)| exchange(time + 0.5, asker, host(5))),
        );
        frames.push((102.5, host(9).posing_as(claimed).replies_to(host(5))));
        let events = events_in(frames);
        let suspected = events.iter().any(|event| event["kind"] == "suspected_spoofing");
        assert_eq!(suspected, is_suspected, "{}", summary(&events));
    }
}
