//! Unknown and missing devices.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

pub fn events(capture: &[u8], flags: &[&str]) -> Vec<Value> {
    items(&analyze(capture, &[&["--min-severity", "info"], flags].concat())["events"]).to_vec()
}

fn of_kind(kind: &str, capture: &[u8], flags: &[&str]) -> Vec<Value> {
    events(capture, flags).into_iter().filter(|event| event["kind"] == kind).collect()
}

pub fn says(event: &Value, words: &str) -> bool {
    event["message"].as_str().unwrap().contains(words)
}

fn incidents(events: &[Value]) -> usize {
    events.iter().map(|event| event["incident"].as_u64()).collect::<BTreeSet<_>>().len()
}

/// Settings in which the NAS has two cards, and is watched for a minute.
fn watching_nas(folder: &Folder) -> String {
    let macs = [7, 8].map(|number| host(number).mac_text());
    folder.write("nas.toml", format!("[[device]]\nmacs = {macs:?}\nname = 'nas'\nwatch = '1m'"))
}

#[test]
fn each_unknown_mac_is_reported_once_whatever_its_segments_and_the_workers() {
    let router = Host { mac: [0, 0, 0x5e, 0, 1, 9], ..host(1) };
    let group = Host { mac: [1, 0, 0x5e, 0, 1, 9], ..host(3) };
    let mut frames = Vec::new();
    for vlan in 1..=4 {
        for each in [host(7), host(20), stranger(1), router, group] {
            frames.push((f64::from(vlan), tagged(0x8100, vlan, each.announces())));
        }
    }
    frames.push((9.0, host(7).leases(host(21), b"phone")));
    let folder = Folder::new();
    let settings = watching_nas(&folder);
    assert!(of_kind("unknown_device", &pcap(&frames), &["--config", &settings]).is_empty());
    let [one, four] = ["1", "4"].map(|workers| {
        let flags = ["--warn-unknown", "--config", &settings, "--workers", workers];
        of_kind("unknown_device", &pcap(&frames), &flags)
    });
    assert_eq!(one, four);
    assert_eq!((one.len(), incidents(&one)), (3, 3));
    let about = |host: Host| find(&one, json!({"mac": host.mac_text(), "severity": "warning"}));
    assert!(says(about(stranger(1)), "MAC is randomised") && !says(about(host(20)), "randomised"));
    assert!(says(about(host(21)), "phone"));
}

#[test]
fn a_flood_is_one_incident_and_hides_no_real_stranger() {
    for pause in [0.0001, 0.02] {
        let flood = (1..=5000).map(|each| (f64::from(each) * pause, stranger(each).announces()));
        let mut frames: Vec<_> = flood.collect();
        frames.extend([0.0, 2.0].map(|delay| (4000.0 * pause + delay, host(20).announces())));
        frames.sort_by(|a, b| a.0.total_cmp(&b.0));
        let found = of_kind("unknown_device", &pcap(&frames), &["--warn-unknown"]);
        assert!(found.len() < 300 && incidents(&found) == 1, "{}", found.len());
        find(&found, json!({"mac": host(20).mac_text(), "count": 1}));
    }
}

#[test]
fn a_device_at_another_address_is_no_new_device() {
    let folder = Folder::new();
    let hosts = [host(20), host(20).posing_as(host(21)), host(7), host(8)];
    let capture = pcap_of(hosts.map(Host::announces));
    let found = of_kind("new_host", &capture, &["--config", &watching_nas(&folder)]);
    let fields: Vec<_> = found.iter().map(|event| event["new_device"].as_bool()).collect();
    assert_eq!(fields, [true, false, true, false].map(Some));
    assert!(says(&found[1], "known at another address"));
}

#[test]
fn the_users_name_comes_before_a_trust_rules_and_that_before_dhcps() {
    let folder = Folder::new();
    let rule = |number| {
        let (ip, mac) = (host(number).ip, host(number).mac_text());
        format!("[[trust]]\naddress = '{ip}'\nmacs = ['{mac}']\nname = 'trusted'\n")
    };
    let device = format!("[[device]]\nmacs = ['{}']\nname = 'mine'\n", host(7).mac_text());
    let settings = folder.write("names.toml", rule(7) + &rule(8) + &device);
    let frames =
        [7, 8, 9].map(host).map(|each| [each.announces(), host(1).leases(each, b"leased")]);
    let report = analyze(&pcap_of(frames.concat()), &["--config", &settings]);
    let names: Vec<_> = items(&report["bindings"]).iter().map(|row| &row["name"]).collect();
    assert_eq!(names, ["mine", "trusted", "leased"]);
}

#[test]
fn a_missing_device_says_how_sure_that_is_and_closes_on_its_return() {
    let (folder, nas, client) = (Folder::new(), host(7), host(2));
    let settings = watching_nas(&folder);
    let missing = |more: &[(f64, Vec<u8>)]| {
        let start = [(0.0, client.asks_for(nas)), (0.001, nas.replies_to(client))];
        let capture = pcap(&[&start, more].concat());
        let flags = ["monitor", "-r", "-", "--format", "json", "--config", &settings];
        let lines = run_with_input(&flags, &capture).ok().lines().into_iter();
        lines.filter(|line| line["kind"] == "device_missing").collect::<Vec<_>>()
    };
    let asks = |asker: Host| [70.0, 71.0, 72.0, 80.0].map(|time| (time, asker.asks_for(nas)));

    assert!(missing(&[(59.0, client.announces())]).is_empty());
    let other_card = tagged(0x8100, 5, host(8).announces());
    let packet = nas.sends_udp(client, [445, 4000], b"data");
    for sign_of_life in [other_card, packet, host(1).leases(nas, b"x")] {
        assert!(missing(&[(50.0, sign_of_life), (100.0, client.announces())]).is_empty());
    }
    let [unseen] = &missing(&asks(host(3)))[..] else { panic!("not one line") };
    assert!(says(unseen, "(nas, ") && says(unseen, "evidence is weak"), "{unseen}");

    let lines = missing(&[&asks(client)[..], &[(200.0, nas.announces())]].concat());
    let [weak, strong, back] = &lines[..] else { panic!("{lines:?}") };
    assert!(says(weak, "evidence is weak") && says(strong, "evidence is strong"));
    assert!(says(back, "is back") && has(back, &json!({"status": "closed", "id": weak["id"]})));
}

#[test]
fn a_device_that_is_never_heard_is_missing_from_the_start() {
    let folder = Folder::new();
    let capture = pcap(&[0.0, 90.0].map(|time| (time, host(2).announces())));
    let flags = ["--config", &watching_nas(&folder), "--allow", &host(7).mac_text()];
    let found = of_kind("device_missing", &capture, &flags);
    assert!(says(find(&found, json!({"severity": "warning"})), "since the watch began"));
}

#[test]
fn sightings_tell_whose_an_address_is_and_who_asks_in_vain() {
    let (gateway, client, forger) = (host(1), host(2), host(66));
    let mut frames = vec![(0.0, gateway.announces()), (0.5, gateway.leases(host(30), b"tv"))];
    for time in [1.0, 3.0, 5.0] {
        frames.push((time, client.asks_for(host(99))));
        frames.push((time, forger.posing_as(gateway).replies_to(client)));
        frames.push((time, forger.posing_as(client).replies_to(gateway)));
    }
    frames.push((6.0, forger.asks_for(host(99))));
    let listed = run_with_input(&["devices", "-r", "-", "--format", "json"], &pcap(&frames));
    let listed = listed.ok().json();
    // The capture is of the forger's port, where an answer to the client would not show.
    for (each, unanswered) in [(client, 0), (forger, 1), (host(30), 0)] {
        let row = json!({"mac": each.mac_text(), "addresses": [each.ip], "unanswered": unanswered});
        find(items(&listed["devices"]), row);
    }
}
