//! ARP inside other protocols: read, or at least counted.

use serde_json::json;

use crate::support::frames::*;
use crate::support::*;

const UP: [u16; 2] = [12_380, 5247];
const DOWN: [u16; 2] = [5247, 12_380];

fn udp(ports: [u16; 2], parts: &[&[u8]]) -> Vec<u8> {
    host(201).sends_udp(host(202), ports, &parts.concat())
}

#[test]
fn capwap_is_read_in_both_directions_as_one_segment() {
    let ethernet = [0, 0x10, 2, 0, 0, 0, 0, 0];
    let native_with_radio_details = [0, 0x20, 3, 0x20, 0, 0, 0, 0, 1, 4, 0xee, 0x4f, 0, 0, 0, 0];
    let wifi = |number, control: [u8; 2]| {
        [&native_with_radio_details[..], &control, &on_wifi(&host(number).announces())[2..]]
            .concat()
    };
    let frames = [
        udp(UP, &[&ethernet, &host(1).announces()]),
        udp(DOWN, &[&ethernet, &host(2).announces()]),
        udp(UP, &[&wifi(3, [0x88, 1])]),
        udp(UP, &[&wifi(4, [1, 0x88])]),
        udp(DOWN, &[&wifi(5, [2, 0x88])]),
        udp(DOWN, &[&wifi(6, [0, 0x88])]),
    ];
    let report = analyze(&pcap_of(frames), &[]);
    for number in 1..=6 {
        find(
            items(&report["bindings"]),
            json!({"mac": host(number).mac_text(), "segment": "if0 capwap"}),
        );
    }
}

#[test]
fn only_capwap_that_may_hide_arp_is_counted() {
    let summary = |frames: &[Vec<u8>]| analyze(&pcap_of(frames.to_vec()), &[])["summary"].clone();
    let native = [0, 0x10, 3, 0, 0, 0, 0, 0];
    let encrypted = [
        udp(UP, &[&[1, 0, 0, 0, 23, 0xfe, 0xfd], &[7; 60]]),
        udp(DOWN, &[&[1, 0, 0, 0, 23, 0xfe, 0xfd], &[7; 60]]),
        udp(UP, &[&native, &[0x41, 0x08], &[7; 60]]),
    ];
    assert!(has(&summary(&encrypted), &json!({"arp": 0, "unsupported": 3})));
    let keep_alive = udp(UP, &[&[0, 0x10, 0, 0x08, 0, 0, 0, 0], &[0, 2]]);
    let repeated_probe = udp(UP, &[&native, &[0x08, 0x40], &[7; 60]]);
    let later_fragment = udp(UP, &[&[0, 0x10, 2, 0xc0, 0, 1, 5, 0], &host(1).announces()]);
    let dns_query = udp([5247, 53], &[&[0, 0x10, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0]]);
    let others = [keep_alive, repeated_probe, later_fragment, dns_query];
    assert!(has(&summary(&others), &json!({"arp": 0, "unsupported": 0})));
}
