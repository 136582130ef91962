//! The inventory of a running monitor.

use std::fs;
use std::time::Duration;

use nix::mount::{MsFlags, mount};
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::Wire;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    the_socket_lists_devices_and_further_names_apply_on_top,
    a_history_is_as_fresh_as_its_monitor,
    a_steady_network_causes_no_writes,
    a_stored_capture_of_another_site_is_not_taken_up,
    a_monitor_that_starts_on_a_full_disk_runs_and_stores_later,
    an_open_event_grows_in_the_history,
    a_history_that_cannot_be_written_tells_its_readers,
];

/// The list in a command's JSON answer.
fn ask(list: &str, question: &[&str]) -> Vec<Value> {
    items(&run(&[question, &["--format", "json"]].concat()).ok().json()[list]).to_vec()
}

fn the_socket_lists_devices_and_further_names_apply_on_top() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let socket = folder.path("socket");
    let [theirs, mine] = [(7, "nas"), (8, "printer")]
        .map(|(number, name)| folder.write(name, format!("{} {name}\n", host(number).mac_text())));
    let monitor = Running::monitor(&["-i", "eth0", "--socket", &socket, "--devices", &theirs]);
    [7, 8, 9].into_iter().for_each(|number| wire.send(&host(number).announces()));
    monitor.sees(json!({"ip": host(9).ip}));
    let devices =
        |flags: &[&str]| ask("devices", &[&["devices", "--socket", &socket], flags].concat());
    eventually("the last device", || devices(&["192.0.2.9"]).pop());

    let nas = json!({"name": "nas", "known": true, "state": "present", "segments": ["eth0"]});
    find(&devices(&[]), nas.clone());
    find(&devices(&["--unknown"]), json!({"addresses": ["192.0.2.8"], "name": null}));
    let named = devices(&["--devices", &mine]);
    find(&named, nas);
    find(&named, json!({"name": "printer", "known": true, "addresses": ["192.0.2.8"]}));
    monitor.stop(Signal::SIGTERM).ok();
}

fn a_history_is_as_fresh_as_its_monitor() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let db = folder.path("arp.db");
    let long_ago = "0:1b:21:0:0:7\t192.0.2.7\t1000000000\t\teth0\n0:1b:21:0:0:8\t192.0.2.8\t1000000000\t\teth0\n";
    run_with_input(&["import", "-", "--db", &db], long_ago.as_bytes()).ok();
    let monitor = Running::monitor(&["-i", "eth0", "--db", &db]);
    wire.send(&host(7).announces());

    let lately = ["hosts", "--db", &db, "--since", "1m ago"];
    let answer = eventually("the host", || {
        Some(run(&lately).ok()).filter(|answer| answer.out.contains("192.0.2.7"))
    });
    assert!(!answer.out.contains("192.0.2.8") && answer.err.is_empty(), "{answer:?}");
    let devices = ask("devices", &["devices", "--db", &db]);
    find(&devices, json!({"mac": host(7).mac_text(), "state": "present"}));
    find(&devices, json!({"mac": host(8).mac_text(), "state": "quiet"}));
    let digest = run(&["changes", "--json", "--db", &db]).ok().json();
    assert!(has(&digest, &json!({"new": [], "gone": []})), "{digest}");
    monitor.stop(Signal::SIGTERM).ok();
    let answer = run(&lately).ok();
    assert!(answer.out.contains("192.0.2.7") && answer.err.is_empty(), "{answer:?}");
}

fn a_steady_network_causes_no_writes() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let db = folder.path("arp.db");
    // The link's own IPv6 addresses appear a moment after it.
    let monitor = Running::monitor(&["-4", "-i", "eth0", "--db", &db]);
    wire.send(&host(7).asks_for(host(2)));
    eventually("the host", || ask("bindings", &["hosts", "192.0.2.7", "--db", &db]).pop());
    std::thread::sleep(Duration::from_secs(1));
    let written = || fs::metadata(folder.path("arp.db-wal")).unwrap().modified().unwrap();
    let before = written();
    for _ in 0..20 {
        wire.send(&host(7).asks_for(host(2)));
        std::thread::sleep(Duration::from_millis(50));
    }
    assert_eq!(written(), before);
    assert_eq!(ask("bindings", &["hosts", "192.0.2.7", "--db", &db])[0]["frames"], 21);
    monitor.stop(Signal::SIGTERM).ok();
}

fn a_stored_capture_of_another_site_is_not_taken_up() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let (db, elsewhere) = (folder.path("arp.db"), folder.path("elsewhere.pcapng"));
    let mut watch = |flags: &[&str], gateway: Host| {
        let monitor = Running::monitor(&[&["-i", "eth0"], flags].concat());
        wire.send(&gateway.asks_for(host(7)));
        std::thread::sleep(Duration::from_millis(500));
        monitor.stop(Signal::SIGTERM).ok().out
    };
    watch(&["--db", &db], host(1));
    watch(&["-w", &elsewhere], host(66).posing_as(host(1)));
    run(&["analyze", "--db", &db, &elsewhere]).ok();
    let holders = ask("bindings", &["hosts", "192.0.2.1", "--at", "now", "--db", &db]);
    assert_eq!(find(&holders, json!({"current": true}))["mac"], host(1).mac_text());
    let events = watch(&["--db", &db], host(1));
    assert!(!events.contains("mac_changed"), "{events}");
}

fn a_monitor_that_starts_on_a_full_disk_runs_and_stores_later() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    mount(Some("tmpfs"), folder.root(), Some("tmpfs"), MsFlags::empty(), Some("size=1m")).unwrap();
    fs::write(folder.path("filler"), vec![0; 2 << 20]).unwrap_err();
    let db = folder.path("arp.db");
    let monitor = Running::monitor(&["-i", "eth0", "--db", &db]);
    wire.send(&host(7).announces());
    monitor.sees(json!({"ip": host(7).ip}));
    monitor.says("cannot write the history");
    fs::remove_file(folder.path("filler")).unwrap();
    monitor.says("resumed");
    monitor.stop(Signal::SIGTERM).ok();
    find(&ask("bindings", &["hosts", "--db", &db]), json!({"ip": host(7).ip}));
    nix::mount::umount(folder.root()).unwrap();
}

fn an_open_event_grows_in_the_history() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let (db, trust) = (folder.path("arp.db"), format!("{}={}", host(1).ip, host(1).mac_text()));
    let monitor = Running::monitor(&["-i", "eth0", "--db", &db, "--trust", &trust]);
    let mut last_time = Value::Null;
    for count in 1..4 {
        wire.send(&host(66).posing_as(host(1)).replies_to(host(7)));
        let stored = eventually("the count", || {
            let events = ask("events", &["events", "--db", &db]);
            events
                .into_iter()
                .find(|event| has(event, &json!({"kind": "spoofing", "count": count})))
        });
        assert!(stored["last_time"].as_str() > last_time.as_str());
        last_time = stored["last_time"].clone();
    }
    monitor.stop(Signal::SIGTERM).ok();
}

fn a_history_that_cannot_be_written_tells_its_readers() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    mount(Some("tmpfs"), folder.root(), Some("tmpfs"), MsFlags::empty(), Some("size=1m")).unwrap();
    let db = folder.path("arp.db");
    let monitor = Running::monitor(&["-i", "eth0", "--db", &db]);
    let is_told = |command| run(&[command, "--db", &db]).ok().err.contains("cannot write");
    assert!(!is_told("events"));
    fs::write(folder.path("filler"), vec![0; 2 << 20]).unwrap_err();
    wire.send(&host(7).announces());
    monitor.says("disk is full");
    assert_eq!(["hosts", "events", "devices"].map(is_told), [true; 3]);
    fs::remove_file(folder.path("filler")).unwrap();
    monitor.says("resumed");
    assert!(!is_told("events"));
    monitor.stop(Signal::SIGTERM).ok();
    nix::mount::umount(folder.root()).unwrap();
}
