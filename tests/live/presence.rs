//! Devices that are new, unknown or missing.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    a_watched_device_goes_missing_on_a_silent_wire_and_returns_on_another,
    a_stranger_is_reported_once_even_across_a_restart,
    a_reload_names_and_allows_a_device,
];

fn a_watched_device_goes_missing_on_a_silent_wire_and_returns_on_another() {
    let (folder, nas) = (Folder::new(), host(7));
    let (_first, mut second) = (Wire::to("eth0", host(2)), Wire::to("eth1", host(3)));
    net::add_address("eth0", host(2).ip, 24);
    // An entry that was set by hand is no sign of life.
    net::set_neighbor("eth0", nas);
    let device = format!("[[device]]\nmacs = ['{}']\nname = 'nas'\nwatch = '6s'", nas.mac_text());
    let settings = folder.write("nas.toml", device);
    let monitor =
        Running::monitor(&["-i", "eth0", "-i", "eth1", "--workers", "2", "--config", &settings]);
    let gone = monitor.sees(json!({"kind": "device_missing", "status": "open", "name": "nas"}));
    second.send(&nas.announces());
    monitor.sees(json!({"id": gone["id"], "status": "closed"}));
}

fn a_stranger_is_reported_once_even_across_a_restart() {
    let (folder, mut wire) = (Folder::new(), Wire::to("eth0", host(2)));
    let db = folder.path("history.db");
    let flags = ["-i", "eth0", "--warn-unknown", "--min-severity", "info", "--db", &db];
    let unknown = |host: Host| json!({"kind": "unknown_device", "mac": host.mac_text()});
    let monitor = Running::monitor(&flags);
    wire.send(&host(20).announces());
    monitor.sees(unknown(host(20)));
    monitor.stop(Signal::SIGTERM).ok();

    let monitor = Running::monitor(&flags);
    wire.send(&host(20).posing_as(host(30)).announces());
    wire.send(&host(21).announces());
    monitor.sees(unknown(host(21)));
    monitor.sees(json!({"kind": "new_host", "ip": host(30).ip, "new_device": false}));
    assert!(!monitor.lines().iter().any(|line| has(line, &unknown(host(20)))));
}

fn a_reload_names_and_allows_a_device() {
    let (folder, scanner, mut wire) = (Folder::new(), host(9), Wire::to("eth0", host(2)));
    let settings = folder.write("scanner.toml", "");
    let monitor =
        Running::monitor(&["-i", "eth0", "--min-severity", "info", "--config", &settings]);
    wire.send(&scanner.announces());
    monitor.sees(json!({"kind": "new_host"}));
    let mac = scanner.mac_text();
    folder.write(
        "scanner.toml",
        format!("[[device]]\nmacs = ['{mac}']\nname = 'audit'\nallow = ['scan']"),
    );
    monitor.signal(Signal::SIGHUP);
    monitor.says("reloaded");
    (100..250).for_each(|absent| wire.send(&scanner.asks_for(host(absent))));
    monitor.sees(json!({"kind": "scan", "severity": "info", "allowed": true, "name": "audit"}));
}
