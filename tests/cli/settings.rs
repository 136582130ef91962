//! `--trust` and the settings file.

use std::io::Write;
use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

fn events(frames: impl IntoIterator<Item = Vec<u8>>) -> Vec<Value> {
    items(&analyze(&pcap_of(frames), &["--config", &fixture("text/settings.toml")])["events"])
        .to_vec()
}

#[test]
fn an_unlisted_claimant_is_a_forger_at_its_first_frame() {
    let report = analyze(
        &pcap_of([host(66).posing_as(host(1)).asks_for(host(7))]),
        &["--trust", "192.0.2.1=001B.2100.0001"],
    );
    find(
        items(&report["events"]),
        json!({"kind": "spoofing", "mac": host(66).mac_text(), "other_mac": host(1).mac_text()}),
    );
    assert_eq!(report["bindings"][0]["current"], false);
}

#[test]
fn listed_macs_never_conflict_and_carry_their_name() {
    let turns = (0..20).map(|turn| host(1 + turn % 2).posing_as(host(1)).replies_to(host(7)));
    assert_eq!(events(turns), [] as [Value; 0]);
    let forged = events([host(1).announces(), host(66).posing_as(host(1)).announces()]);
    assert!(forged[0]["message"].as_str().unwrap().contains("café gateway"));
}

#[test]
fn a_rule_for_one_vlan_leaves_the_others_alone() {
    let found = events([10, 20].map(|vlan| tagged(0x8100, vlan, host(17).announces())));
    assert!(
        matches!(&found[..], [only] if has(only, &json!({"kind": "spoofing", "segment": "if0 vlan 10"})))
    );
}

#[test]
fn subnets_ignored_ranges_and_thresholds_take_effect() {
    find(&events([stranger(9).announces()]), json!({"kind": "invalid_sender"}));
    assert_eq!(
        events((0..20).map(|turn| host(50 + turn % 2).posing_as(host(200)).announces())),
        [] as [Value; 0]
    );
    find(&events((1..10).map(|step| host(7).asks_for(host(step * 20)))), json!({"kind": "scan"}));
}

#[test]
fn a_mistake_is_an_error_that_names_its_line() {
    let folder = Folder::new();
    for (content, words) in [
        ("\nsubnet = []", ["line 2", "`subnets`"]),
        ("[[trust]]\naddress = \"192.0.2.1\"\nmacs = [\n\"00:11\"]", ["line 4", "not a MAC"]),
        ("ignore = [\"192.0.2.0/33\"]", ["line 1", "192.0.2.0/33"]),
        ("[thresholds]\n\npoison_repeats = 0", ["line 3", "between 2 and"]),
    ] {
        run(&["analyze", "--config", &folder.write("a.toml", content), &scenario("quiet-lan")])
            .fails_with(&words)
            .fails_with(&["a.toml"]);
    }
    run(&["analyze", "--trust", "192.0.2.1", &scenario("quiet-lan")]).fails_with(&["IP=MAC"]);
}

#[test]
fn an_interrupted_analysis_is_no_pass() {
    let cases = ["analyze", "dump"].map(|command| [(command, false), (command, true)]);
    for (command, input_ends) in cases.concat() {
        let mut started = arpscope(&[command, "-"]).stdin(Stdio::piped()).spawn().unwrap();
        let mut input = started.stdin.take().unwrap();
        // More than a pipe holds, so that the program has begun to read.
        input.write_all(&pcap_of(vec![vec![0; 1000]; 200])).unwrap();
        kill(Pid::from_raw(started.id() as i32), Signal::SIGTERM).unwrap();
        // As when Ctrl-C ends tcpdump too.
        let _input = (!input_ends).then_some(input);
        Ran::from(started.wait_with_output().unwrap()).fails_with(&["interrupted"]);
    }
}

#[test]
fn the_shipped_example_works_as_it_is_and_with_every_line_switched_on() {
    let (folder, example) = (Folder::new(), include_str!("../../packaging/arpscope.toml"));
    let switched_on: Vec<_> = example
        .lines()
        .map(|line| line.strip_prefix('#').filter(|rest| !rest.starts_with(' ')).unwrap_or(line))
        .map(|line| line.replace("/usr/share/wireshark/", ""))
        .collect();
    folder.write("manuf", "00:1B:21\tIntel\tIntel Corporate\n");
    let forged = pcap_of([host(1).announces()]);
    let count = |content: &str| {
        items(&analyze(&forged, &["--config", &folder.write("example.toml", content)])["events"])
            .len()
    };
    assert_eq!([count(example), count(&switched_on.join("\r\n"))], [0, 1]);
}

#[test]
fn a_report_names_its_settings_and_counts_what_they_hide() {
    let (folder, capture) = (Folder::new(), scenario("poison-two-way"));
    let file = folder.write("site.toml", "ignore = ['203.0.113.0/24']");
    let report = run(&["analyze", "--format=json", "--config", &file, &capture]).json();
    let settings = &report["summary"]["settings"];
    assert!(has(settings, &json!({"file": file, "allowed": 0})), "{settings}");
    assert_eq!(settings["ignored"], json!({"events": 2, "worst": "critical"}));

    let lines = run(&["monitor", "--format=json", "--config", &file, "-r", &capture]).lines();
    assert_eq!(lines[0]["settings"], json!(file));
    assert_eq!(lines.last().unwrap()["ignored"], 2);
}
