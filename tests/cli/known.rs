//! Files of known devices, `[[device]]` and `--allow`.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

fn three_hosts() -> Vec<u8> {
    pcap_of([7, 8, 9].map(|number| host(number).announces()))
}

fn devices(flags: &[&str]) -> Ran {
    run_with_input(&[&["devices", "-r", "-", "--format", "json"], flags].concat(), &three_hosts())
}

/// The names of hosts 7, 8 and 9, which must all be known.
fn names(ran: &Ran) -> Value {
    let report = ran.json();
    let name = |number| {
        let known = json!({"mac": host(number).mac_text(), "known": true});
        find(items(&report["devices"]), known)["name"].clone()
    };
    json!([7, 8, 9].map(name))
}

#[test]
fn lists_that_other_programs_keep_give_names() {
    for list in ["text/ethers", "text/dnsmasq.leases"] {
        let ran = devices(&["--devices", &fixture(list)]).ok();
        assert_eq!(names(&ran), json!(["laptop", "nas", null]));
        assert_eq!(ran.err, "");
    }
}

#[test]
fn a_sheet_gives_the_same_names_however_it_was_saved() {
    let (folder, sheet) = (Folder::new(), include_str!("../fixtures/text/devices.csv"));
    let separated = |by: &str| sheet.replace(',', by).replace(&format!("{by} "), ", ");
    let unicode_text = format!("\u{feff}{}", separated("\t").replace('\n', "\r\n"));

    for saved in [
        format!("\u{feff}Our devices,,\n\n{sheet}").into_bytes(),
        unicode_text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("sep=;\n{}", separated(";")).into_bytes(),
        separated("\u{a0}|").replace('\n', "\r").replace(':', "-").into_bytes(),
    ] {
        let ran = devices(&["--devices", &folder.write("sheet", saved)]).ok();
        assert_eq!(names(&ran), json!(["Zoë’s laptop", "nas, cellar", null]));
        assert!(!ran.err.contains("line"), "{}", ran.err);
    }
}

#[test]
fn a_list_that_is_not_utf8_gives_its_macs_and_says_what_is_lost() {
    let (folder, sheet) = (Folder::new(), include_str!("../fixtures/text/devices.csv"));
    let sheet = sheet.replace('’', "'");
    let latin_1: Vec<u8> = sheet.chars().map(|letter| letter as u8).collect();
    for saved in [latin_1, sheet.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        let ran = devices(&["--devices", &folder.write("sheet", saved)]).ok();
        assert_eq!(names(&ran), json!(["Zo\u{fffd}'s laptop", "nas, cellar", null]));
        assert!(ran.err.contains("sheet: it is not UTF-8"), "{}", ran.err);
    }
}

#[test]
fn the_colours_of_a_terminal_are_no_part_of_a_list() {
    let line = |number| {
        format!(
            "\x1b[35m192.0.2.{number} \x1b[0mdev eth0 lladdr \x1b[33m{}\x1b[0m STALE\n",
            host(number).mac_text()
        )
    };
    let folder = Folder::new();
    let ran = devices(&["--devices", &folder.write("list", [7, 8, 9].map(line).concat())]).ok();
    assert_eq!((names(&ran), ran.err.as_str()), (json!([null, null, null]), ""));
}

#[test]
fn large_text_is_read_or_refused_in_little_memory() {
    let (folder, capture) = (Folder::new(), scenario("quiet-lan"));
    for (flag, content, cause) in [
        ("--devices", format!("[{}{{}}]", r#"{"":0},"#.repeat(500_000)), "no MAC"),
        ("--devices", "a,".repeat(5_000_000), "line 1 is longer"),
        ("--config", format!("a={}", "[".repeat(10_000_000)), "larger than 512 KiB"),
    ] {
        let mut limited = std::process::Command::new("sh");
        limited.args(["-c", "ulimit -d 131072; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_arpscope")]);
        let ran = limited
            .args(["analyze", &capture, flag, &folder.write("large", content)])
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&ran.stderr);
        assert!(ran.status.code() == Some(2) && said.contains(cause), "{said}");
    }
}

#[test]
fn the_inventory_given_back_accepts_everyone_as_they_were() {
    let folder = Folder::new();
    let settings = "[[device]]\nmacs = ['0:1b:21:0:0:7', '0:1b:21:0:0:8']\nname = '=1+1;@\"a\", b'";
    let settings = folder.write("settings", settings);
    let export = ["devices", "-r", "-", "--format", "csv", "--config", &settings];
    let saved = folder.write("known.csv", run_with_input(&export, &three_hosts()).ok().out);

    let ran = devices(&["--devices", &saved]).ok();
    let report = ran.json();
    assert_eq!((items(&report["devices"]).len(), ran.err.as_str()), (2, ""));
    for (number, name) in [(7, json!("=1+1;@\"a\", b")), (9, Value::Null)] {
        let device = json!({"mac": host(number).mac_text(), "name": name, "known": true});
        find(items(&report["devices"]), device);
    }
    let events = |flags: &[&str]| items(&analyze(&three_hosts(), flags)["events"]).len();
    assert_ne!(events(&["--warn-unknown"]), 0);
    assert_eq!(events(&["--warn-unknown", "--devices", &saved]), 0);
}

#[test]
fn the_settings_name_wins_and_allow_neither_renames_nor_splits() {
    let folder = Folder::new();
    let settings = "[[device]]\nmacs = ['0:1b:21:0:0:7', '0:1b:21:0:0:8']\nname = 'server'";
    let (settings, ethers) = (folder.write("settings", settings), fixture("text/ethers"));
    let flags = ["--config", &settings, "--devices", &ethers, "--allow", "001b.2100.0008=scan"];
    let report = devices(&flags).ok().json();
    assert_eq!(items(&report["devices"]).len(), 2);
    find(items(&report["devices"]), json!({"mac": host(7).mac_text(), "name": "server"}));

    let sweep = pcap_of((20..120).map(|number| host(7).asks_for(host(number))));
    let report = analyze(&sweep, &[&flags[..], &["--min-severity", "info"]].concat());
    find(items(&report["events"]), json!({"kind": "scan", "severity": "info", "allowed": true}));
}

#[test]
fn a_bad_line_is_named_and_the_rest_loads() {
    let folder = Folder::new();
    let list = "mac\n001b21000007\n1.12233E+11\n001b21000008\n001b21000009";
    let ran = devices(&["--devices", &folder.write("list.csv", list)]).ok();
    assert_eq!(names(&ran), json!([null, null, null]));
    assert!(ran.err.contains("list.csv: line 3: '1.12233E+11' is a number"), "{}", ran.err);
}

#[test]
fn mistakes_are_errors_that_say_what_is_read() {
    let (folder, capture) = (Folder::new(), scenario("quiet-lan"));
    let with = |flag, value: &str| run(&["analyze", &capture, flag, value]);
    with("--devices", &folder.write("empty", "# nobody yet\n")).ok();
    with("--devices", &folder.write("hosts", "192.0.2.1 gateway")).fails_with(&[
        "hosts",
        "line 1",
        "/etc/ethers",
    ]);
    with("--devices", &capture).fails_with(&["no device"]);
    with("--devices", &folder.path("absent")).fails_with(&["absent", "cannot open"]);
    with("--allow", "192.0.2.7").fails_with(&["not a MAC"]);
    with("--allow", "0:1b:21:0:0:7=scna").fails_with(&["scna", "scan"]);
    with("--allow", "0:1b:21:0:0:7=").fails_with(&["name a kind"]);
    for (line, cause) in
        [("watch = 'soon'", "length of time"), ("allow = ['scna']", "scan"), ("allow = 1", "true")]
    {
        let settings = format!("[[device]]\nmacs = ['0:1b:21:0:0:7']\n{line}");
        with("--config", &folder.write("settings", settings)).fails_with(&["line 3", cause]);
    }
}

#[test]
fn a_name_changes_no_verdict_and_shows_in_reports_and_alerts() {
    let (folder, ethers) = (Folder::new(), fixture("text/ethers"));
    let moved = pcap_of([host(66).posing_as(host(8)).announces(), host(8).announces()]);
    let kinds = |flags: &[&str]| -> Vec<Value> {
        items(&analyze(&moved, flags)["events"]).iter().map(|event| event["kind"].clone()).collect()
    };
    assert_eq!(kinds(&["--devices", &ethers]), kinds(&[]));

    let forged = pcap_of([host(7).posing_as(host(1)).announces()]);
    let flags = ["--devices", &ethers, "--trust", "192.0.2.1=0:1b:21:0:0:1"];
    let report = analyze(&forged, &flags);
    assert_eq!(report["bindings"][0]["name"], "laptop");
    assert!(report["events"][0]["message"].as_str().unwrap().contains("laptop"));
    let text = run_with_input(&[&["analyze", "-"], &flags[..]].concat(), &forged).ok().out;
    assert!(text.contains("laptop"), "{text}");

    let program = folder.script("alert", &format!("cat >> {}", folder.path("alerts")));
    let monitor = [&["monitor", "-r", "-", "--exec", &program], &flags[..]].concat();
    run_with_input(&monitor, &forged).ok();
    assert!(std::fs::read_to_string(folder.path("alerts")).unwrap().contains("laptop"));
}
