//! What people type out of habit, and what they paste back.

use serde_json::Value;

use crate::support::frames::*;
use crate::support::*;

/// Central Europe as a rule, so that no zone database is needed.
const BERLIN: &str = "CET-1CEST,M3.5.0,M10.5.0/3";
/// From the start of a composed capture to 2026-10-25 00:30 UTC. Berlin's clocks show 02:30 then,
/// and again an hour later.
const REPEATED_HOUR: f64 = 20_536_200.0;

fn in_berlin(args: &[&str]) -> Ran {
    arpscope(args).env("TZ", BERLIN).output().unwrap().into()
}

/// A capture and its history, in which three cards take 192.0.2.7 in turn, each within a second.
fn three_holders(folder: &Folder) -> (String, String) {
    let turns = [(0.7, 0xa), (REPEATED_HOUR + 0.7, 0xb), (REPEATED_HOUR + 3600.7, 0xc)];
    let frames = turns.map(|(time, card)| (time, host(card).posing_as(host(7)).announces()));
    let (capture, db) = (folder.write("turns.pcap", pcap(&frames)), folder.path("arp.db"));
    run(&["analyze", &capture, "--db", &db]).ok();
    (capture, db)
}

fn macs(answer: Ran, list: &str) -> Vec<String> {
    let last_byte = |row: &Value| row["mac"].as_str().unwrap()[15..].to_owned();
    items(&answer.ok().json()[list]).iter().map(last_byte).collect()
}

#[test]
fn the_verdict_wins_over_a_closed_pipe() {
    for format in ["text", "json", "csv"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let capture = scenario("poison-two-way");
        let mut command =
            arpscope(&["analyze", &capture, "--fail-on", "critical", "--format", format]);
        assert_eq!(Ran::from(command.stdout(writer).output().unwrap()).code, 1, "{format}");
    }
}

#[test]
fn text_is_in_local_time_and_json_and_csv_are_not() {
    let folder = Folder::new();
    let (capture, db) = three_holders(&folder);
    for (command, local) in [
        (&["analyze", &capture][..], "2026-10-25 02:30:00 CEST"),
        (&["analyze", &capture, "--explain", "192.0.2.7"], "2026-10-25 02:30:00 CET"),
        (&["monitor", "-r", &capture], "2026-03-01T09:00:00+01:00 "),
        (&["dump", &capture], "2026-10-25T02:30:00.700000+02:00 if0"),
        (&["hosts", "--db", &db], "2026-03-01 09:00:00 CET"),
        (&["events", "--db", &db], "2026-10-25 02:30:00 CET"),
    ] {
        let text = in_berlin(command).ok().out;
        assert!(text.contains(local) && !text.contains("UTC"), "{text}");
        assert_eq!(in_berlin(&[command, &["--utc"]].concat()).ok().out, run(command).out);
        for format in ["json", "csv"] {
            let command = [command, &["--format", format]].concat();
            assert_eq!(in_berlin(&command).out, run(&command).out);
        }
    }
}

#[test]
fn a_printed_time_names_the_holder_that_it_was_printed_for() {
    let folder = Folder::new();
    let (_, db) = three_holders(&folder);
    let zones = [&[][..], &["--utc"]];
    for (printed_with, read_with) in zones.into_iter().flat_map(|a| zones.map(|b| (a, b))) {
        let table = in_berlin(&[&["hosts", "--db", &db], printed_with].concat()).ok().out;
        assert_eq!(table.lines().count(), 4);
        for line in table.lines().skip(1) {
            let words: Vec<&str> = line.split_whitespace().collect();
            let (mac, from) = (&words[1][15..], words[3..6].join(" "));
            let question = [&["hosts", "--db", &db, "--format", "json", "--at", &from], read_with];
            assert_eq!(macs(in_berlin(&question.concat()), "bindings"), [mac], "{from}");
        }
    }
}

#[test]
fn since_and_until_include_the_second_that_they_name() {
    let folder = Folder::new();
    let (_, db) = three_holders(&folder);
    let events = |flags: &[&str]| {
        let all = ["events", "--db", &db, "--format", "json", "--min-severity", "info"];
        in_berlin(&[&all, flags].concat())
    };
    let time = "2026-10-25 02:30:00 CEST";
    for (flags, wanted) in [
        (&["--until", time][..], &["0a", "0b"][..]),
        (&["--since", time], &["0b", "0c"]),
        (&["--since", time, "--until", time], &["0b"]),
        (&["--until", "2026-10-25T02:29:59+02:00"], &["0a"]),
        (&["--until", "2026-03-01 08:00:00"], &[]),
        (&["--until", "2026-03-01 08:00:00", "--utc"], &["0a"]),
    ] {
        assert_eq!(macs(events(flags), "events"), wanted, "{flags:?}");
    }
    events(&["--since", time, "--until", "2026-03-01"]).fails_with(&["--since", "--until"]);
    events(&["--until", "2026-03-01 08:00:00 PST"]).fails_with(&["PST", "offset"]);
}

#[test]
fn a_range_may_be_written_in_any_usual_way_and_a_mistyped_address_is_an_error() {
    let folder = Folder::new();
    let (capture, db) = three_holders(&folder);
    let askings = [&["hosts", "--db", &db][..], &["analyze", &capture, "--host"]];
    for (range, rows) in [("192.0.2.*", 3), ("192.0.2.0/255.255.255.248", 3), ("192.0.3.*", 0)] {
        for asking in askings {
            let answer = run(&[asking, &[range, "--format", "json"]].concat());
            assert_eq!(macs(answer, "bindings").len(), rows, "{asking:?} {range}");
        }
    }
    for asking in askings.into_iter().chain([&["events", "--db", &db][..]]) {
        run(&[asking, &["192.0.2.300"]].concat()).fails_with(&["192.0.2.300", "not an IPv4"]);
    }
}

#[test]
fn a_file_may_be_named_as_for_other_tools() {
    let file = &scenario("poison-two-way");
    for (habit, plain) in [
        (&[&**file][..], &["analyze", file][..]),
        (&["-nr", file], &["analyze", file]),
        (&["--json", file], &["analyze", file, "--format", "json"]),
        (&["analyze", "-r", file], &["analyze", file]),
        (&["monitor", file, "--json"], &["monitor", "-r", file, "--format", "json"]),
        (&["dump", "-nn", "-r", file], &["dump", file]),
        (&["dump", "-ner", file, "--json"], &["dump", file, "--format", "json"]),
    ] {
        assert_eq!(run(habit).ok().out, run(plain).ok().out, "{habit:?}");
    }
    let piped = run_with_input(&["-"], &std::fs::read(file).unwrap());
    assert!(piped.ok().out.starts_with("ARP poisoning"));
    run(&["missing.pcap"]).fails_with(&["arpscope: missing.pcap"]);
    run(&[file, "--json", "--format", "csv"]).fails_with(&["--json", "--format"]);
}

#[test]
fn a_mistyped_subcommand_is_not_taken_for_a_file() {
    run(&["anlyze", &scenario("sweep")]).fails_with(&["similar subcommand", "'analyze'"]);
    run(&["--json", "host"]).fails_with(&["similar subcommand", "'hosts'"]);
}

#[test]
fn a_filter_gets_a_hint_unless_a_file_has_its_name() {
    let (folder, file) = (Folder::new(), scenario("sweep"));
    run(&["dump", "-r", &file, "arp", "and", "host", "192.0.2.1"]).fails_with(&["BPF", "--host"]);
    run(&["-r", &file, "vlan 10"]).fails_with(&["BPF", "--vlan"]);
    folder.write("arp", pcap_of([host(1).announces()]));
    let ran = Ran::from(arpscope(&["arp"]).current_dir(folder.root()).output().unwrap());
    assert!(ran.ok().out.contains("192.0.2.1"));
}

#[test]
fn a_long_segment_keeps_its_vlan_in_a_table() {
    let request = |vlan| {
        let inner = tagged(0x8100, vlan, host(1).asks_for(host(9)));
        in_vxlan(16_000_000, &tagged(0x88a8, 2000, inner))
    };
    let frames = [(0.0, 3001), (1.0, 3002), (10.0, 3001), (11.0, 3002)];
    let capture = pcap(&frames.map(|(time, vlan)| (time, request(vlan))));
    let report = run_with_input(&["analyze", "-"], &capture).ok().out;
    let (_, rankings) = report.split_once("Top askers").unwrap();
    assert!(
        rankings.contains("… vlan 2000.3001") && rankings.contains("… vlan 2000.3002"),
        "{report}"
    );
}

#[test]
fn dump_shows_the_link_level_addresses_with_e() {
    let capture = pcap_of([host(1).asks_for(host(2))]);
    for command in [["dump", "-e", "-"], ["-e", "dump", "-"]] {
        let line = run_with_input(&command, &capture).ok().out;
        assert!(line.contains("if0: 00:1b:21:00:00:01 > ff:ff:ff:ff:ff:ff, request"), "{line}");
    }
}
