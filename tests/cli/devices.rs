//! `devices`

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

const HOUR: f64 = 3600.0;

fn devices(flags: &[&str]) -> Vec<Value> {
    items(&run(&[&["devices", "--format", "json"], flags].concat()).ok().json()["devices"]).to_vec()
}

fn of(list: &[Value], host: Host) -> &Value {
    find(list, json!({"mac": host.mac_text()}))
}

/// The flags that ask a capture of `frames`, and those that ask a history of it.
fn sources(folder: &Folder, frames: &[(f64, Vec<u8>)]) -> [[String; 2]; 2] {
    let (capture, db) = (folder.write("lan.pcap", pcap(frames)), folder.path("arp.db"));
    run(&["analyze", &capture, "--db", &db]).ok();
    [["-r".into(), capture], ["--db".into(), db]]
}

#[test]
fn a_device_has_the_addresses_that_it_holds_now() {
    let (phone, server, gone) = (host(7), host(20), host(30));
    let frames = [
        (0.0, phone.announces()),
        (1.0, server.announces()),
        (2.0, server.posing_as(host(21)).announces()),
        (3.0, gone.announces()),
        (HOUR, phone.posing_as(host(8)).announces()),
        (HOUR + 1.0, server.announces()),
        (HOUR + 2.0, host(31).posing_as(gone).announces()),
        (HOUR + 90.0, host(31).posing_as(gone).announces()),
    ];
    let folder = Folder::new();
    for [flag, file] in &sources(&folder, &frames) {
        let list = devices(&[flag, file]);
        assert_eq!(list.len(), 4, "{flag}");
        assert_eq!(of(&list, phone)["addresses"], json!(["192.0.2.8"]), "{flag}");
        assert_eq!(of(&list, phone)["first_seen"], "2026-03-01T08:00:00.000000Z", "{flag}");
        assert_eq!(of(&list, phone)["last_seen"], "2026-03-01T09:00:00.000000Z", "{flag}");
        assert_eq!(of(&list, server)["addresses"], json!(["192.0.2.20", "192.0.2.21"]), "{flag}");
        assert_eq!(of(&list, host(31))["addresses"], json!(["192.0.2.30"]), "{flag}");
        assert_eq!(of(&list, gone)["addresses"], json!([]), "{flag}");
    }
}

#[test]
fn the_users_list_groups_names_and_watches() {
    let folder = Folder::new();
    let frames = [
        (0.0, host(1).leases(host(7), b"android-1")),
        (1.0, host(7).announces()),
        (2.0, host(9).announces()),
        (3.0, host(10).announces()),
        (HOUR, host(8).announces()),
        (HOUR, stranger(1).announces()),
    ];
    let capture = folder.write("lan.pcap", pcap(&frames));
    let [wired, wireless, nas, spare] = [7, 8, 9, 99].map(|number| host(number).mac_text());
    let config = folder.write(
        "arpscope.toml",
        format!(
            "[[device]]\nname = 'laptop'\nmacs = ['{wired}', '{wireless}']\n\
             [[device]]\nname = 'nas'\nmacs = ['{nas}']\nwatch = '5m'\n\
             [[device]]\nname = 'spare'\nmacs = ['{spare}']\n"
        ),
    );
    assert_eq!(of(&devices(&["-r", &capture]), host(7))["name"], "android-1");
    let flags = ["-r", &capture, "--config", &config];
    let list = devices(&flags);
    for pattern in [
        json!({"name": "laptop", "known": true, "state": "present", "macs": [wired, wireless],
               "addresses": ["192.0.2.7", "192.0.2.8"]}),
        json!({"name": "nas", "state": "missing"}),
        json!({"name": "spare", "state": "quiet", "last_seen": null, "source": "listed"}),
        json!({"mac": host(10).mac_text(), "known": false, "state": "quiet", "randomised": false}),
        json!({"mac": stranger(1).mac_text(), "state": "present", "randomised": true}),
    ] {
        find(&list, pattern);
    }
    for query in ["LAPTOP", "192.0.2.8", &wireless] {
        let found = devices(&[&flags[..], &[query]].concat());
        assert_eq!(Vec::from_iter(found.iter().map(|row| &row["name"])), ["laptop"], "{query}");
    }
    let unknown = devices(&[&flags[..], &["--unknown"]].concat());
    assert_eq!(unknown.len(), list.len() - 3);
    assert!(unknown.iter().all(|row| row["known"] == false));

    let text = run(&[&["devices"], &flags[..]].concat()).ok().out;
    let line = |words: &str| text.lines().find(|line| line.contains(words)).unwrap();
    assert!(
        line("nas").starts_with("  192.0.2.9") && line("nas").contains("missing   59m"),
        "{text}"
    );
    assert!(line(&host(10).mac_text()).starts_with('?') && line("spare").contains("never"));
    assert!(line(&wireless).contains("192.0.2.8"));
}

#[test]
fn its_csv_given_back_accepts_everyone() {
    let folder = Folder::new();
    let frames = [
        (0.0, host(1).leases(host(7), b"tv, \"large\"")),
        (1.0, host(7).announces()),
        (2.0, stranger(1).announces()),
    ];
    for [flag, file] in &sources(&folder, &frames) {
        let csv = run(&["devices", flag, file, "--format", "csv"]).ok().out;
        let header = "mac,name,vendor,known,addresses,segments,first_seen,last_seen,state,macs,";
        assert!(csv.starts_with(header), "{csv}");
        let known = folder.write("known.csv", csv.replace("large", "small"));
        let list = devices(&[flag, file, "--devices", &known]);
        assert_eq!(list.len(), devices(&[flag, file]).len());
        assert!(list.iter().all(|row| row["known"] == true), "{list:?}");
        assert_eq!(of(&list, host(7))["name"], "tv, \"small\"");
    }
}

#[test]
fn text_fits_80_columns_whatever_the_names() {
    let wide = Host { ip: [192, 168, 100, 200].into(), ..host(7) };
    let name = [&b"\x1b[2J"[..], &[b'x'; 60]].concat();
    let mut frames = vec![host(1).leases(wide, &name), wide.announces()];
    frames.extend((40..50).map(|n| tagged(0x8100, 10, host(9).posing_as(host(n)).announces())));
    let folder = Folder::new();
    let text = terminal::on_terminal(&["devices", "-r", &folder.write("a.pcap", pcap_of(frames))]);
    assert!(text.lines().all(|line| line.chars().count() <= 80), "{text}");
    assert!(text.contains("xx…") && !text.contains('\x1b'), "{text}");
    assert!(text.contains("vlan 10:") && text.contains("and 6 more"), "{text}");
}

#[test]
fn a_list_that_is_not_whole_says_so() {
    let capture = pcap_of((1..200).map(|number| stranger(number).announces()));
    let full = run_with_input(&["devices", "-r", "-", "--max-bindings", "50"], &capture).ok();
    assert!(full.err.contains("raise --max-bindings"), "{full:?}");
    let cut = run_with_input(&["devices", "-r", "-"], &capture[..capture.len() - 5]);
    assert!(cut.err.contains("cut short") && cut.out.contains("198 devices"), "{}", cut.err);
}

#[test]
fn without_a_monitor_it_names_the_other_sources() {
    let folder = Folder::new();
    run(&["devices", "--socket", &folder.path("none")]).fails_with(&["none", "--db", "-r"]);
    run(&["devices", "--db", &folder.path("a"), "-r", &folder.path("b")]).fails_with(&["--db"]);
}

#[test]
fn hosts_shows_and_finds_the_users_names() {
    let folder = Folder::new();
    let [_, [_, db]] = sources(&folder, &[(0.0, host(7).announces()), (1.0, host(8).announces())]);
    let ethers = folder.write("ethers", format!("{} printer\n", host(7).mac_text()));
    let text = run(&["hosts", "print", "--db", &db, "--devices", &ethers]).ok().out;
    assert!(text.contains("printer, Intel") && !text.contains("192.0.2.8"), "{text}");
}

#[test]
fn a_history_is_current_while_its_monitor_runs() {
    let folder = Folder::new();
    let db = folder.path("arp.db");
    let mut monitor = Running::on_a_pipe(&["--db", &db]);
    for frames in 1..=3 {
        let marker = host(10 + frames);
        let second = f64::from(frames);
        monitor.feed(&[(second, host(7).asks_for(host(1))), (second, marker.announces())]);
        monitor.sees(json!({"ip": marker.ip}));
        let answer = run(&["hosts", "192.0.2.7", "--json", "--db", &db]).ok();
        assert_eq!(
            (&answer.json()["bindings"][0]["frames"], answer.err.as_str()),
            (&json!(frames), "")
        );
    }
    monitor.stop(Signal::SIGKILL);
    assert_eq!(run(&["hosts", "--db", &db]).ok().err, "");
}

#[test]
fn a_router_in_three_vlans_shows_each_address_with_its_own_segment() {
    let folder = Folder::new();
    let leg = |vlan: u8| Host { ip: [10, 0, vlan, 1].into(), ..host(1) };
    let mut frames =
        Vec::from_iter([10, 20, 30].map(|vlan| tagged(0x8100, vlan.into(), leg(vlan).announces())));
    frames.push(host(7).announces());
    let (capture, db) = (folder.write("trunk.pcap", pcap_of(frames)), folder.path("arp.db"));
    run(&["analyze", "--db", &db, &capture]).ok();
    for source in [["-r", &capture], ["--db", &db]] {
        let print = |flags: &[&str]| run(&[&["devices"], &source[..], flags].concat()).ok();
        let router = print(&["--json"]).json()["devices"][0].clone();
        let places = json!({"if0 vlan 10": ["10.0.10.1"], "if0 vlan 20": ["10.0.20.1"], "if0 vlan 30": ["10.0.30.1"]});
        assert_eq!(router["addresses_by_segment"], places);
        let text = print(&[]).out;
        assert!(
            text.contains("if0 vlan 20:\n? 10.0.20.1 ") && text.contains("2 devices"),
            "{text}"
        );
        assert!(
            print(&["--format", "csv"]).out.contains(r#","if0 vlan 10,if0 vlan 20,if0 vlan 30","#)
        );
        for (vlan, address) in [("20", "10.0.20.1"), ("0", "192.0.2.7")] {
            let listed = print(&["--json", "--vlan", vlan]).json();
            assert!(
                matches!(items(&listed["devices"]), [only] if only["addresses"] == json!([address])),
                "{listed}"
            );
        }
    }
}

#[test]
fn piped_text_cuts_no_name() {
    let (folder, name) = (Folder::new(), "x".repeat(60));
    let capture = folder.write(
        "lan.pcap",
        pcap_of([host(1).leases(host(7), name.as_bytes()), host(7).announces()]),
    );
    for command in [&["devices", "-r"][..], &["analyze"]] {
        assert!(run(&[command, &[&capture]].concat()).ok().out.contains(&name), "{command:?}");
    }
}
