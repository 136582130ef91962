//! 802.11 frames that hold several packets.

use serde_json::json;

use crate::support::frames::*;
use crate::support::*;

/// Where an A-MSDU has bytes that belong to no packet.
#[derive(Clone, Copy, Debug)]
struct Layout {
    radiotap_flags: u8,
    after_header: usize,
    alignment: usize,
    mesh_control: usize,
}

const STANDARD: Layout =
    Layout { radiotap_flags: 0, after_header: 0, alignment: 4, mesh_control: 0 };

fn aggregate(layout: Layout, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut body = Vec::new();
    for frame in frames {
        body.resize(body.len().next_multiple_of(layout.alignment), 0);
        let packet = [&vec![0; layout.mesh_control], &SNAP[..], &frame[12..]].concat();
        body.extend([&frame[..12], &(packet.len() as u16).to_be_bytes(), &packet].concat());
    }
    let header = [&[0x88, 2, 0, 0][..], &[2; 18], &[0, 0, 0x80, 0], &vec![0; layout.after_header]];
    let frame = with_radiotap(layout.radiotap_flags, &[header.concat(), body].concat());
    pcap_of_link(127, &[(0.0, frame)])
}

fn packets() -> Vec<Vec<u8>> {
    vec![host(1).leases(host(7), b"nas"), host(7).announces(), host(8).announces()]
}

#[test]
fn every_packet_is_read_however_it_is_padded() {
    for layout in [
        STANDARD,
        Layout { radiotap_flags: 0x20, after_header: 2, ..STANDARD },
        Layout { after_header: 2, ..STANDARD },
        Layout { alignment: 1, ..STANDARD },
        Layout { mesh_control: 6, ..STANDARD },
    ] {
        let capture = aggregate(layout, &packets());
        let report = analyze(&capture, &[]);
        assert!(has(&report["summary"], &json!({"frames": 1, "arp": 2})), "{layout:?}");
        find(items(&report["bindings"]), json!({"ip": "192.0.2.7", "name": "nas"}));
        let lines = run_with_input(&["dump", "--format", "json", "-"], &capture).ok().lines();
        let senders = Vec::from_iter(lines.iter().map(|line| line["link_source"].clone()));
        assert_eq!(senders, [host(7).mac_text(), host(8).mac_text()], "{layout:?}");
    }
}

#[test]
fn the_frame_is_saved_once_and_a_count_ends_inside_it() {
    let folder = Folder::new();
    let source = folder.write("source.pcap", aggregate(STANDARD, &packets()));
    let saved = folder.path("saved.pcapng");
    let printed = run(&["dump", "-w", &saved, &source]).ok().out;
    assert_eq!(run(&["dump", &saved]).ok().out, printed);
    run(&["monitor", "-r", &source, "-w", &saved]).ok();
    assert_eq!(run(&["dump", &saved]).ok().out, printed);
    assert_eq!(run(&["dump", "-c", "1", &source]).ok().out.lines().count(), 1);
}

#[test]
fn more_packets_than_the_limit_are_not_dropped_in_silence() {
    let summary = |count| {
        let packets = Vec::from_iter((1..=count).map(|number| stranger(number).announces()));
        analyze(&aggregate(STANDARD, &packets), &[])["summary"].clone()
    };
    assert!(has(&summary(255), &json!({"arp": 255, "unsupported": 0})));
    assert!(has(&summary(256), &json!({"arp": 0, "unsupported": 1})));
}
