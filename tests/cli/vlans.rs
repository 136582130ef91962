//! Hosts that speak on another VLAN than their subnet's.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

fn on(vlan: u16, hosts: impl IntoIterator<Item = Host>) -> Vec<Vec<u8>> {
    hosts.into_iter().map(|host| tagged(0x8100, vlan, host.announces())).collect()
}

/// `first`, and then 192.0.2.0/24 on VLAN 10 and 10.0.0.0/24 on VLAN 20.
fn invalid_senders(first: &[Vec<Vec<u8>>], workers: &str) -> Vec<Value> {
    let usual = [on(10, (1..6).map(host)), on(20, (1..6).map(stranger))];
    let report = analyze(&pcap_of([first, &usual].concat().concat()), &["--workers", workers]);
    let events = items(&report["events"]).iter();
    events.filter(|event| event["kind"] == "invalid_sender").cloned().collect()
}

#[test]
fn a_stray_is_told_its_vlan_by_any_number_of_workers() {
    let lease = vec![tagged(0x8100, 20, stranger(1).leases(stranger(2), b""))];
    for known in [vec![], lease] {
        let first = [known, on(20, [host(50), host(51)])];
        let events = invalid_senders(&first, "1");
        assert_eq!(events.len(), 1, "{events:?}");
        let event =
            find(&events, json!({"segment": "if0 vlan 20", "ips": ["192.0.2.50", "192.0.2.51"]}));
        assert!(event["message"].as_str().unwrap().contains("belongs on if0 vlan 10"), "{event}");
        assert_eq!(invalid_senders(&first, "4"), events);
    }
}

#[test]
fn overlapping_plans_a_host_on_both_and_stripped_tags_make_no_stray() {
    let overlapping = vec![on(30, (11..16).map(host)), on(20, [host(50)])];
    let on_both = vec![on(20, [stranger(2).posing_as(host(50))])];
    let stripped = vec![on(0, (1..6).map(host)), on(0, (1..3).map(stranger))];
    for first in [overlapping, on_both, stripped] {
        assert_eq!(invalid_senders(&first, "2"), [""; 0]);
    }
}
