//! Known devices on a live host.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    this_host_is_no_stranger,
    a_hangup_rereads_the_list,
    a_list_that_cannot_be_reread_stays,
    the_kernels_table_shows_names_and_what_is_allowed
];

fn message_for(number: u8, wire: &mut Wire, monitor: &Running) -> String {
    wire.send(&host(number).announces());
    let event = monitor.sees(json!({"kind": "new_host", "mac": host(number).mac_text()}));
    event["message"].as_str().unwrap().into()
}

fn a_hangup_rereads_the_list() {
    let (mut wire, folder) = (Wire::to("eth0", host(2)), Folder::new());
    let list = folder.write("known", "");
    let monitor = Running::monitor(&["-i", "eth0", "--warn-unknown", "--devices", &list]);

    folder.write("known", "0:1b:21:0:0:7 laptop\n0:1b:21:0:0:8 cellar");
    monitor.signal(Signal::SIGHUP);
    monitor.says("the settings are reloaded");
    assert!(message_for(7, &mut wire, &monitor).contains("laptop"));

    folder.write("known", "not a list");
    monitor.signal(Signal::SIGHUP);
    monitor.says("the old settings stay");
    assert!(message_for(8, &mut wire, &monitor).contains("cellar"));

    wire.send(&host(9).announces());
    monitor.sees(json!({"kind": "unknown_device", "mac": host(9).mac_text()}));
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    for known in [7, 8] {
        let warning = json!({"kind": "unknown_device", "mac": host(known).mac_text()});
        assert!(!lines.iter().any(|line| has(line, &warning)));
    }
}

fn a_list_that_cannot_be_reread_stays() {
    let mut wire = Wire::to("eth0", host(2));
    let (reader, mut writer) = std::io::pipe().unwrap();
    std::io::Write::write_all(&mut writer, b"0:1b:21:0:0:7 laptop").unwrap();
    drop(writer);
    let mut command = arpscope(&["monitor", "-i", "eth0", "--format", "json", "--duration", "2m"]);
    let monitor = Running::start(command.args(["--devices", "-"]).stdin(reader));
    monitor.sees(json!({"type": "start"}));

    monitor.signal(Signal::SIGHUP);
    monitor.says("only a plain file can be read again");
    assert!(message_for(7, &mut wire, &monitor).contains("laptop"));
}

fn the_kernels_table_shows_names_and_what_is_allowed() {
    let _wire = Wire::to("eth0", host(2));
    net::add_address("eth0", host(2).ip, 24);
    net::add_default_route(host(1).ip);
    [host(1), host(7)].into_iter().for_each(|neighbor| net::set_neighbor("eth0", neighbor));
    let mut command = arpscope(&["neighbors", "--every", "50ms", "--duration", "2m"]);
    command.args(["--format", "json", "--min-severity", "info", "--fail-on", "notice"]);
    command.args(["--devices", &fixture("text/ethers"), "--allow", "0:1b:21:0:0:7=spoofing"]);
    let watch = Running::start(&mut command);
    watch.sees(json!({"type": "start"}));
    net::set_neighbor("eth0", host(7).posing_as(host(1)));
    for kind in ["mac_changed", "duplicate_mac"] {
        watch.sees(json!({"kind": kind, "name": "laptop", "severity": "info", "allowed": true}));
    }
    watch.stop(Signal::SIGINT).ok();
}

fn this_host_is_no_stranger() {
    let mut wire = Wire::to("eth0", host(2));
    let monitor = Running::monitor(&["-i", "eth0", "--warn-unknown"]);
    Wire::on("eth0").send(&host(2).announces());
    wire.send(&host(7).announces());
    monitor.sees(json!({"kind": "unknown_device", "mac": host(7).mac_text()}));
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    let is_own = |line: &&serde_json::Value| line["mac"] == host(2).mac_text();
    let kinds = Vec::from_iter(lines.iter().filter(is_own).map(|line| &line["kind"]));
    assert!(!kinds.is_empty() && kinds.iter().all(|kind| *kind == "new_host"), "{kinds:?}");
}
