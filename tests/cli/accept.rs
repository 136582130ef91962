//! `accept`, without a running monitor.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

#[test]
fn what_is_accepted_adds_up_and_can_be_taken_back() {
    let folder = Folder::new();
    let (db, [one, two]) =
        (folder.path("new/arp.db"), [7, 8].map(|number| host(number).mac_text()));
    let accept = |flags: &[&str]| run(&[&["accept", "--db", &db, "--json"], flags].concat());
    let state = |flags: &[&str]| accept(flags).ok().json()["devices"][0].clone();
    let devices = || {
        let listed = run(&["devices", "--db", &db, "--json"]).ok().json();
        Value::from_iter(items(&listed["devices"]).iter().map(|it| json!([it["name"], it["macs"]])))
    };
    assert!(accept(&[&one, &two, "--name", "nas\x1b[2J"]).ok().err.contains("no monitor"));
    assert_eq!(devices(), json!([["nas\\u{1b}[2J", [one, two]]]));
    assert_eq!(
        state(&[&two, "--allow", "scan,storm", "--name", "nas"])["allow"],
        json!(["scan", "storm"])
    );
    assert!(has(
        &state(&[&one, "--allow", "storm", "--undo"]),
        &json!({"name": "nas", "allow": ["scan"]})
    ));
    assert_eq!(state(&[&one, "--undo"])["accepted"], false);
    assert_eq!(devices(), json!([["nas", [two]]]));

    accept(&[&two, &one, "--undo"]).fails_with(&[&one, "nothing was changed"]);
    accept(&["ff:ff:ff:ff:ff:ff"]).fails_with(&["no device"]);
    accept(&[&one, "--allow", "scna"]).fails_with(&["not a kind"]);
    assert_eq!(devices(), json!([["nas", [two]]]));
}

#[test]
fn a_capture_that_is_stored_is_judged_with_what_its_history_has_accepted() {
    let (folder, scanner) = (Folder::new(), host(66));
    let sweep = Vec::from_iter(
        (1..200).map(|number| (f64::from(number) / 100.0, scanner.asks_for(host(number)))),
    );
    let (db, capture) = (folder.path("arp.db"), folder.write("sweep.pcap", pcap(&sweep)));
    let fails = || {
        run(&["analyze", &capture, "--db", &db, "--warn-unknown", "--fail-on", "warning"]).code == 1
    };
    run(&["accept", &scanner.mac_text(), "--db", &db]).ok();
    assert!(fails());
    run(&["accept", &scanner.mac_text(), "--allow", "scan", "--db", &db]).ok();
    assert!(!fails());
}

#[test]
fn a_kind_that_no_device_causes_is_refused() {
    let folder = Folder::new();
    let (db, mac) = (folder.path("arp.db"), host(7).mac_text());
    let accept = |kinds| run(&["accept", "--db", &db, &mac, "--allow", kinds]);
    accept("scan,no_answer").fails_with(&["no device causes no_answer"]);
    assert!(!std::path::Path::new(&db).exists());
    accept("scan,unknown_device").ok();
}
