//! Captures that are odd by how they were taken: from the air, from one port, or in pieces.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

const WIFI: u32 = 105;

/// The sequence number follows the three addresses, and the retry bit is in the second byte.
fn on_air(frame: &[u8], sequence: u16, is_retry: bool) -> Vec<u8> {
    let mut frame = on_wifi(frame);
    frame[22..24].copy_from_slice(&(sequence << 4).to_le_bytes());
    frame[1] |= u8::from(is_retry) << 3;
    frame
}

/// A station resolves the gateway every second for a while, and then `more` follows.
fn air_report(more: impl IntoIterator<Item = Vec<u8>>) -> Value {
    let exchange = [host(10).asks_for(host(1)), host(1).replies_to(host(10))];
    let usual =
        (0..40).map(|sequence| on_air(&exchange[usize::from(sequence % 2)], sequence, false));
    let times = (0..).map(|step| f64::from(step) / 2.0);
    analyze(&pcap_of_link(WIFI, &Vec::from_iter(times.zip(usual.chain(more)))), &[])
}

fn kinds(report: &Value) -> Vec<&str> {
    items(&report["events"]).iter().map(|event| event["kind"].as_str().unwrap()).collect()
}

#[test]
fn a_retransmission_is_no_second_reply_but_a_new_frame_is() {
    let poison = stranger(66).posing_as(host(1)).replies_to(host(10));
    let retried = air_report((0..4).map(|attempt| on_air(&poison, 100, attempt > 0)));
    assert!(!kinds(&retried).iter().any(|kind| kind.ends_with("spoofing")), "{retried}");
    let repeated = air_report((100..112).map(|sequence| on_air(&poison, sequence, false)));
    find(items(&repeated["events"]), json!({"kind": "spoofing", "mac": stranger(66).mac_text()}));
}

#[test]
fn a_mac_that_is_one_byte_off_is_damage_unless_it_keeps_coming() {
    let damaged = Host { mac: [0x00, 0x1b, 0x21, 0x40, 0, 1], ..host(1) }.replies_to(host(10));
    let once = air_report([on_air(&damaged, 100, false)]);
    assert_eq!((kinds(&once).len(), items(&once["bindings"]).len()), (0, 2), "{once}");
    assert_eq!(once["summary"]["view"], "wifi_monitor");
    let often = air_report((100..116).map(|sequence| on_air(&damaged, sequence, false)));
    assert_eq!(kinds(&often), ["spoofing"]);
}

#[test]
fn an_oddity_from_the_air_must_be_heard_twice() {
    let oddities = [
        ("header_mismatch", sent_by(stranger(7), host(10).asks_for(host(1)))),
        ("header_mismatch", sent_by(host(10), stranger(7).posing_as(host(10)).asks_for(host(1)))),
        ("duplicate_mac", host(10).posing_as(stranger(7)).asks_for(host(1))),
        ("invalid_sender", Host { ip: [224, 9, 9, 9].into(), ..stranger(7) }.asks_for(host(1))),
    ];
    for (kind, frame) in oddities {
        let heard = |times: u16| air_report((0..times).map(|n| on_air(&frame, 100 + n, false)));
        assert_eq!(kinds(&heard(1)), [""; 0], "{kind}");
        assert!(kinds(&heard(2)).contains(&kind), "{kind}");
    }
    let damaged_first = [host(20).posing_as(stranger(7)), host(20), host(20), host(20)];
    let frames = (100..).zip(damaged_first).map(|(n, it)| on_air(&it.asks_for(host(1)), n, false));
    assert_eq!(kinds(&air_report(frames)), [""; 0]);
}

#[test]
fn a_forger_on_the_air_is_found_though_it_names_each_mac_once() {
    let poison =
        |n: u16| stranger(u32::from(n) * 0x01_0101).posing_as(host(1)).replies_to(host(10));
    let report = air_report((100..112).map(|n| on_air(&sent_by(host(66), poison(n)), n, false)));
    assert!(kinds(&report).contains(&"spoofing"), "{report}");
}

#[test]
fn one_port_is_not_called_a_mirror_for_a_flooded_request() {
    let text = |more: Vec<u8>| {
        let own =
            [10, 11].map(|peer| [host(1).asks_for(host(peer)), host(peer).replies_to(host(1))]);
        let capture = pcap_of(own.concat().into_iter().chain([more]));
        run_with_input(&["analyze", "-"], &capture).ok().out
    };
    assert!(!text(host(20).polls(host(21))).contains("as on a mirror port"));
    assert!(text(host(20).replies_to(host(21))).contains("as on a mirror port"));
}

/// An address moves at second 30. The frames from `start` to `end`.
fn piece_of_a_move(start: u32, end: u32) -> Vec<u8> {
    let frames = (start..end).step_by(2).flat_map(|second| {
        let holder = if second < 30 { host(1) } else { stranger(2).posing_as(host(1)) };
        let time = f64::from(second);
        [(time, holder.asks_for(host(10))), (time + 0.01, host(10).replies_to(holder))]
    });
    pcap(&Vec::from_iter(frames))
}

#[test]
fn files_that_overlap_are_said_to_and_give_no_conflict() {
    let folder = Folder::new();
    let first = folder.write("first.pcap", piece_of_a_move(0, 50));
    let second = folder.write("second.pcap", piece_of_a_move(10, 80));
    let ran = run(&["analyze", "--format", "json", &first, &second]).ok();
    assert!(ran.err.contains("overlap"), "{}", ran.err);
    assert!(kinds(&ran.json()).iter().all(|kind| *kind == "mac_changed"), "{}", ran.out);
    let next = folder.write("next.pcap", piece_of_a_move(50, 80));
    assert_eq!(run(&["analyze", &first, &next]).ok().err, "");
}

#[test]
fn an_empty_file_is_skipped_among_others_and_an_error_alone() {
    let folder = Folder::new();
    let (empty, full) =
        (folder.write("empty.pcap", ""), folder.write("a.pcap", piece_of_a_move(0, 20)));
    let ran = run(&["analyze", "--format", "json", &empty, &full]).ok();
    assert!(ran.err.contains("empty.pcap"), "{}", ran.err);
    assert_eq!(items(&ran.json()["bindings"]).len(), 2);
    run(&["analyze", &empty]).fails_with(&["empty"]);
}

#[test]
fn the_duration_is_that_of_the_whole_capture() {
    let packet = host(10).sends_udp(host(1), [4000, 4000], &[]);
    let frames = [(0.0, packet.clone()), (100.0, host(1).announces()), (300.0, packet)];
    let text = run_with_input(&["analyze", "-"], &pcap(&frames)).ok().out;
    assert!(text.contains("5 min"), "{text}");
}

#[test]
fn a_doubled_probe_is_reflected_only_if_its_sender_gives_up() {
    let device = host(20);
    let probe = Host { ip: [0; 4].into(), ..device }.asks_for(device);
    let report = |probes: &[f64], uses: Option<f64>| {
        let mut frames =
            vec![(0.0, host(10).asks_for(host(1))), (40.0, host(11).asks_for(host(1)))];
        frames.extend(probes.iter().flat_map(|at| [*at, at + 0.001]).map(|at| (at, probe.clone())));
        frames.extend(uses.map(|at| (at, device.asks_for(host(1)))));
        frames.sort_by(|a, b| a.0.total_cmp(&b.0));
        analyze(&pcap(&frames), &["--min-severity=info"])
    };
    let is_reflected = |probes, uses| kinds(&report(probes, uses)).contains(&"reflected_probe");
    assert!(is_reflected(&[5.0], None));
    assert!(is_reflected(&[5.0, 6.0, 7.0], None));
    assert!(!is_reflected(&[5.0, 6.0, 7.0], Some(9.0)));
    assert!(!is_reflected(&[5.0], Some(1.0)));
    assert!(!is_reflected(&[20.0, 25.0, 30.0, 35.0], None));
}

/// What `host(10)`'s port shows: its own exchanges, and what the switch floods for other hosts.
fn port_with_flooding(more: impl IntoIterator<Item = Vec<u8>>) -> Value {
    let own = [1, 11].map(|peer| [host(10).asks_for(host(peer)), host(peer).replies_to(host(10))]);
    let flooded = (30..40).flat_map(|other| {
        [host(1).polls(host(other)), host(12).sends_udp(host(other), [4000, 4000], &[])]
    });
    let frames = [host(1).leases(host(10), b"")].into_iter().chain(own.concat());
    analyze(&pcap_of(frames.chain(flooded).chain(more)), &[])
}

#[test]
fn flooded_frames_do_not_make_the_silence_of_others_certain() {
    let others = (20..24).flat_map(|other| vec![host(other).asks_for(host(1)); 6]);
    let report = port_with_flooding(others.chain([host(10).asks_for(host(1))]));
    assert_eq!(kinds(&report), [""; 0]);
    assert!(items(&report["unanswered"]).iter().all(|row| row["certain"] == false), "{report}");
    assert_eq!(kinds(&port_with_flooding(vec![host(10).asks_for(host(1)); 15])), ["no_answer"]);
}

#[test]
fn only_requests_whose_answers_would_show_are_counted_as_unanswered() {
    let report = port_with_flooding([20, 20, 21, 10, 10].map(|it| host(it).asks_for(host(99))));
    find(items(&report["unanswered"]), json!({"ip": "192.0.2.99", "certain": true, "requests": 2}));
}
