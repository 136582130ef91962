//! What `analyze` and `dump` print.

use serde_json::json;

use crate::support::frames::*;
use crate::support::*;

#[test]
fn the_report_is_the_same_with_any_number_of_workers() {
    let mut rng = fastrand::Rng::with_seed(826);
    let frame = |step: u32| {
        let [sender, target, claimed] = [(); 3].map(|()| host(rng.u8(1..40)));
        let sender = if rng.u8(..20) == 0 { sender.posing_as(claimed) } else { sender };
        let frame = [sender.asks_for(target), sender.replies_to(target), sender.announces()]
            [rng.usize(..3)]
        .clone();
        (f64::from(step / 4) * 0.1, tagged(0x8100, rng.u16(1..24), frame))
    };
    let capture = pcap(&(0..40_000).map(frame).collect::<Vec<_>>());
    for format in ["text", "json"] {
        let report = |workers| {
            run_with_input(
                &[
                    "analyze",
                    "--all",
                    "--min-severity",
                    "info",
                    "--format",
                    format,
                    "--workers",
                    workers,
                    "-",
                ],
                &capture,
            )
            .ok()
            .out
        };
        let alone = report("1");
        assert!(alone.contains("mac_changed") && alone.contains("vlan 23"));
        assert!(report("2") == alone && report("7") == alone);
    }
}

#[test]
fn a_table_that_fills_up_holds_the_same_whatever_the_workers_pace() {
    let mut rng = fastrand::Rng::with_seed(826);
    let frame = |step: u32| {
        let frame = stranger(rng.u32(..9000)).announces();
        (f64::from(step) * 0.01, tagged(0x8100, rng.u16(1..8), frame))
    };
    let capture = pcap(&(0..20_000).map(frame).collect::<Vec<_>>());
    let report = |workers: &[&str]| {
        analyze(
            &capture,
            &[&["--max-bindings", "4000", "--min-severity", "info"], workers].concat(),
        )
    };
    let alone = report(&["--workers", "1"]);
    find(items(&alone["events"]), json!({"kind": "table_full"}));
    assert!((3900..=4000).contains(&items(&alone["bindings"]).len()));
    assert!(report(&[]) == alone && report(&["--workers", "3"]) == alone);
}

#[test]
fn a_small_table_keeps_its_limit_when_other_workers_get_hosts_late() {
    let on_vlan = |number: u32| if number < 100 { 1 } else { number as u16 % 8 + 1 };
    let twice = |number| vec![tagged(0x8100, on_vlan(number), stranger(number).announces()); 2];
    let report = analyze(&pcap_of((1..200).flat_map(twice)), &["--max-bindings", "32"]);
    assert!((28..=32).contains(&items(&report["bindings"]).len()), "{}", report["bindings"]);
}

#[test]
fn every_report_fits_80_columns() {
    let long_name = pcap_of([
        host(1).leases(host(7), &[b'x'; 200]),
        host(7).announces(),
        host(8).posing_as(host(7)).announces(),
    ]);
    let recordings =
        std::fs::read_dir(fixture("scenarios")).unwrap().map(|file| file.unwrap().path());
    let recordings = recordings
        .filter(|path| path.extension().unwrap() == "pcap")
        .map(|path| std::fs::read(path).unwrap());
    let folder = Folder::new();
    for capture in recordings.chain([long_name]) {
        let file = folder.write("a.pcap", capture);
        let report = terminal::on_terminal(&["analyze", "--all", "--min-severity", "info", &file]);
        assert_eq!(report.lines().find(|line| line.chars().count() > 80), None);
    }
}

#[test]
fn the_readme_shows_what_its_first_command_prints() {
    let ran =
        Ran::from(arpscope(&["analyze", "examples/poison-seen-by-victim.pcap"]).output().unwrap())
            .ok();
    let (down_to_the_advice, _) = ran.out.split_once("\n\nHosts").unwrap();
    assert!(include_str!("../../README.md").contains(down_to_the_advice), "{down_to_the_advice}");
}

#[test]
fn text_is_cut_with_a_count_but_json_and_csv_are_not() {
    let capture = pcap_of((1..=60).map(|number| host(number).announces()));
    let print =
        |flags: &[&str]| run_with_input(&[&["analyze", "-"], flags].concat(), &capture).ok().out;
    assert!(print(&[]).contains("and 40 more; --all shows all"));
    for flags in [&["--all"][..], &["--format", "json"], &["--format", "csv"]] {
        assert_eq!(print(flags).matches("00:1b:21:").count(), 60, "{flags:?}");
    }
}

#[test]
fn fail_on_decides_the_exit_status_whatever_is_shown() {
    let code =
        |name: &str, flags: &[&str]| run(&[&["analyze", &scenario(name)], flags].concat()).code;
    assert_eq!(code("duplicate-address", &[]), 0);
    assert_eq!(code("duplicate-address", &["--fail-on", "critical"]), 0);
    assert_eq!(
        code("duplicate-address", &["--fail-on", "warning", "--min-severity", "critical"]),
        1
    );
    assert_eq!(
        [code("quiet-lan", &["--fail-on", "notice"]), code("quiet-lan", &["--fail-on", "info"])],
        [0, 1]
    );
    assert_eq!(run(&["monitor", "-r", &scenario("sweep"), "--fail-on", "warning"]).code, 1);
}

#[test]
fn a_focus_narrows_the_output_but_not_the_detection() {
    let report = run(&[
        "analyze",
        "--format",
        "json",
        "--host",
        "203.0.113.149",
        &scenario("poison-seen-by-victim"),
    ])
    .ok()
    .json();
    assert_eq!(
        (items(&report["bindings"]).len(), &report["events"][0]["kind"]),
        (1, &json!("spoofing"))
    );

    let capture = pcap_of([
        tagged(0x8100, 10, host(1).announces()),
        host(2).asks_for(host(1)),
        host(3).announces(),
    ]);
    let shown = |flags: &[&str]| {
        let lines = run_with_input(&[&["dump", "--format", "json", "-"], flags].concat(), &capture)
            .ok()
            .lines();
        lines.iter().map(|line| line["frame"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(
        [shown(&["--vlan", "10"]), shown(&["--host", "0:1b:21:0:0:3"]), shown(&["-c", "1"])],
        [[1], [3], [1]]
    );
    assert_eq!([shown(&["--vlan", "0"]), shown(&["--host", "192.0.2.0/31"])], [[2, 3], [1, 2]]);
}

#[test]
fn dump_has_the_documented_fields() {
    let capture = pcap(&[(0.0002, tagged(0x8100, 10, host(1).replies_to(host(7))))]);
    let expected = json!({
        "frame": 1, "time": "2026-03-01T08:00:00.000200Z", "segment": "if0 vlan 10", "vlans": [10],
        "link_source": "00:1b:21:00:00:01", "link_destination": "00:1b:21:00:00:07",
        "hardware_type": 1, "protocol_type": 2048, "opcode": 2, "role": "reply",
        "sender_mac": "00:1b:21:00:00:01", "sender_ip": "192.0.2.1",
        "target_mac": "00:1b:21:00:00:07", "target_ip": "192.0.2.7", "operation": "reply", "malformed": null,
        "protocol": "arp", "damaged": false,
    });
    assert_eq!(run_with_input(&["dump", "--format", "json", "-"], &capture).ok().json(), expected);
    assert!(
        run_with_input(&["dump", "-v", "-"], &capture)
            .ok()
            .out
            .contains(" 14  c0 00 02 01        sender IP        192.0.2.1\n")
    );
}

#[test]
fn a_name_from_the_wire_stays_text_in_every_format() {
    let frames = [host(1).leases(host(7), b"=cmd|'\x1b[2J\r\n\xc2\x9b;@x"), host(7).announces()];
    for command in [&["analyze"][..], &["monitor", "-r"]] {
        for format in ["text", "json", "csv"] {
            let out = run_with_input(
                &[command, &["-", "--format", format, "--min-severity", "info"]].concat(),
                &pcap_of(frames.clone()),
            )
            .ok()
            .out;
            assert!(
                out.contains("cmd|") && !out.contains(|c: char| c.is_control() && c != '\n'),
                "{out}"
            );
            assert!(
                format != "csv"
                    || !(out.contains(",=") || out.contains(",\"=") || out.contains(";@")),
                "{out}"
            );
        }
    }
}

#[test]
fn colour_is_used_only_when_wanted() {
    let is_coloured =
        |choice| run(&["analyze", "--color", choice, &scenario("sweep")]).ok().out.contains('\x1b');
    assert_eq!(["auto", "always", "never"].map(is_coloured), [false, true, false]);
}
