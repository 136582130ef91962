//! Frames that their capture marks as damaged, or whose checksum is wrong.

use serde_json::json;

use super::block;
use crate::support::frames::*;
use crate::support::*;

fn checksummed(frame: &[u8]) -> Vec<u8> {
    let mut crc = flate2::Crc::new();
    crc.update(frame);
    [frame, &crc.sum().to_le_bytes()].concat()
}

/// `frame` with its checksum, after which one bit of the ARP sender's MAC may have flipped.
fn received(frame: &[u8], is_hit: bool) -> Vec<u8> {
    let mut bytes = checksummed(frame);
    bytes[frame.len() - 15] ^= u8::from(is_hit) << 4;
    bytes
}

fn pcapng(interface_options: &[u8], flags: u32, frame: &[u8]) -> Vec<u8> {
    let length = (frame.len() as u32).to_le_bytes();
    let padding = &[0; 3][..frame.len().next_multiple_of(4) - frame.len()];
    let flags = if flags == 0 { vec![] } else { [[2, 0, 4, 0], flags.to_le_bytes()].concat() };
    [
        block(0x0a0d_0d0a, &[&[0x4d, 0x3c, 0x2b, 0x1a, 1, 0, 0, 0], &[0xff; 8]]),
        block(1, &[&[1, 0, 0, 0, 0, 0, 0, 0], interface_options]),
        block(6, &[&[0; 12], &length, &length, frame, padding, &flags]),
    ]
    .concat()
}

fn alone(link: u32, frame: Vec<u8>) -> Vec<u8> {
    pcap_of_link(link, &[(0.0, frame)])
}

/// One announcement in each form that can show damage.
fn captures(is_hit: bool) -> Vec<(&'static str, Vec<u8>)> {
    let (wired, mark) = (host(1).announces(), u8::from(is_hit));
    let wireless = on_wifi(&wired);
    let (wired_sum, wireless_sum) = (received(&wired, is_hit), received(&wireless, is_hit));
    let padded = [&wireless_sum[..26], &[0, 0], &wireless_sum[26..]].concat();
    let ppi_wifi = |flags: u8, frame: &[u8]| {
        // A field of one byte comes first, aligned to four.
        let header = [0, 1, 40, 0, 105, 0, 0, 0, 99, 0, 1, 0, 0, 0, 0, 0, 2, 0, 20, 0];
        alone(192, [&header[..], &[0; 8], &[flags], &[0; 11], frame].concat())
    };
    let ppi_ethernet = |flags: u8, errors: u8, frame: &[u8]| {
        let header = [0, 0, 20, 0, 1, 0, 0, 0, 9, 0, 8, 0, flags, 0, 0, 0, errors, 0, 0, 0];
        alone(192, [&header, frame].concat())
    };
    // Unhit, it is marked as short, as Linux marks it.
    let erspan = [0x10, 0, 0x22, 0xeb, 0, 0, 0, 1, 0x20, 0, 0x08 | mark << 4, 4];
    let tzsp = [&[1, 0, 0, 1, 17, 1, mark, 1], &wired[..]].concat();
    vec![
        ("pcap checksum", alone(0x2400_0001, wired_sum.clone())),
        ("pcapng CRC error", pcapng(&[], 1 | u32::from(mark) << 24, &wired)),
        ("pcapng symbol error", pcapng(&[], u32::from(mark) << 31, &wired)),
        ("pcapng checksum by flags", pcapng(&[], 4 << 5, &wired_sum)),
        ("pcapng checksum in bytes", pcapng(&[13, 0, 1, 0, 4], 0, &wired_sum)),
        ("pcapng checksum in bits", pcapng(&[13, 0, 1, 0, 32], 1, &wired_sum)),
        ("radiotap mark", alone(127, with_radiotap(mark << 6, &wireless))),
        ("radiotap checksum", alone(127, with_radiotap(0x10, &wireless_sum))),
        ("radiotap checksum, padded", alone(127, with_radiotap(0x30, &padded))),
        ("PPI mark", ppi_wifi(mark << 2, &wireless)),
        ("PPI checksum", ppi_wifi(1, &wireless_sum)),
        ("PPI Ethernet mark", ppi_ethernet(0, mark, &wired)),
        ("PPI Ethernet checksum", ppi_ethernet(1, 0, &wired_sum)),
        ("ERSPAN III", alone(1, in_gre(&[&erspan[..], &[0; 8]].concat(), &wired))),
        ("TZSP", alone(1, host(201).sends_udp(host(202), [50_000, 37_008], &tzsp))),
    ]
}

#[test]
fn a_damaged_frame_teaches_nothing_and_is_told() {
    for is_hit in [false, true] {
        for (form, capture) in captures(is_hit) {
            let ran = run_with_input(&["analyze", "--format", "json", "-"], &capture).ok();
            let report = ran.json();
            assert_eq!(items(&report["bindings"]).is_empty(), is_hit, "{form}");
            assert_eq!(report["summary"]["unsupported"], u8::from(is_hit), "{form}");
            assert_eq!(ran.err.contains("1 frame: damaged"), is_hit, "{form}: {}", ran.err);
        }
    }
}

#[test]
fn dump_shows_the_damage_and_saves_it() {
    let folder = Folder::new();
    let saved = folder.path("saved.pcapng");
    for (form, capture) in captures(true) {
        let printed = run_with_input(&["dump", "-w", &saved, "-"], &capture).ok().out;
        assert!(printed.contains(": damaged: announcement"), "{form}: {printed}");
        let again = run(&["dump", "--format", "json", &saved]).ok().lines();
        assert_eq!(again[0]["damaged"], true, "{form}");
    }
}

#[test]
fn a_checksum_that_was_cut_off_or_never_filled_in_is_not_wrong() {
    let cut = |link, frame: Vec<u8>| {
        let mut capture = alone(link, frame);
        // The record's length on the wire.
        capture[36] += 22;
        capture
    };
    let wired = host(1).announces();
    for capture in [
        cut(0x2400_0001, wired.clone()),
        cut(127, with_radiotap(0x10, &on_wifi(&wired))),
        alone(0x2400_0001, [&wired[..], &[0; 4]].concat()),
    ] {
        assert!(has(&analyze(&capture, &[])["summary"], &json!({"arp": 1, "unsupported": 0})));
    }
}
