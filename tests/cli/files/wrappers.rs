//! ARP inside other protocols: read, or at least counted.

use serde_json::json;

use crate::support::frames::*;
use crate::support::node::node;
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

/// `frame` in each protocol that is not decoded, with that protocol's name.
fn undecoded(frame: &[u8]) -> Vec<(&'static str, Vec<u8>)> {
    let macs = [host(202).mac, host(201).mac].concat();
    let ip = |protocol, header: &[u8]| {
        host(201).sends(host(202).mac, host(202).ip, protocol, &[header, frame].concat())
    };
    let tcp = |ports: [u16; 2]| [ports.map(u16::to_be_bytes).concat(), vec![0; 300]].concat();
    let labels = [0, 1, 0, 64, 0, 2, 1, 64, 0, 0, 0, 0];
    let isl = [0, 54, 0xaa, 0xaa, 3, 0, 0, 0x0c, 0, 20, 0, 0, 0, 0];
    let ipv6 = [0x86, 0xdd, 0x60, 0, 0, 0, 0, 0, 115, 64];
    vec![
        ("MPLS", [&macs[..], &[0x88, 0x47], &labels, frame].concat()),
        ("MPLS", in_gre(&[&[0, 0, 0x88, 0x47], &labels[..]].concat(), frame)),
        ("MPLS", udp([50_000, 6635], &[&labels, frame])),
        ("MPLS", ip(137, &labels)),
        ("L2TPv3", ip(115, &[0, 0, 0, 9])),
        ("L2TPv3", [&macs[..], &ipv6, &[0; 32], &[0, 0, 0, 9], frame].concat()),
        ("L2TP", udp([1701, 50_000], &[&[0, 3, 0, 0, 0, 0, 0, 9], frame])),
        ("EtherIP", ip(97, &[0x30, 0])),
        ("VXLAN-GPE", udp([50_000, 4790], &[&[0x0c, 0, 0, 3, 0, 0, 9, 0], frame])),
        ("ISL", [&[1, 0, 0x0c, 0, 0, 0], &host(201).mac[..], &isl, frame].concat()),
        ("sFlow", udp([50_000, 6343], &[&[0, 0, 0, 5], &[0; 600], frame])),
        ("OpenFlow", ip(6, &tcp([50_000, 6653]))),
        ("OpenFlow", ip(6, &tcp([6633, 50_000]))),
        ("Ethernet type 0x4305", [&macs[..], &[0x43, 0x05], &[0; 14], frame].concat()),
    ]
}

#[test]
fn arp_in_a_protocol_that_is_not_decoded_is_counted_and_other_traffic_is_not() {
    for (name, frame) in undecoded(&tagged(0x8100, 10, host(1).announces())) {
        let ran = run_with_input(&["analyze", "-"], &pcap_of([frame])).ok();
        assert!(ran.err.contains(&format!("1 frame: {name} is not decoded")), "{name}: {ran:?}");
    }
    let ordinary = undecoded(&host(1).sends_udp(host(2), [50_000, 53], &[0; 40]));
    let report = analyze(&pcap_of(ordinary.into_iter().map(|(_, frame)| frame)), &[]);
    assert_eq!(report["summary"]["unsupported"], 0);
}

#[test]
fn neighbor_discovery_over_ppp_is_counted_and_other_ipv6_is_not() {
    let over_ppp = |frame: Vec<u8>| {
        let ppp = [&[0, 0x57], &frame[14..]].concat();
        let session = [0x88, 0x64, 0x11, 0, 0, 9, 0, ppp.len() as u8];
        let pppoe = [&frame[..12], &session, &ppp].concat();
        let l2tp = udp([1701, 1701], &[&[0, 2, 0, 7, 0, 9, 0xff, 3], &ppp]);
        run_with_input(&["analyze", "-"], &pcap_of([pppoe, l2tp])).ok().err
    };
    let said = over_ppp(node(1).solicits(node(2)));
    assert!(said.contains("PPPoE is not decoded") && said.contains("L2TP is not"), "{said}");
    assert_eq!(over_ppp(node(1).sends_icmp(node(2), 128, &[&[0; 20]])), "");
}

#[test]
fn a_mesh_frame_is_read_with_the_addresses_of_the_hosts_behind_the_mesh() {
    const RADIOTAP: u32 = 127;
    let [gate, peer] = [host(250).mac, host(251).mac];
    let on_mesh = |padding: usize, control: &[u8], frame: Vec<u8>| {
        let header = [&[0x88, 2, 0, 0], &BROADCAST[..], &gate, &gate, &[0, 0, 0, 1]].concat();
        let body = [&vec![0; padding], control, &SNAP, &frame[12..]].concat();
        with_radiotap(if padding > 0 { 0x20 } else { 0 }, &[header, body].concat())
    };
    for padding in [0, 2] {
        let extensions = [vec![], vec![host(1).mac], vec![peer, host(2).mac]];
        let frames = extensions.into_iter().zip([250, 1, 2]).map(|(addresses, number)| {
            let control = [&[addresses.len() as u8, 31, 1, 0, 0, 0], &addresses.concat()[..]];
            (0.0, on_mesh(padding, &control.concat(), host(number).announces()))
        });
        let unknown = (1.0, on_mesh(padding, &[0, 31, 1, 0, 0], host(3).announces()));
        let capture = pcap_of_link(RADIOTAP, &Vec::from_iter(frames.chain([unknown])));
        let report = analyze(&capture, &[]);
        assert!(has(&report["summary"], &json!({"arp": 3, "unsupported": 1})), "{report}");
        assert_eq!((items(&report["bindings"]).len(), items(&report["events"]).len()), (3, 0));
    }
}
