//! Telling receivers that a verdict has changed, or that it is over.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::TRUST_NOBODY;
use super::server::Server;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

/// Two addresses of one forger.
fn forgery(time: f64) -> [(f64, Vec<u8>); 2] {
    [1, 2].map(|number| (time, host(66).posing_as(host(number)).announces()))
}

/// The status of each alert that a script gets, when one forgery is over and another goes on.
fn statuses(script_start: &str, flags: &[&str]) -> Vec<Value> {
    let folder = Folder::new();
    let received = folder.path("received");
    let program = folder.script("record", &format!("{script_start}cat >> {received}"));
    let capture = pcap(&[&forgery(0.0)[..], &[(900.0, host(77).announces())]].concat());
    let usual = ["monitor", "-r", "-", "--exec", &program];
    run_with_input(&[&usual, &TRUST_NOBODY[..], flags].concat(), &capture).ok();
    let status = |line| serde_json::from_str::<Value>(line).unwrap()["status"].take();
    let mut statuses = Vec::from_iter(fs::read_to_string(received).unwrap().lines().map(status));
    statuses.sort_by_key(Value::to_string);
    statuses
}

#[test]
fn a_program_hears_of_ends_only_if_it_asks_and_never_of_the_monitors() {
    assert_eq!(statuses("", &[]), ["open"; 3]);
    assert_eq!(statuses("", &["--alert-ends"]), ["closed", "closed", "open", "open", "open"]);
    assert_eq!(statuses("# arpscope: incident ends\n", &[]), ["closed", "open", "open", "open"]);
}

#[test]
fn a_chat_hears_once_that_an_incident_is_over_and_again_when_it_returns() {
    let server = Server::new();
    let flags = ["--webhook", &server.url(), "--webhook-format", "ntfy"];
    let mut monitor = Running::on_a_pipe(&[&TRUST_NOBODY[..], &flags].concat());
    monitor.feed(&forgery(0.0));
    assert_eq!(server.answer(200).header("title"), ["arpscope: critical spoofing"]);
    monitor.feed(&[(900.0, stranger(1).announces())]);
    let end = server.answer(200);
    assert_eq!(
        [end.header("title"), end.header("priority")].concat(),
        ["arpscope: spoofing is over", "3"]
    );
    monitor.feed(&forgery(901.0));
    assert_eq!(server.answer(200).header("title"), ["arpscope: critical spoofing"]);
    monitor.stop(Signal::SIGTERM).fails_with(&["interrupted"]);
    assert!(!server.has_caller(), "the monitor has stopped, and the forger has not");
}

#[test]
fn a_waiting_suspicion_gives_way_to_the_conviction() {
    let folder = Folder::new();
    let (up, received) = (folder.path("up"), folder.path("received"));
    let program = folder.script("record", &format!("test -e {up} || exit 75; cat >> {received}"));
    let mut monitor = Running::on_a_pipe(&["--exec", &program]);
    let (gateway, victim, forger) = (host(1), host(7), host(66));
    monitor.feed(&[
        (0.0, victim.asks_for(gateway)),
        (0.001, gateway.replies_to(victim)),
        (0.1, forger.asks_for(victim)),
        (0.101, victim.replies_to(forger)),
    ]);
    let forged = |turn| (2.5 + 1.5 * f64::from(turn), forger.posing_as(gateway).replies_to(victim));
    monitor.feed(&Vec::from_iter((0..5).map(forged).chain([(12.0, host(9).announces())])));
    let suspicion = monitor.sees(json!({"kind": "suspected_spoofing"}));
    monitor.sees(json!({"kind": "spoofing", "id": suspicion["id"]}));
    fs::write(up, "").unwrap();
    monitor.wait().ok();
    let received: Value = serde_json::from_slice(&fs::read(received).unwrap()).unwrap();
    assert_eq!(received["kind"], "spoofing");
}
