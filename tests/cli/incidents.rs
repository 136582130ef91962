//! One cause is one incident, and a verdict can be explained.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

/// A box puts itself between the gateway and twelve hosts, after a conflict elsewhere.
fn twelve_victims() -> Vec<u8> {
    let (gateway, forger) = (host(1), host(66));
    let mut frames =
        vec![(0.0, gateway.asks_for(host(200))), (0.001, host(200).replies_to(gateway))];
    frames.push((0.002, host(201).posing_as(host(200)).replies_to(gateway)));
    for round in 0..5 {
        for victim in (10..22).map(host) {
            let time = 10.0 + 2.0 * f64::from(round);
            frames.push((time, forger.posing_as(gateway).replies_to(victim)));
            frames.push((time, forger.posing_as(victim).replies_to(gateway)));
        }
    }
    pcap(&frames)
}

fn incidents(events: &[Value], kind: &str) -> (usize, Vec<Value>) {
    let of_kind = events.iter().filter(|event| event["kind"] == kind);
    let mut incidents: Vec<_> = of_kind.clone().map(|event| event["incident"].clone()).collect();
    incidents.dedup();
    (of_kind.count(), incidents)
}

fn text(capture: &[u8], flags: &[&str]) -> String {
    let out = run_with_input(&[&["analyze", "-"], flags].concat(), capture).ok().out;
    out.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_forgers_addresses_are_one_incident_which_the_report_shows_once() {
    let report = analyze(&twelve_victims(), &[]);
    let first = find(items(&report["events"]), json!({"kind": "spoofing"}));
    assert_eq!(incidents(items(&report["events"]), "spoofing"), (13, vec![first["id"].clone()]));
    let text = text(&twelve_victims(), &[]);
    assert!(
        text.starts_with("ARP poisoning:") && text.contains("See below for 1 more alarm."),
        "{text}"
    );
    assert_eq!(text.matches("CRITICAL").count(), 1);
    assert!(text.contains("CRITICAL spoofing 192.0.2.1 ") && text.contains("Also: 12 more events"));
}

#[test]
fn the_history_keeps_incidents_under_its_own_ids() {
    let folder = Folder::new();
    let (db, capture) = (folder.path("history.db"), folder.write("box.pcap", twelve_victims()));
    run(&["analyze", "--db", &db, &scenario("sweep")]).ok();
    run(&["monitor", "--db", &db, "-r", &capture]).ok();
    let stored = run(&["events", "--db", &db, "--format", "json"]).ok().json();
    let (count, ids) = incidents(items(&stored["events"]), "spoofing");
    assert_eq!((count, ids.len()), (13, 1));
    let first = find(items(&stored["events"]), json!({"id": ids[0], "kind": "spoofing"}));
    assert_eq!(first["signs"][0]["id"], "claims_both_ends");
}

#[test]
fn a_scanners_hourly_rounds_are_one_incident() {
    let round = |hour: u32| {
        (1..100).map(move |step| {
            (f64::from(hour * 3600) + f64::from(step) * 0.01, host(9).asks_for(stranger(step)))
        })
    };
    let report = analyze(&pcap(&(0..5).flat_map(round).collect::<Vec<_>>()), &[]);
    let (count, ids) = incidents(items(&report["events"]), "scan");
    assert_eq!((count, ids.len()), (5, 1));
}

#[test]
fn fifty_senders_from_one_wrong_subnet_are_one_event() {
    let frames = [host(1).leases(host(7), b"nas")]
        .into_iter()
        .chain((1..=50).map(|number| stranger(number).announces()));
    let report = analyze(&pcap_of(frames), &[]);
    let events = items(&report["events"]);
    assert_eq!((events.len(), items(&events[0]["ips"]).len()), (1, 50));
    assert!(events[0]["message"].as_str().unwrap().contains("A whole other subnet"));
}

#[test]
fn a_suspicion_names_its_alternative_and_is_cleared_under_its_id() {
    let (gateway, client, backup) = (host(1), host(7), host(2));
    let mut frames = vec![
        (0.0, client.asks_for(gateway)),
        (0.001, gateway.replies_to(client)),
        (1.0, backup.asks_for(client)),
        (10.0, backup.posing_as(gateway).replies_to(client)),
    ];
    let report = analyze(&pcap(&frames), &[]);
    let suspicion = find(
        items(&report["events"]),
        json!({"kind": "suspected_spoofing", "severity": "warning"}),
    );
    assert!(
        suspicion["message"].as_str().unwrap().contains("but it may have taken the address over")
    );
    assert!(suspicion["advice"].as_str().unwrap().contains("arpscope probe 192.0.2.1"));
    assert_eq!(
        suspicion["signs"][0],
        json!({"id": "claims_in_private", "text": "it claims the address only by unicast", "frames": [4]})
    );

    frames.extend([
        (20.0, client.asks_for(gateway)),
        (20.001, backup.posing_as(gateway).replies_to(client)),
    ]);
    let lines = run_with_input(
        &["monitor", "--format", "json", "--min-severity", "notice", "-r", "-"],
        &pcap(&frames),
    )
    .ok()
    .lines();
    let events = lines.iter().filter(|line| line["type"] == "event");
    let story: Vec<_> = events
        .map(|line| format!("{} {} {}", line["id"], line["kind"], line["status"]).replace('"', ""))
        .collect();
    assert_eq!(
        story,
        ["4 suspected_spoofing open", "4 suspected_spoofing closed", "4 mac_changed open"]
    );
    let report = analyze(&pcap(&frames), &[]);
    assert!(matches!(items(&report["events"]), [only] if only["kind"] == "mac_changed"));
    find(
        items(&report["bindings"]),
        json!({"ip": gateway.ip, "mac": backup.mac_text(), "current": true}),
    );
}

#[test]
fn explain_gives_the_facts_and_says_why_each_explanation_was_kept_or_rejected() {
    let report = analyze(&twelve_victims(), &["--explain", "192.0.2.200"]);
    let [hearing, holders] = items(&report["case"]["hearings"]) else {
        panic!("{:#}", report["case"])
    };
    assert_eq!(holders["mac"], hearing["other_mac"]);
    find(items(&holders["facts"]), json!({"fact": "answers", "mac": 1}));
    assert_eq!(items(&hearing["explanations"]).len(), 12);
    find(
        items(&hearing["explanations"]),
        json!({"explanation": "duplicate_address", "kept": true}),
    );
    find(
        items(&hearing["facts"]),
        json!({"fact": "answers beside another MAC", "mac": 1, "other_mac": 1}),
    );
    let case = text(&twelve_victims(), &["--explain", "192.0.2.1"]);
    assert!(
        case.contains("Kept: forgery") && case.contains("Rejected: a replacement, because"),
        "{case}"
    );
    assert!(
        text(&twelve_victims(), &["--explain", "192.0.2.99"]).contains("Nobody claims 192.0.2.99")
    );
    run(&["analyze", "--explain", "192.0.2.1", "--format", "csv", &scenario("sweep")])
        .fails_with(&["--format text or json"]);
}

#[test]
fn never_answered_is_claimed_only_where_the_answer_would_be_seen() {
    let (own, other) = (host(7), host(8));
    let mut frames = vec![own.asks_for(host(90)), other.asks_for(host(91))];
    for peer in [1, 2, 3].map(host) {
        frames.extend([own.asks_for(peer), peer.replies_to(own)]);
    }
    let report = analyze(&pcap_of(frames.clone()), &[]);
    find(items(&report["unanswered"]), json!({"ip": "192.0.2.90", "certain": true}));
    find(items(&report["unanswered"]), json!({"ip": "192.0.2.91", "certain": false}));
    let text = text(&pcap_of(frames), &[]);
    let (never, unseen) =
        text.split_once("and not answered").unwrap().1.split_once("not heard").unwrap();
    assert!(never.contains("192.0.2.90") && unseen.contains("192.0.2.91"), "{text}");
}
