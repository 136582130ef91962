//! `diagnose` on a network of real kernels, broken in one way at a time.

use rustix::thread::{CapabilitySet, remove_capability_from_bounding_set};
use serde_json::{Value, json};

use crate::net;
use crate::servers::Dnsmasq;
use crate::support::frames::*;
use crate::support::*;
use crate::switch::{Machine, Switch};

crate::tests![
    diagnose_follows_a_peer_through_its_faults,
    diagnose_names_the_faults_of_this_host,
    diagnose_examines_a_link_through_its_faults,
    diagnose_sees_whether_the_gateway_forwards,
    diagnose_is_not_content_with_a_proxy_a_clone_or_another_device,
    diagnose_finds_the_cause_in_this_hosts_own_interfaces,
    diagnose_and_probe_take_a_name,
    a_command_to_paste_has_its_names_quoted,
    diagnose_without_the_right_to_send_gives_no_all_clear,
];

#[track_caller]
fn diagnosed(flags: &[&str], expected: Value) -> Value {
    let ran = run(&[&["diagnose", "--json"], flags].concat());
    let report = ran.json();
    assert!(has(&report, &expected), "{report}");
    assert_eq!(ran.code, i32::from(report["verdict"] != "resolves"));
    report
}

fn diagnose_follows_a_peer_through_its_faults() {
    let (switch, peer, twin) = (Switch::with(host(2)), host(7), host(70).posing_as(host(7)));
    let is = |expected| diagnosed(&["192.0.2.7"], expected);
    is(json!({"verdict": "no_answer", "mac": null, "echo": null}));
    let machine = switch.plug_in(peer);
    is(json!({"verdict": "resolves", "mac": peer.mac_text(), "echo": true}));
    let second = switch.plug_in(twin);
    is(json!({"verdict": "conflict"}));
    machine.give_up(peer);
    net::set_neighbor("eth0", peer);
    is(json!({"verdict": "stale_pin", "mac": twin.mac_text(), "kernel_mac": peer.mac_text()}));
    find(
        items(&run(&["scan", "--json", "192.0.2.7"]).ok().json()["events"]),
        json!({"kind": "stale_pin"}),
    );
    net::set_neighbor("eth0", twin);
    second.give_up(twin);
    second.run(move |card| {
        net::add_address(card, twin.ip, 32);
        net::set_sysctl(card, "arp_ignore", "2");
    });
    is(json!({"verdict": "request_ignored", "mac": twin.mac_text()}));
}

fn diagnose_names_the_faults_of_this_host() {
    let switch = Switch::with(host(2));
    let _peer = switch.plug_in(host(7));
    diagnosed(&["198.51.100.7"], json!({"verdict": "no_route", "interface": null}));
    net::set_sysctl("eth0", "arp_ignore", "8");
    let report = diagnosed(&["192.0.2.7"], json!({"verdict": "request_ignored"}));
    find(items(&report["steps"]), json!({"id": "sysctls", "ok": false}));
    net::set_sysctl("eth0", "arp_ignore", "0");
    let _double = switch.plug_in(host(20).posing_as(host(2)));
    diagnosed(&["192.0.2.7"], json!({"verdict": "own_address_conflict"}));
    net::set_up("eth0", false);
    diagnosed(&["192.0.2.7"], json!({"verdict": "no_carrier", "interface": "eth0"}));
}

/// A router whose default route leads to a link with nobody on it.
pub fn router(switch: &Switch) -> Machine {
    let machine = switch.plug_in(host(1));
    machine.run(|_| {
        net::Wire::to("uplink", host(201));
        net::add_address("uplink", [198, 51, 100, 1].into(), 24);
        net::add_default_route([198, 51, 100, 254].into());
        net::set_sysctl("all", "forwarding", "1");
    });
    net::add_default_route(host(1).ip);
    machine
}

fn diagnose_examines_a_link_through_its_faults() {
    const RANGE: &[&str] = &["--dhcp-range=192.0.2.100,192.0.2.150"];
    let switch = Switch::with(host(2));
    let _server = Dnsmasq::start(router(&switch), RANGE);
    let report = diagnosed(&[], json!({"verdict": "resolves", "ip": null, "next_hop": host(1).ip}));
    for id in ["forwarding", "dhcp", "lease", "own_address"] {
        find(items(&report["steps"]), json!({"id": id, "ok": true}));
    }
    let _rogue = Dnsmasq::start(switch.plug_in(host(66)), RANGE);
    let _double = switch.plug_in(host(20).posing_as(host(2)));
    let report = diagnosed(&["-4"], json!({"verdict": "own_address_conflict"}));
    assert_eq!(report["faults"][1]["verdict"], "rogue_dhcp", "{report}");
    find(items(&report["dhcp_servers"]), json!({"mac": host(66).mac_text(), "rogue": true}));
    diagnosed(&["192.0.2.2"], json!({"verdict": "own_address_conflict"}));
    net::delete_address("eth0", host(2).ip, 24);
    drop((_server, _rogue));
    diagnosed(&["-i", "eth0"], json!({"verdict": "no_dhcp"}));
}

fn diagnose_sees_whether_the_gateway_forwards() {
    let switch = Switch::with(host(2));
    diagnosed(&["-i", "eth0", "203.0.113.7"], json!({"verdict": "no_route"}));
    let router = router(&switch);
    diagnosed(&["203.0.113.7"], json!({"verdict": "resolves", "echo": false}));
    router.run(|_| net::set_sysctl("all", "forwarding", "0"));
    diagnosed(&["203.0.113.7"], json!({"verdict": "unconfirmed", "mac": host(1).mac_text()}));
    diagnosed(&["192.0.2.1"], json!({"verdict": "resolves"}));
    net::set_neighbor("eth0", host(9).posing_as(host(1)));
    let report = diagnosed(&["-4"], json!({"verdict": "stale_pin"}));
    assert_eq!(report["faults"][1]["verdict"], "unconfirmed", "{report}");
}

fn diagnose_is_not_content_with_a_proxy_a_clone_or_another_device() {
    let (switch, folder) = (Switch::with(host(2)), Folder::new());
    let router = router(&switch);
    router.run(|card| {
        net::add_address("uplink", host(78).ip, 30);
        net::set_sysctl(card, "proxy_arp", "1");
    });
    diagnosed(&["192.0.2.77"], json!({"verdict": "unconfirmed", "mac": host(1).mac_text()}));

    let _machines = [7, 8].map(|number| switch.plug_in(host(number)));
    let list = folder
        .write("known.csv", format!("name,mac,ip\nprinter.lan,{},192.0.2.7", host(8).mac_text()));
    net::set_neighbor("eth0", host(8));
    let report = diagnosed(&["--devices", &list, "printer"], json!({"verdict": "wrong_device"}));
    assert!(report["message"].as_str().unwrap().contains("last known at 192.0.2.8"), "{report}");
    diagnosed(&[&host(8).mac_text()], json!({"verdict": "resolves", "ip": host(8).ip}));

    let _clone = switch.plug_in_as("clone", host(7));
    diagnosed(&["192.0.2.7"], json!({"verdict": "cloned_mac"}));
    let _pair = switch.plug_in_as("partner", host(1));
    diagnosed(&["192.0.2.1"], json!({"verdict": "resolves"}));
}

fn diagnose_finds_the_cause_in_this_hosts_own_interfaces() {
    let switch = Switch::with(host(2));
    let _machines = (router(&switch), switch.plug_in(host(7)));
    let _guest = net::Wire::to("guest", host(90));
    net::bridge("docker0", "guest-far");
    net::add_address("docker0", [203, 0, 113, 1].into(), 24);
    let report = diagnosed(&["203.0.113.7"], json!({"verdict": "local_setup"}));
    assert!(report["message"].as_str().unwrap().contains("own bridge docker0"), "{report}");

    let warned = || run(&["audit", "-i", "eth0"]).out.contains("a port of br0");
    assert!(!warned());
    net::bridge("br0", "eth0");
    diagnosed(&["192.0.2.7"], json!({"verdict": "local_setup"}));
    diagnosed(&[], json!({"verdict": "local_setup"}));
    assert!(warned());
}

fn diagnose_and_probe_take_a_name() {
    let (switch, folder) = (Switch::with(host(2)), Folder::new());
    let _machines = [7, 8].map(|number| switch.plug_in(host(number)));
    let [nas, printer, lost] = [7, 8, 9].map(|number| host(number).mac_text());
    let list = folder.write(
        "known.csv",
        format!("name,mac,ip\nNAS,{nas},192.0.2.7\nprinter,{printer},\nlost,{lost},"),
    );
    net::set_neighbor("eth0", host(8));
    diagnosed(&["--devices", &list, "nas"], json!({"verdict": "resolves", "ip": "192.0.2.7"}));
    assert!(
        run(&["probe", "--devices", &list, "printer"]).ok().out.contains("192.0.2.8 is in use")
    );
    run(&["diagnose", "--devices", &list, "lost"]).fails_with(&["its address", "scan"]);
    run(&["diagnose", "-n", "nas"]).fails_with(&["no known device", "--devices"]);
}

fn diagnose_without_the_right_to_send_gives_no_all_clear() {
    let _switch = Switch::with(host(2));
    remove_capability_from_bounding_set(CapabilitySet::NET_RAW).unwrap();
    let report = diagnosed(&["192.0.2.7"], json!({"verdict": "unknown", "next_hop": "192.0.2.7"}));
    find(items(&report["steps"]), json!({"id": "link", "ok": true}));
    find(items(&report["steps"]), json!({"id": "request", "ok": null}));
}

fn a_command_to_paste_has_its_names_quoted() {
    let (name, quoted) = ("a;b'$(c)", r"'a;b'\''$(c)'");
    let _wire = net::Wire::to(name, host(2));
    net::add_address(name, host(2).ip, 24);
    net::set_up(name, false);
    let command = format!("ip link set dev {quoted} up");
    let report = diagnosed(&["192.0.2.7"], json!({"verdict": "no_carrier"}));
    assert!(report["advice"].as_str().unwrap().contains(&command), "{report}");
    run(&["probe", "192.0.2.7"]).fails_with(&[&command]);
    net::set_up(name, true);
    remove_capability_from_bounding_set(CapabilitySet::NET_RAW).unwrap();
    run(&["dump", "-i", name]).fails_with(&[&format!(" dump -i {quoted}\n")]);
}
