//! Which events are alerts.

use serde_json::Value;

use crate::support::frames::*;
use crate::support::*;

/// The kinds alerted on, of a critical forgery and a harmless change.
fn alerted(flags: &[&str]) -> Vec<Value> {
    let folder = Folder::new();
    let received = folder.write("received", "");
    let program = folder.script("receive", &format!("cat >> {received}"));
    let frames = [host(7), stranger(1), stranger(2).posing_as(stranger(1))].map(Host::announces);
    let usual =
        ["monitor", "-r", "-", "--exec", &program, "--trust", "192.0.2.7=02:00:00:00:00:01"];
    run_with_input(&[&usual, flags].concat(), &pcap_of(frames)).ok();
    let received = std::fs::read_to_string(received).unwrap();
    let kind = |line| serde_json::from_str::<Value>(line).unwrap()["kind"].clone();
    received.lines().map(kind).collect()
}

#[test]
fn named_kinds_are_alerts_at_any_level_unless_one_is_given() {
    assert_eq!(alerted(&[]), ["spoofing"]);
    assert_eq!(alerted(&["--alert-on", "mac_changed"]), ["mac_changed"]);
    assert_eq!(alerted(&["--alert-on", "mac-changed,spoofing"]), ["spoofing", "mac_changed"]);
    assert_eq!(
        alerted(&["--alert-on", "mac_changed,spoofing", "--alert-severity", "warning"]),
        ["spoofing"]
    );
    run(&["monitor", "-r", "-", "--alert-on", "spoof"]).fails_with(&["the kinds are", "spoofing"]);
}
