//! One answer to who is a stranger: from the monitor, its socket and its history.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    the_socket_and_the_history_agree_on_strangers_before_and_after_accept,
    status_fails_on_an_open_incident_until_it_is_accepted_but_not_on_our_own_questions,
    without_ipv6_the_socket_and_the_history_list_the_same_devices,
    a_device_that_becomes_a_stranger_goes_by_its_ipv4_address,
];

struct Service {
    db: String,
    socket: String,
    folder: Folder,
}

impl Service {
    fn new() -> Self {
        let folder = Folder::new();
        Self { db: folder.path("arp.db"), socket: folder.path("socket"), folder }
    }

    fn start(&self, flags: &[&str]) -> Running {
        Running::monitor(
            &[&["-4", "-i", "eth0", "--db", &self.db, "--socket", &self.socket], flags].concat(),
        )
    }

    fn accept(&self, device: Host, flags: &[&str]) {
        let ran = run(&[&["accept", &device.mac_text(), "--db", &self.db], flags].concat()).ok();
        let is_heard = run(&["hosts", "--db", &self.db]).out.contains(&device.mac_text());
        assert_eq!((ran.err.is_empty(), ran.err.contains("not heard")), (is_heard, !is_heard));
    }

    /// The MACs of the unknown devices, which both ways of asking must give.
    #[track_caller]
    fn strangers(&self) -> Value {
        let [live, stored] = [["--socket", &self.socket], ["--db", &self.db]].map(|source| {
            let listed =
                run(&[&["devices", "--unknown", "--json"], &source[..]].concat()).ok().json();
            Value::from_iter(items(&listed["devices"]).iter().map(|device| device["mac"].clone()))
        });
        assert_eq!(live, stored);
        live
    }
}

fn the_socket_and_the_history_agree_on_strangers_before_and_after_accept() {
    let (mut wire, service) = (Wire::to("eth0", host(2)), Service::new());
    net::add_address("eth0", host(2).ip, 24);
    let [listed, stranger, expected] = [7, 8, 9].map(host);
    let list = service.folder.write("ethers", format!("{} nas", listed.mac_text()));
    let monitor = service.start(&["--warn-unknown", "--devices", &list]);
    // This host's kernel answers.
    [listed, stranger].iter().for_each(|device| wire.send(&device.asks_for(host(2))));
    monitor.sees(json!({"kind": "unknown_device", "mac": stranger.mac_text()}));
    assert_eq!(service.strangers(), json!([stranger.mac_text()]));
    let changes = || run(&["changes", "--db", &service.db, "--json", "--fail-on", "warning"]);
    assert_eq!(changes().code, 1);

    service.accept(stranger, &["--name", "printer"]);
    service.accept(expected, &["--name", "laptop"]);
    assert_eq!(service.strangers(), json!([]));
    let new = changes().ok().json()["new"].clone();
    assert_eq!(
        Value::from_iter(items(&new).iter().map(|it| it["name"].clone())),
        json!(["nas", "printer"])
    );
    wire.send(&expected.announces());
    monitor.sees(json!({"kind": "new_host", "name": "laptop"}));
    wire.send(&stranger.announces());
    assert_eq!(service.strangers(), json!([]));
    service.accept(stranger, &["--undo"]);
    assert!(!run(&["hosts", "--db", &service.db]).ok().out.contains("printer"));
    assert_eq!(service.strangers(), json!([stranger.mac_text()]));

    std::fs::write(&list, stranger.mac_text()).unwrap();
    monitor.signal(Signal::SIGHUP);
    monitor.says("reloaded");
    assert_eq!(service.strangers(), json!([listed.mac_text()]));
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    assert!(
        !lines
            .iter()
            .any(|line| has(line, &json!({"kind": "unknown_device", "mac": expected.mac_text()})))
    );
    let _restarted = service.start(&[]);
    assert_eq!(service.strangers(), json!([listed.mac_text(), stranger.mac_text()]));
}

fn status_fails_on_an_open_incident_until_it_is_accepted_but_not_on_our_own_questions() {
    let (mut wire, service) = (Wire::to("eth0", host(2)), Service::new());
    net::add_address("eth0", host(2).ip, 24);
    let monitor = service.start(&[]);
    let status = |level| run(&["status", "--socket", &service.socket, "--fail-on", level]);
    run(&["scan", "-n", "192.0.2.3-9", "--tries", "1", "--timeout", "10ms"]).ok();
    monitor.sees(json!({"kind": "scan", "severity": "info"}));
    assert!(status("info").ok().out.contains("No incident is open"));

    (100..200).for_each(|number| wire.send(&host(66).asks_for(host(number))));
    monitor.sees(json!({"kind": "scan", "severity": "warning"}));
    assert_eq!([status("warning").code, status("critical").code], [1, 0]);
    service.accept(host(66), &["--allow", "scan"]);
    monitor.sees(json!({"kind": "scan", "allowed": true}));
    status("info").ok();

    // Two switches check on their hosts from one spare address.
    for (switch, checked) in [(20, 30), (21, 31), (20, 32)] {
        wire.send(&host(switch).posing_as(host(250)).polls(host(checked)));
    }
    monitor.sees(json!({"kind": "mac_changed", "severity": "info"}));
    assert!(status("notice").ok().out.contains("No incident is open"));
    let strict = status("info");
    assert!(strict.code == 1 && strict.out.contains("mac_changed"), "{strict:?}");
    monitor.stop(Signal::SIGTERM).ok();

    let refuser = service.folder.script("refuse", "exit 1");
    let monitor = service.start(&["--exec", &refuser, "--alert-on", "storm,header_mismatch"]);
    wire.send(&sent_by(host(8), host(7).announces()));
    monitor.says("will be tried again");
    assert_eq!(status("critical").code, 1, "an output fails");
}

fn without_ipv6_the_socket_and_the_history_list_the_same_devices() {
    let (mut wire, service) = (Wire::to("eth0", host(2)), Service::new());
    let sources = [["--socket", &service.socket], ["--db", &service.db]];
    let monitor = Running::monitor(&[&["-i", "eth0"][..], &sources.concat()].concat());
    [node::node(7).announces(), host(8).announces()].iter().for_each(|frame| wire.send(frame));
    monitor.sees(json!({"kind": "new_host", "ip": host(8).ip}));
    for source in sources {
        let listed = run(&[&["devices", "-4", "--json"], &source[..]].concat()).ok().json();
        let macs = Value::from_iter(items(&listed["devices"]).iter().map(|it| it["mac"].clone()));
        assert_eq!(macs, json!([host(8).mac_text()]), "{source:?}");
    }
}

fn a_device_that_becomes_a_stranger_goes_by_its_ipv4_address() {
    let (mut wire, service) = (Wire::to("eth0", host(2)), Service::new());
    let monitor = Running::monitor(&["-i", "eth0", "--db", &service.db, "--warn-unknown"]);
    service.accept(host(7), &[]);
    wire.send(&host(7).announces());
    monitor.sees(json!({"kind": "new_host", "ip": host(7).ip}));
    service.accept(host(7), &["--undo"]);
    wire.send(&node::node(7).announces());
    monitor.sees(json!({"kind": "unknown_device", "mac": host(7).mac_text(), "ip": host(7).ip}));
    monitor.stop(Signal::SIGTERM).ok();
}
