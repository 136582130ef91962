//! Interfaces that come, go, stack and move.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::net::{self, Wire};
use crate::servers::with_ip_checksum;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    an_interface_that_comes_later_is_watched_and_not_missed_when_it_goes,
    interfaces_are_chosen_by_glob_altname_and_exclusion,
    a_rename_is_followed,
    a_frame_on_a_card_and_its_macvlan_is_one_frame,
    a_frame_in_a_vxlan_of_this_host_is_one_frame,
    another_network_is_not_judged_by_the_last,
    the_same_subnet_after_losing_link_and_address_is_another_network,
    the_filter_passes_capwap_and_vrrp_in_ah,
];

/// The kernel may take a moment to let a new link's peer send.
fn is_heard(monitor: &Running, wire: &mut Wire, sender: Host) -> Value {
    eventually("a frame", || {
        wire.send(&sender.announces());
        let pattern = json!({"kind": "new_host", "ip": sender.ip, "mac": sender.mac_text()});
        monitor.lines().into_iter().find(|line| has(line, &pattern))
    })
}

/// Ends the monitor, and returns the kinds of its events above info.
fn alarms(monitor: Running) -> Vec<Value> {
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    let is_alarm = |line: &&Value| line["type"] == "event" && line["severity"] != "info";
    lines.iter().filter(is_alarm).map(|line| line["kind"].clone()).collect()
}

fn an_interface_that_comes_later_is_watched_and_not_missed_when_it_goes() {
    let monitor = Running::monitor(&[]);
    monitor.says("waiting for an interface");
    for (number, name) in [(7, "pod1"), (8, "pod2")] {
        let mut wire = Wire::to(name, host(2));
        assert_eq!(is_heard(&monitor, &mut wire, host(number))["segment"], name);
        monitor.says(&format!("now listening on {name}"));
        wire.send(&host(10 + number).announces());
        net::delete(name);
        monitor.sees(json!({"ip": host(10 + number).ip}));
    }
    assert_eq!(alarms(monitor), [""; 0]);
}

fn interfaces_are_chosen_by_glob_altname_and_exclusion() {
    let mut wires = ["eth0", "eth1", "wan"].map(|name| Wire::to(name, host(2)));
    net::add_altname("wan", "enp0s3");
    let start = |flags: &[&str]| {
        Running::monitor(flags).sees(json!({"type": "start"}))["interfaces"].clone()
    };
    assert_eq!(start(&["-i", "any"]), json!(["eth0", "eth1", "wan"]));
    assert_eq!(start(&["--exclude", "eth*"]), json!(["wan"]));
    run(&["monitor", "-i", "wan", "-x", "enp*"]).fails_with(&["both chosen and excluded"]);

    let monitor = Running::monitor(&["-i", "eth?", "-i", "enp0s3", "-x", "eth1"]);
    (7..).zip(&mut wires).for_each(|(number, wire)| wire.send(&host(number).announces()));
    is_heard(&monitor, &mut Wire::to("eth2", host(2)), host(10));
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    let heard = lines.iter().filter(|line| line["kind"] == "new_host");
    // Both ends of a new link speak IPv6 of their own accord.
    let heard = heard.filter(|line| line["ip"].as_str().unwrap().contains('.'));
    // Each segment has its own worker, so their events come in any order.
    let mut segments = Vec::from_iter(heard.flat_map(|line| line["segment"].as_str()));
    segments.sort_unstable();
    assert_eq!(segments, ["eth0", "eth2", "wan"]);
}

fn a_rename_is_followed() {
    let mut wire = Wire::to("eth0", host(2));
    let monitor = Running::monitor(&["-i", "eth0"]);
    net::rename("eth0", "wan");
    monitor.sees(json!({"kind": "interface_down", "status": "closed"}));
    assert_eq!(is_heard(&monitor, &mut wire, host(7))["segment"], "wan");
}

fn a_frame_on_a_card_and_its_macvlan_is_one_frame() {
    let mut wire = Wire::to("eth0", host(2));
    let forger = host(66).posing_as(host(1));
    net::macvlan("mv0", "eth0", host(10));
    net::add_address("mv0", host(10).ip, 24);
    net::set_neighbor("mv0", forger);
    for choice in ["any", "eth0"] {
        let trust = format!("{}={}", host(1).ip, host(1).mac_text());
        let monitor = Running::monitor(&["-i", choice, "--trust", &trust]);
        wire.send(&forger.replies_to(host(10)));
        let event = monitor.sees(json!({"kind": "spoofing"}));
        assert!(has(&event, &json!({"segment": "eth0", "kernel_poisoned": true})), "{event}");
        find(&monitor.stop(Signal::SIGTERM).ok().lines(), json!({"type": "summary", "arp": 1}));
    }
}

fn a_frame_in_a_vxlan_of_this_host_is_one_frame() {
    let mut wire = Wire::to("eth0", host(202));
    net::add_address("eth0", host(202).ip, 24);
    net::vxlan("overlay", 42);
    let monitor = Running::monitor(&[]);
    let tunnelled = |to: Host, id: u8, sender: Host| {
        let payload = [&[8, 0, 0, 0, 0, 0, id, 0][..], &sender.announces()].concat();
        let mut frame = host(201).sends_udp(to, [50_000, 4789], &payload);
        // VXLAN goes without a UDP checksum.
        frame[40..42].fill(0);
        with_ip_checksum(frame)
    };
    wire.send(&tunnelled(host(202), 42, host(7)));
    wire.send(&tunnelled(host(202), 43, host(8)));
    wire.send(&tunnelled(host(203), 42, host(9)));
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    for (number, segment) in [(7, "overlay"), (8, "eth0 vxlan 43"), (9, "eth0 vxlan 42")] {
        let heard = lines
            .iter()
            .filter(|line| has(line, &json!({"kind": "new_host", "ip": host(number).ip})));
        assert_eq!(Vec::from_iter(heard.map(|line| line["segment"].clone())), [segment]);
    }
}

/// Waits until the monitor has read the host's addresses again, which an advisory shows.
fn has_looked(monitor: &Running) {
    net::set_sysctl("eth0", "arp_ignore", "8");
    net::add_address("lo", [127, 0, 0, 2].into(), 8);
    monitor.sees(json!({"type": "advisory", "severity": "warning"}));
}

fn another_network_is_not_judged_by_the_last() {
    let mut wire = Wire::to("eth0", host(10));
    net::add_address("eth0", host(10).ip, 24);
    let monitor = Running::monitor(&["-4", "-i", "eth0"]);
    is_heard(&monitor, &mut wire, host(1));
    net::delete_address("eth0", host(10).ip, 24);
    net::add_address("eth0", [198, 51, 100, 10].into(), 24);
    has_looked(&monitor);
    is_heard(&monitor, &mut wire, Host { ip: [198, 51, 100, 1].into(), ..host(1) });
    is_heard(&monitor, &mut wire, host(3));
    monitor.sees(json!({"kind": "invalid_sender", "ip": host(3).ip}));
    find(&monitor.stop(Signal::SIGTERM).ok().lines(), json!({"type": "summary", "bindings": 2}));
}

fn the_same_subnet_after_losing_link_and_address_is_another_network() {
    let mut wire = Wire::to("eth0", host(10));
    net::add_address("eth0", host(10).ip, 24);
    net::add_default_route(host(1).ip);
    let monitor = Running::monitor(&[]);
    is_heard(&monitor, &mut wire, host(1));
    net::set_up("eth0", false);
    net::delete_address("eth0", host(10).ip, 24);
    std::thread::sleep(std::time::Duration::from_secs(2));
    net::set_up("eth0", true);
    net::add_address("eth0", host(10).ip, 24);
    is_heard(&monitor, &mut wire, host(99).posing_as(host(1)));
    assert_eq!(alarms(monitor), [""; 0]);
}

fn the_filter_passes_capwap_and_vrrp_in_ah() {
    let mut wire = Wire::to("eth0", host(2));
    let monitor = Running::monitor(&["-4", "-i", "eth0"]);
    for ports in [[5247, 50_000], [50_000, 5247], [5246, 50_000]] {
        wire.send(&host(3).sends_udp(host(4), ports, &[0; 60]));
    }
    for next_header in [112, 6] {
        wire.send(&host(3).sends(host(4).mac, host(4).ip, 51, &[next_header; 60]));
    }
    find(&monitor.stop(Signal::SIGTERM).ok().lines(), json!({"type": "summary", "frames": 3}));
}
