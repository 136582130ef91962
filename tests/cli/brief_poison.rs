//! Poison of a frame or two, beside the harmless things that look like it.

use std::net::Ipv4Addr;

use crate::support::frames::*;
use crate::support::*;

const SUSPECTED: [&str; 1] = ["warning suspected_spoofing"];
const UNDECIDED: [&str; 1] = ["notice suspected_spoofing"];
const CONVICTED: [&str; 1] = ["critical spoofing"];
const NOBODY: [&str; 0] = [];

fn accusations_in(capture: &[u8]) -> Vec<String> {
    let report = analyze(capture, &[]);
    let all = items(&report["events"]).iter().map(|event| {
        format!("{} {}", event["severity"].as_str().unwrap(), event["kind"].as_str().unwrap())
    });
    all.filter(|event| event.ends_with("spoofing")).collect()
}

/// Each step has three seconds to itself, and its frames follow each other at once.
fn accusations(steps: &[&[Vec<u8>]]) -> Vec<String> {
    let frames = (0..).zip(steps).flat_map(|(step, frames)| {
        let time = move |place| f64::from(3 * step) + f64::from(place) / 1000.0;
        (0..).map(time).zip(frames.iter().cloned())
    });
    accusations_in(&pcap(&Vec::from_iter(frames)))
}

fn resolves(asker: Host, target: Host) -> [Vec<u8>; 2] {
    [asker.asks_for(target), target.replies_to(asker)]
}

/// Host 66 tells host 10 that it has this address.
fn tells(number: u8) -> [Vec<u8>; 1] {
    [host(66).posing_as(host(number)).replies_to(host(10))]
}

/// A packet of `source` for the internet, which host 66 passes to the gateway's card.
fn relays(source: Host) -> [Vec<u8>; 2] {
    let packet = |to: Host| source.sends(to.mac, Ipv4Addr::new(203, 0, 113, 9), 17, &[0; 8]);
    let mut passed_on = sent_by(host(66), packet(host(1)));
    passed_on[22] -= 1;
    [packet(host(66)), passed_on]
}

#[test]
fn one_reply_is_suspected_if_it_names_the_gateway_or_its_sender_sought_the_victim() {
    assert_eq!(accusations(&[&resolves(host(66), host(10)), &tells(20)]), SUSPECTED);
    let both_are_heard = [host(66).asks_for(host(30)), host(10).asks_for(host(30))];
    assert_eq!(accusations(&[&both_are_heard, &tells(1)]), SUSPECTED);
    assert_eq!(accusations(&[&both_are_heard, &tells(20)]), UNDECIDED);
}

#[test]
fn one_reply_to_an_unheard_host_is_suspected_just_after_the_holder_answered() {
    let (holder, pause) = (resolves(host(66), host(20)), [&[][..]; 20]);
    assert_eq!(accusations(&[&holder, &tells(20)]), SUSPECTED);
    assert_eq!(accusations(&[&[&holder[..]][..], &pause, &[&tells(20)]].concat()), NOBODY);
}

#[test]
fn relaying_convicts_only_if_the_packets_are_the_victims() {
    let found = resolves(host(66), host(10));
    assert_eq!(accusations(&[&found, &tells(1), &relays(host(10))]), CONVICTED);
    assert_eq!(accusations(&[&found, &tells(1), &relays(host(11))]), SUSPECTED);
}

#[test]
fn a_second_address_whose_request_was_lost_is_cleared_by_any_answer() {
    let found = resolves(host(66), host(10));
    let answers = resolves(host(11), host(66).posing_as(host(20)));
    assert_eq!(accusations(&[&found, &answers, &tells(20)]), NOBODY);
    assert_eq!(accusations(&[&found, &tells(20), &answers]), NOBODY);
}

#[test]
fn a_proxy_a_standby_router_and_a_host_of_many_addresses_may_lose_a_request() {
    let found = resolves(host(66), host(10));
    let as_router = resolves(host(66).posing_as(host(254)), host(10));
    assert_eq!(accusations(&[&as_router, &tells(20), &relays(host(10))]), NOBODY);
    let third_address = resolves(host(11), host(66).posing_as(host(21)));
    assert_eq!(accusations(&[&found, &third_address, &tells(20)]), NOBODY);
    let advertises = [host(66).advertises(host(1).ip)];
    assert_eq!(accusations(&[&found, &advertises, &tells(1), &relays(host(10))]), NOBODY);
}

#[test]
fn a_failover_that_announces_and_a_card_of_a_bond_are_not_suspected() {
    let (found, holder) = (resolves(host(66), host(10)), resolves(host(10), host(20)));
    let announces = [host(66).posing_as(host(20)).announces()];
    assert_eq!(accusations(&[&found, &holder, &announces, &tells(20)]), NOBODY);
    assert_eq!(accusations(&[&holder, &tells(20)]), NOBODY);
}

#[test]
fn a_mirror_of_one_direction_hides_the_request() {
    assert_eq!(accusations(&[&[host(66).asks_for(host(10))], &tells(1)]), NOBODY);
}

#[test]
fn a_reply_may_be_the_first_frame_or_come_from_a_routers_other_subnet() {
    assert_eq!(accusations(&[&tells(1), &resolves(host(66), host(10))]), NOBODY);
    let other_leg = Host { ip: Ipv4Addr::new(198, 51, 100, 2), ..host(66) };
    let both_are_heard = [other_leg.asks_for(stranger(1)), host(10).asks_for(host(30))];
    assert_eq!(accusations(&[&both_are_heard, &tells(1)]), NOBODY);
}

#[test]
fn replies_that_come_faster_than_a_host_asks_are_a_warning_in_any_capture() {
    let every = |gap: f64| {
        let frames = (0..334).map(|step| (f64::from(step) * gap, tells(1)[0].clone()));
        accusations_in(&pcap(&Vec::from_iter(frames)))
    };
    assert_eq!(every(0.06), SUSPECTED);
    assert_eq!(every(1.0), UNDECIDED);
}
