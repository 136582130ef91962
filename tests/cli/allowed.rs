//! `--allow`, and the advice that offers it.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::discovery::refused_probes;
use crate::strangers::{events, says};
use crate::support::frames::*;
use crate::support::node::Offer;
use crate::support::*;

const EVERYTHING: [&str; 2] = ["--warn-unknown", "--ipv6"];

/// The `--allow` flags that an event's advice offers.
fn offered(event: &Value) -> Vec<&str> {
    let words: Vec<_> = event["advice"].as_str().unwrap_or_default().split(' ').collect();
    let pairs = words.windows(2).filter(|pair| pair[0] == "--allow" && pair[1].contains('='));
    pairs.flat_map(|pair| [pair[0], pair[1].trim_end_matches('.')]).collect()
}

fn alarms(events: &[Value]) -> BTreeSet<String> {
    let loud = events.iter().filter(|event| event["severity"] != "info");
    loud.map(identity).collect()
}

fn identity(event: &Value) -> String {
    ["kind", "segment", "ip", "mac", "time"].map(|field| event[field].to_string()).join(" ")
}

#[test]
fn any_kind_can_be_allowed_without_raising_another_but_advice_offers_only_the_likely() {
    let scenarios =
        std::fs::read_dir(fixture("scenarios")).unwrap().map(|file| file.unwrap().path());
    let scenarios = scenarios.filter(|path| path.extension().is_some_and(|end| end == "pcap"));
    let mut captures: Vec<_> = scenarios.map(|path| std::fs::read(path).unwrap()).collect();
    let (gateway, client) = (host(1), host(2));
    let mut suspect = vec![(0.0, client.asks_for(gateway)), (0.001, gateway.replies_to(client))];
    suspect.push((1.0, host(66).asks_for(client)));
    suspect.push((10.0, host(66).posing_as(gateway).replies_to(client)));
    captures.push(pcap(&suspect));
    captures.push(refused_probes());
    let routers = [(0.0, 1, 1), (1.0, 1, 1), (3000.0, 1, 1), (3001.0, 2, 1), (3002.0, 66, 66)];
    captures.push(pcap(&routers.map(|(time, router, prefix)| {
        (time, host(router).link_local().offers(Offer::of_prefix(prefix)))
    })));

    let (mut kinds, mut advised) = (BTreeSet::new(), BTreeSet::new());
    for capture in &captures {
        let (before, mut tried) = (events(capture, &EVERYTHING), BTreeSet::new());
        for event in before.iter().filter(|event| event["severity"] != "info") {
            let (kind, mut flags) = (event["kind"].as_str().unwrap(), offered(event));
            let by_hand = format!("{}={kind}", event["mac"].as_str().unwrap_or_default());
            if event["advice"].as_str().is_some_and(|advice| advice.contains("arpscope accept")) {
                advised.insert(kind.to_owned());
            }
            if flags.is_empty() {
                flags = vec!["--allow", &by_hand];
            }
            if says(event, "many senders") || !tried.insert((kind, event["cause"].as_str())) {
                continue;
            }
            let after = events(capture, &[&EVERYTHING, &flags[..]].concat());
            assert!(alarms(&after).is_subset(&alarms(&before)), "{flags:?}");
            assert!(!alarms(&after).contains(&identity(event)), "{flags:?}");
            let is_softened = |now: &Value| now["kind"] == kind && now["allowed"] == true;
            assert!(kind == "unknown_device" || after.iter().any(is_softened), "{flags:?}");
            kinds.insert(kind.to_owned());
        }
    }
    assert_eq!(
        Vec::from_iter(kinds).join(" "),
        "address_denial arp_flux duplicate_mac header_mismatch invalid_sender ip_conflict \
         mac_changed malformed new_router rogue_router scan spoofing storm suspected_spoofing \
         unknown_device"
    );
    assert_eq!(
        Vec::from_iter(advised).join(" "),
        "arp_flux duplicate_mac header_mismatch scan unknown_device"
    );
}

#[test]
fn accept_is_not_offered_for_a_gateways_conflict_or_a_forgers_scan() {
    let offers = |frames: &[(f64, Vec<u8>)], kind: &str| {
        let found = events(&pcap(frames), &["--warn-unknown"]);
        let of_stranger =
            |event: &&Value| event["kind"] == kind && event["mac"] == host(66).mac_text();
        found.iter().find(of_stranger).unwrap()["advice"].as_str().unwrap().contains("accept")
    };
    let (gateway, victim, stranger) = (host(1), host(2), host(66));
    let mut frames = vec![(0.0, victim.asks_for(gateway)), (0.001, gateway.replies_to(victim))];
    let mut conflict = frames.clone();
    conflict.push((0.002, stranger.posing_as(gateway).replies_to(victim)));
    assert!(!offers(&conflict, "ip_conflict"));

    frames.extend(
        (3..200).map(|number| (1.0 + f64::from(number) / 100.0, stranger.asks_for(host(number)))),
    );
    assert!(offers(&frames, "scan") && offers(&frames, "unknown_device"));
    frames.extend(
        (10..16).map(|time| (f64::from(2 * time), stranger.posing_as(gateway).replies_to(victim))),
    );
    assert!(["scan", "unknown_device", "spoofing"].iter().all(|kind| !offers(&frames, kind)));
}

#[test]
fn allowing_a_device_excuses_nobody_else_even_in_a_crowd() {
    let (gateway, filter, forger) = (host(1), host(50), host(66));
    let between = |middle: Host, victims: std::ops::Range<u32>| {
        let mut frames = Vec::new();
        for time in [10.0, 12.0, 14.0, 16.0] {
            for victim in victims.clone().map(stranger) {
                frames.push((time, middle.posing_as(gateway).replies_to(victim)));
                frames.push((time, middle.posing_as(victim).replies_to(gateway)));
            }
        }
        frames
    };
    let fails = |frames: &[(f64, Vec<u8>)], allowed: Host| {
        let flags = ["analyze", "-", "--fail-on", "warning", "--allow", &allowed.mac_text()];
        run_with_input(&flags, &pcap(frames)).code != 0
    };
    let mut frames = [vec![(0.0, gateway.announces())], between(filter, 1..300)].concat();
    assert!(!fails(&frames, filter));
    let found = events(&pcap(&frames), &[]);
    let crowd = found.iter().find(|event| event["kind"] == "spoofing" && says(event, "Too many"));
    assert_eq!(crowd.unwrap()["mac"], filter.mac_text());
    assert!(fails(&frames, gateway), "the victim's leave is not the forger's");
    frames.extend(between(forger, 400..401));
    frames.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert!(fails(&frames, filter));
}
