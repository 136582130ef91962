//! The running kernel's sysctls and ARP table.

use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    a_poisoned_kernel_cache_is_named_in_the_event,
    the_audits_fix_mends_the_host_and_the_monitor_follows_it,
    neighbors_lists_the_table_and_then_only_its_changes,
];

fn a_poisoned_kernel_cache_is_named_in_the_event() {
    let (gateway, victim, forger) = (host(1), host(2), host(66));
    let mut wire = Wire::to("eth0", victim);
    net::add_address("eth0", victim.ip, 24);
    net::add_default_route(gateway.ip);
    let monitor = Running::monitor(&["-i", "eth0"]);
    wire.send(&gateway.asks_for(victim));
    wire.send(&forger.asks_for(victim));
    let event = eventually("the verdict", || {
        wire.send(&forger.posing_as(gateway).replies_to(victim));
        std::thread::sleep(Duration::from_millis(300));
        monitor.lines().into_iter().find(|line| line["kernel_poisoned"] == true)
    });
    assert!(has(
        &event,
        &json!({"kind": "spoofing", "ip": gateway.ip, "mac": forger.mac_text(), "other_mac": gateway.mac_text()})
    ));
    assert!(event["message"].as_str().unwrap().contains("own ARP entry now points at the forger"));
    find(
        items(&run(&["neighbors", "--format", "json"]).ok().json()["neighbors"]),
        json!({"ip": gateway.ip, "mac": forger.mac_text()}),
    );
    monitor.sees(json!({"kind": "duplicate_mac", "severity": "warning"}));
}

fn the_audits_fix_mends_the_host_and_the_monitor_follows_it() {
    let _wires = [("eth0", 2), ("eth0.100", 3)].map(|(name, number)| {
        let wire = Wire::to(name, host(number));
        net::add_address(name, host(number).ip, 24);
        wire
    });
    let crosses = || {
        run(&["predict", "192.0.2.2", "-i", "eth0.100", "--format", "json"]).ok().json()["answers"]
            [0]["answered"]
            == true
    };
    let monitor = Running::monitor(&["-i", "eth0", "-i", "eth0.100"]);
    monitor.sees(json!({"type": "advisory", "id": "arp_flux"}));
    assert!(crosses());

    let fixes = run(&["audit", "--format", "sysctl"]).ok().out;
    for (key, value) in
        fixes.lines().filter_map(|line| line.strip_prefix("net.ipv4.conf.")?.split_once(" = "))
    {
        let (scope, key) = key.split_once('.').unwrap();
        net::set_sysctl(&scope.replace('/', "."), key, value);
    }
    assert!(!crosses());
    net::set_sysctl("all", "rp_filter", "1");
    monitor.sees(json!({"type": "advisory", "id": "unanswered_address"}));
    monitor.says("arp_flux no longer applies");
}

fn neighbors_lists_the_table_and_then_only_its_changes() {
    let _wire = Wire::to("eth0", host(2));
    net::add_address("eth0", host(2).ip, 24);
    net::add_default_route(host(1).ip);
    [host(1), host(7)].into_iter().for_each(|neighbor| net::set_neighbor("eth0", neighbor));
    let table = run(&["neighbors", "--format", "json", "--fail-on", "notice"]).ok().json();
    let gateway = json!({"interface": "eth0", "ip": "192.0.2.1", "state": "permanent", "vendor": "Intel Corporate", "gateway": true});
    assert!(has(&table["neighbors"][0], &gateway), "{table:#}");

    let watch = Running::start(&mut arpscope(&[
        "neighbors",
        "--every",
        "50ms",
        "--duration",
        "2m",
        "--format",
        "json",
    ]));
    watch.sees(json!({"type": "start"}));
    net::set_neighbor("eth0", host(7).posing_as(host(1)));
    watch.sees(
        json!({"kind": "duplicate_mac", "severity": "warning", "ips": ["192.0.2.1", "192.0.2.7"]}),
    );
    assert_eq!(run(&["neighbors", "--fail-on", "warning"]).code, 1);
    let kinds: Vec<_> = watch
        .stop(Signal::SIGINT)
        .ok()
        .lines()
        .iter()
        .filter_map(|line| Some(line.get("kind")?.clone()))
        .collect();
    assert_eq!(kinds, ["mac_changed", "duplicate_mac"]);
}
