//! On a bridge, arpscope knows which port a MAC is behind.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::terminal::Terminal;
use crate::support::*;
use crate::switch::{Switch, await_carrier};

crate::tests![
    events_devices_and_scans_name_the_port,
    a_port_with_several_macs_may_lead_to_a_switch,
    every_event_on_a_large_bridge_has_its_port,
    a_mac_behind_two_ports_is_a_clone_and_one_that_moves_is_not,
    many_macs_that_flap_through_one_port_are_one_loop,
];

fn trust_only(holder: Host) -> String {
    format!("{}={}", holder.ip, holder.mac_text())
}

fn events_devices_and_scans_name_the_port() {
    let (switch, folder, forger) = (Switch::with(host(2)), Folder::new(), host(66));
    let (machine, socket) = (switch.plug_in(forger), folder.path("socket"));
    net::set_alias("m66-far", "web\x1b[2J");
    let monitor =
        Running::monitor(&["-i", "switch", "--trust", &trust_only(host(1)), "--socket", &socket]);
    let mut wire = machine.wire();
    wire.send(&forger.announces());
    wire.send(&forger.posing_as(host(1)).announces());
    let place = json!({"mac": forger.mac_text(), "port": "m66-far", "port_alias": "web\\u{1b}[2J"});
    let event = monitor.sees(json!({"kind": "spoofing"}));
    assert!(has(&event, &place), "{event}");
    assert!(
        event["advice"]
            .as_str()
            .unwrap()
            .contains("Shut that port with `ip link set dev m66-far down`")
    );

    find(
        items(&run(&["devices", "--socket", &socket, "--json"]).ok().json()["devices"]),
        place.clone(),
    );
    assert!(run(&["devices", "--socket", &socket]).out.contains("on port m66-far (web"));
    find(
        items(&run(&["scan", "-i", "switch", "192.0.2.66", "--json"]).ok().json()["hosts"]),
        place,
    );
    Terminal::running("UTC", &["--attach", "--socket", &socket])
        .shows("1 IPs")
        .types("5")
        .shows("m66-far");
    let from_a_host = run(&["scan", "-i", "eth0", "192.0.2.66", "--json"]).ok().json();
    assert_eq!(from_a_host["hosts"][0]["port"], json!(null));

    net::delete("m66-far");
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    find(&lines, json!({"kind": "spoofing", "status": "closed", "port": "m66-far"}));
}

fn a_port_with_several_macs_may_lead_to_a_switch() {
    let switch = Switch::with(host(2));
    let uplink = switch.plug_in(host(7));
    let monitor = Running::monitor(&["-i", "switch", "--trust", &trust_only(host(1))]);
    let mut wire = uplink.wire();
    wire.send(&host(7).announces());
    wire.send(&host(66).posing_as(host(1)).announces());
    let advice = monitor.sees(json!({"kind": "spoofing"}))["advice"].to_string();
    assert!(advice.contains("with 1 other MAC. If that port leads to a switch"), "{advice}");
}

/// The table is slow to read, and each port gets its MAC after the last reading.
fn every_event_on_a_large_bridge_has_its_port() {
    let _switch = Switch::with(host(2));
    std::fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1").unwrap();
    let numbers = 10..110;
    let plug_in = |number: u8| {
        // The bridge goes on the near end, so that the wire that is returned sends into it.
        let wire = Wire::to(&format!("p{number}"), host(number + 120));
        net::enslave(&format!("p{number}"), "switch");
        wire
    };
    let mut wires = Vec::from_iter(numbers.clone().map(plug_in));
    numbers.clone().for_each(|number| await_carrier(&format!("p{number}")));
    let monitor = Running::monitor(&["-4", "-i", "switch"]);
    for (number, wire) in numbers.clone().zip(&mut wires) {
        wire.send(&host(number).announces());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    for number in numbers {
        let event = monitor.sees(json!({"kind": "new_host", "mac": host(number).mac_text()}));
        assert_eq!(event["port"], format!("p{number}"), "{event}");
    }
}

fn a_mac_behind_two_ports_is_a_clone_and_one_that_moves_is_not() {
    let switch = Switch::with(host(2));
    let machines = [7, 8].map(|number| switch.plug_in(host(number)));
    let monitor = Running::monitor(&["-i", "switch"]);
    let mut wires = machines.each_ref().map(|machine| machine.wire());
    for (guest, moves) in [(host(30), 3), (host(31), 8)] {
        (0..=moves).for_each(|turn| wires[turn % 2].send(&guest.announces()));
    }
    let event = monitor.sees(json!({"kind": "mac_flapping", "cause": "clone"}));
    assert_eq!(event["mac"], host(31).mac_text());
    assert!(event["message"].as_str().unwrap().contains("m7-far and m8-far of switch"), "{event}");
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    assert!(lines.iter().all(|line| line["kind"] != "mac_flapping" || line["id"] == event["id"]));
}

fn many_macs_that_flap_through_one_port_are_one_loop() {
    let switch = Switch::with(host(2));
    let machines = [7, 8, 9, 10].map(|number| switch.plug_in(host(number)));
    let monitor = Running::monitor(&["-i", "switch"]);
    let mut wires = machines.each_ref().map(|machine| machine.wire());
    for (guest, _) in (0..3).cycle().zip(0..15) {
        let frame = host(7 + guest).announces();
        [usize::from(guest), 3].into_iter().for_each(|port| wires[port].send(&frame));
    }
    let event = monitor.sees(json!({"kind": "mac_flapping", "cause": "loop", "mac": null}));
    assert!(event["message"].as_str().unwrap().contains("m10-far sends frames back"), "{event}");
    assert_eq!(items(&event["macs"]).len(), 3);
    let lines = monitor.stop(Signal::SIGTERM).ok().lines();
    let is_closed =
        |line: &&serde_json::Value| line["kind"] == "mac_flapping" && line["status"] == "closed";
    assert_eq!(lines.iter().filter(is_closed).count(), 1, "{lines:?}");
}
