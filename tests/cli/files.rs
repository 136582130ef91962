//! Containers, compression, pipes, and files that are cut, damaged or something else.

mod aggregates;
mod damaged;
mod dhcp;
mod wrappers;

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

fn three_hosts() -> Vec<u8> {
    pcap_of([1, 2, 3].map(|number| host(number).announces()))
}

/// A pcap header, and one 42-byte frame with its record header.
const SECOND_RECORD: usize = 24 + 16 + 42;

#[test]
fn a_block_whose_length_leaves_out_its_padding_is_read() {
    let mut capture = std::fs::read(fixture("frames/block-length-without-padding.pcapng")).unwrap();
    let dump = |capture: &[u8]| run_with_input(&["dump", "--format", "json", "-"], capture);
    let frames = dump(&capture).ok().lines();
    assert_eq!(Vec::from_iter(frames.iter().map(|frame| &frame["sender_ip"])), ["192.0.2.101"; 2]);

    let last_length = capture.len() - 4;
    capture[last_length] += 4;
    dump(&capture).fails_with(&["two ends of a block"]);
}

#[test]
fn an_odd_record_does_not_lose_an_mdns_name() {
    let report = run(&["devices", "-r", &fixture("frames/mdns-nsec.pcap"), "--json"]).ok().json();
    assert_eq!(report["devices"][0]["name"], "homeassistant");
}

#[test]
fn every_form_of_a_capture_gives_the_same_frames_and_verdict() {
    let essence = |path: &str| {
        let frames = run(&["dump", "--format", "json", path]).ok().lines();
        let keys = ["frame", "opcode", "sender_mac", "sender_ip", "target_ip"];
        let report = run(&["analyze", "--format", "json", path]).ok().json();
        let verdicts: Vec<_> = items(&report["events"])
            .iter()
            .map(|event| [event["ip"].clone(), event["mac"].clone()])
            .collect();
        (
            Vec::from_iter(frames.iter().map(|frame| {
                (
                    keys.map(|key| frame[key].clone()),
                    frame["time"].as_str().unwrap()[..24].to_owned(),
                )
            })),
            verdicts,
        )
    };
    let (expected, forms) =
        (essence(&scenario("poison-two-way")), std::fs::read_dir(fixture("forms")).unwrap());
    let checked = forms
        .map(|form| form.unwrap().path())
        .inspect(|path| assert_eq!(essence(path.to_str().unwrap()), expected, "{path:?}"));
    assert_eq!(checked.count(), 20);
}

#[test]
fn compressed_streams_may_have_several_members() {
    let whole = three_hosts();
    let lz4 = |part: &[u8]| {
        let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
        encoder.write_all(part).unwrap();
        encoder.finish().unwrap()
    };
    let zstd = |part: &[u8]| zstd::encode_all(part, 1).unwrap();
    for compress in [&lz4 as &dyn Fn(&[u8]) -> Vec<u8>, &zstd] {
        let members: Vec<u8> = whole.chunks(50).flat_map(compress).collect();
        assert!(has(&analyze(&members, &[])["summary"], &json!({"arp": 3, "complete": true})));
    }
}

#[test]
fn rotated_files_are_one_capture_in_the_order_of_their_first_frames() {
    let folder = Folder::new();
    let early = folder.write("z.pcap", pcap(&[(1.0, host(7).announces())]));
    let late = folder.write("a.pcap", pcap(&[(9.0, host(8).posing_as(host(7)).announces())]));
    let report = run(&["analyze", "--format", "json", &late, &early]).ok().json();
    let event =
        find(items(&report["events"]), json!({"kind": "mac_changed", "mac": host(8).mac_text()}));
    assert_eq!(event["evidence"][1]["frame"], 2);
}

#[test]
fn a_pipe_is_printed_as_its_frames_come() {
    let mut child = arpscope(&["dump", "-"]).stdin(Stdio::piped()).spawn().unwrap();
    let (mut input, mut lines) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    input.write_all(&three_hosts()[..SECOND_RECORD]).unwrap();
    let line = lines.next().unwrap().unwrap();
    assert_eq!(
        line,
        "     1 2026-03-01T08:00:00.000000Z if0: announcement 192.0.2.1 is at 00:1b:21:00:00:01"
    );
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    for command in [&["dump"][..], &["analyze"], &["monitor", "-r"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::from(
            arpscope(&[command, &[&scenario("switching-loop")]].concat())
                .stdout(writer)
                .output()
                .unwrap(),
        );
        assert_eq!((ran.code, ran.err.as_str()), (0, ""), "{command:?}");
    }
}

#[test]
fn a_file_cut_anywhere_gives_what_came_before() {
    let (folder, whole) = (Folder::new(), three_hosts());
    for length in [SECOND_RECORD + 3, SECOND_RECORD + 16, SECOND_RECORD + 57] {
        let ran =
            run(&["analyze", "--format", "json", &folder.write("cut.pcap", &whole[..length])]).ok();
        assert!(has(&ran.json()["summary"], &json!({"arp": 1, "complete": false})));
        assert!(ran.err.contains("cut.pcap") && ran.err.contains("cut short"), "{}", ran.err);
    }
    for form in [
        "two-sections.pcapng",
        "gzip-named-pcap.pcap",
        "zstd.pcapng.zst",
        "xz.pcap.xz",
        "lz4.pcap.lz4",
    ] {
        let bytes = std::fs::read(fixture(&format!("forms/{form}"))).unwrap();
        let doubled = if form.starts_with("two") {
            bytes[..bytes.len() - 9].to_vec()
        } else {
            [&bytes[..], &bytes[..40]].concat()
        };
        let ran = run_with_input(&["dump", "-"], &doubled);
        assert!(
            ran.out.lines().count() >= 29 && ran.err.contains("standard input"),
            "{form}: {ran:?}"
        );
    }
}

#[test]
fn damage_gives_the_result_so_far_and_its_offset() {
    let (folder, mut bytes) = (Folder::new(), three_hosts());
    bytes[SECOND_RECORD + 8..][..8].copy_from_slice(&[(17u32 << 20).to_le_bytes(); 2].concat());
    let ran = run(&["analyze", "--format", "json", &folder.write("bad.pcap", bytes)])
        .fails_with(&["bad.pcap", "offset 82", "16 MiB"]);
    assert!(has(&ran.json()["summary"], &json!({"arp": 1, "complete": false})));
}

#[test]
fn a_huge_decompression_window_is_refused() {
    let frame_header = [0x28, 0xb5, 0x2f, 0xfd, 0x00, 0xa0, 0x01, 0, 0];
    run_with_input(&["analyze", "-"], &frame_header).fails_with(&["128 MiB"]);
}

#[test]
fn other_files_are_told_for_what_they_are() {
    let folder = Folder::new();
    let event_trace = [&[0, 0x20, 0, 0][..], &[0; 68], &[2, 0, 2, 0xc0]].concat();
    let cases: [(&[u8], &str); 6] = [
        (b"", "empty"),
        (b"08:00:00.000 ARP, Request who-has 192.0.2.1 tell 192.0.2.7, length 28\n", "tcpdump -w"),
        (b"snoop\0\0\0\0\0\0\x02", "editcap -F pcapng"),
        (b"GMBU\0\x02", "editcap -F pcapng"),
        (&event_trace, "etl2pcapng"),
        (&[0x7f, 1, 2, 3], "not a pcap"),
    ];
    for (content, advice) in cases {
        assert_eq!(
            run(&["analyze", &folder.write("input", content)]).fails_with(&["input: ", advice]).out,
            ""
        );
    }
    run(&["dump", &folder.path("")]).fails_with(&["folder"]);
    run(&["dump", &folder.path("absent")]).fails_with(&["absent: cannot open"]);
}

#[test]
fn a_link_type_that_is_not_decoded_is_counted_and_named() {
    let token_ring = pcap_of_link(10, &[(0.0, vec![0; 60])]);
    let ran = run_with_input(&["analyze", "-"], &token_ring).ok();
    assert!(
        ran.out.starts_with("No ARP or Neighbor Discovery was found, but 1 of 1 frame could not")
            && ran.err.contains("FDDI"),
        "{ran:?}"
    );
    assert!(has(&analyze(&token_ring, &[])["summary"], &json!({"unsupported": 1, "arp": 0})));
}

fn block(kind: u32, body: &[&[u8]]) -> Vec<u8> {
    let mut body = body.concat();
    body.resize(body.len().next_multiple_of(4), 0);
    let length = (body.len() as u32 + 12).to_le_bytes();
    [&kind.to_le_bytes()[..], &length, &body, &length].concat()
}

#[test]
fn old_and_odd_pcapng_blocks_are_read_and_numbered_as_wireshark_does() {
    let (frame, length) = (host(1).announces(), 42u32.to_le_bytes());
    let picoseconds = 1_500_000_000_123u64;
    let time = [(picoseconds >> 32) as u32, picoseconds as u32].map(u32::to_le_bytes).concat();
    let file = [
        block(0x0a0d_0d0a, &[&[0x4d, 0x3c, 0x2b, 0x1a, 1, 0, 0, 0], &[0xff; 8]]),
        block(
            1,
            &[&[1, 0, 0, 0, 0, 0, 0, 0], &[2, 0, 4, 0], b"e\x1b\xe9\n", &[9, 0, 1, 0, 12, 0, 0, 0]],
        ),
        block(3, &[&length, &frame]),
        block(0x0bad, &[&[0; 4]]),
        block(2, &[&[0; 4], &time, &length, &length, &frame]),
    ];
    let frames = run_with_input(&["dump", "--format", "json", "-"], &file.concat()).ok().lines();
    assert_eq!(frames.iter().map(|frame| frame["frame"].clone()).collect::<Vec<Value>>(), [1, 3]);
    assert!(
        has(
            &frames[1],
            &json!({"time": "1970-01-01T00:00:01.500000000Z", "segment": "e\\u{1b}\u{fffd}\\n"})
        ),
        "{}",
        frames[1]
    );
}

#[test]
fn saved_frames_read_back_the_same_and_never_overwrite_the_input() {
    let (folder, source) = (Folder::new(), scenario("vlans-overlap"));
    let saved = folder.path("saved.pcapng");
    let printed = run(&["dump", "--format", "json", "-w", &saved, &source]).ok().out;
    run(&["dump", "-w", &saved, &saved]).fails_with(&["overwrite"]);
    assert_eq!(run(&["dump", "--format", "json", &saved]).ok().out, printed);
}
