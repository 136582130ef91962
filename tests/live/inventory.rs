//! The inventory of a running monitor.

use std::fs;

use nix::mount::{MsFlags, mount};
use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::Wire;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    an_open_event_grows_in_the_history,
    a_history_that_cannot_be_written_tells_its_readers,
];

/// The list in a command's JSON answer.
fn ask(list: &str, question: &[&str]) -> Vec<Value> {
    items(&run(&[question, &["--format", "json"]].concat()).ok().json()[list]).to_vec()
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
