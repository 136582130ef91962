//! `pin` against real kernels.

use std::net::UdpSocket;
use std::time::Duration;

use serde_json::{Value, json};

use crate::net;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::{Machine, Switch};

crate::tests![
    pin_survives_poison_until_it_is_undone,
    pin_refuses_during_an_attack,
    pin_refuses_a_conflict_a_stranger_and_silence,
    pin_takes_ipv6,
    pin_needs_the_right_to_change_the_table,
];

fn lan() -> (Switch, Machine) {
    let switch = Switch::with(host(2));
    let gateway = switch.plug_in(host(1));
    net::add_default_route(host(1).ip);
    (switch, gateway)
}

/// The kernel's entry for an address, or null.
fn entry(ip: &str) -> Value {
    let table = run(&["neighbors", "--ipv6", "--json"]).ok().json();
    items(&table["neighbors"]).iter().find(|row| row["ip"] == ip).cloned().unwrap_or_default()
}

fn await_entry(holder: Host) {
    UdpSocket::bind((host(2).ip, 0)).unwrap().send_to(&[], (holder.ip, 9)).unwrap();
    eventually("the entry", || (entry("192.0.2.1")["mac"] == holder.mac_text()).then_some(()));
}

/// Announcements, unlike replies, overwrite even an entry that has just been confirmed.
fn poison(forger: &Machine) {
    forger.wire().send(&host(66).posing_as(host(1)).announces());
}

fn pin(flags: &[&str]) -> Ran {
    run(&[&["pin", "--json", "--listen", "2s"], flags].concat())
}

#[track_caller]
fn assert_refused(ran: &Ran, reasons: &[&str]) {
    let result = &ran.json()["pins"][0];
    assert!(ran.code == 1 && reasons.iter().any(|reason| result["reason"] == *reason), "{ran:?}");
    assert_ne!(entry("192.0.2.1")["state"], "permanent");
}

fn pin_survives_poison_until_it_is_undone() {
    let ((switch, _gateway), mac) = (lan(), host(1).mac_text());
    let forger = switch.plug_in(host(66));
    await_entry(host(1));
    assert_eq!(pin(&["--dry-run"]).ok().json()["pins"][0]["state"], "would_pin");
    assert_ne!(entry("192.0.2.1")["state"], "permanent");

    let text = run(&["pin"]).ok().out;
    for words in
        ["replaced", "pin --undo", &format!("LinkLayerAddress={mac}"), "dispatcher.d", "post-up"]
    {
        assert!(text.contains(words), "no '{words}' in {text}");
    }
    let monitor = Running::monitor(&["-i", "eth0"]);
    poison(&forger);
    monitor.sees(json!({"ip": host(1).ip, "mac": host(66).mac_text()}));
    assert_eq!(pin(&["--undo", "--dry-run"]).ok().json()["pins"][0]["state"], "would_unpin");
    assert!(has(&entry("192.0.2.1"), &json!({"state": "permanent", "mac": mac})));
    assert_eq!(pin(&[]).ok().json()["pins"][0]["state"], "already_pinned");

    for state in ["unpinned", "not_pinned"] {
        assert_eq!(pin(&["--undo"]).ok().json()["pins"][0]["state"], state);
    }
    await_entry(host(1));
    poison(&forger);
    await_entry(host(66).posing_as(host(1)));
}

fn pin_refuses_during_an_attack() {
    let (switch, gateway) = lan();
    let (forger, forged) = (switch.plug_in(host(66)), host(66).posing_as(host(1)));
    let under_attack = |frame: Vec<u8>| {
        let (mut pin, mut wire) =
            (Running::start(&mut arpscope(&["pin", "--json"])), forger.wire());
        eventually("pin to end", || {
            wire.send(&frame);
            std::thread::sleep(Duration::from_millis(700));
            pin.child.try_wait().unwrap()
        });
        pin.wait()
    };
    assert_refused(&under_attack(forged.replies_to(host(2))), &["conflict"]);
    assert_refused(&under_attack(forged.polls(host(2))), &["contested"]);

    // The attack is over, and has left its entry.
    gateway.wire().send(&host(1).announces());
    await_entry(host(1));
    poison(&forger);
    await_entry(forged);
    assert_refused(&pin(&[]), &["kernel_disagrees"]);

    // With the gateway gone, the forger is the only one to be heard.
    gateway.give_up(host(1));
    assert_refused(&under_attack(forged.replies_to(host(2))), &["disputed", "unprompted"]);
}

fn pin_refuses_a_conflict_a_stranger_and_silence() {
    let ((switch, gateway), twin) = (lan(), host(70).posing_as(host(1)));
    assert_refused(&pin(&["--trust", "192.0.2.1=00:1b:21:00:00:99"]), &["untrusted"]);
    let second = switch.plug_in(twin);
    assert_refused(&pin(&[]), &["conflict"]);
    second.give_up(twin);
    gateway.give_up(host(1));
    assert_refused(&pin(&[]), &["silent"]);

    second.take(twin);
    net::set_neighbor("eth0", host(1));
    let ran = pin(&[]);
    assert_eq!((ran.code, &ran.json()["pins"][0]["reason"]), (1, &json!("pinned_to_another")));
    assert_eq!(entry("192.0.2.1")["mac"], host(1).mac_text());
}

fn pin_takes_ipv6() {
    let (_lan, ip) = (lan(), "fe80::21b:21ff:fe00:1");
    // Link-local addresses are of use only once their hosts have tested them.
    let scan = ["scan", "-i", "eth0", ip, "--format", "csv"];
    eventually("IPv6", || run(&scan).out.contains(ip).then_some(()));
    assert_eq!(pin(&["-i", "eth0", ip]).ok().json()["pins"][0]["state"], "pinned");
    assert!(has(&entry(ip), &json!({"state": "permanent", "mac": host(1).mac_text()})));
    assert_eq!(pin(&["--undo", ip]).ok().json()["pins"][0]["state"], "unpinned");
    assert_ne!(entry(ip)["state"], "permanent");
}

fn pin_needs_the_right_to_change_the_table() {
    let switch = Switch::with(host(2));
    let _neighbour = switch.plug_in(host(7));
    pin(&[]).fails_with(&["no default gateway"]);
    pin(&["192.0.2.2"]).fails_with(&["own address"]);
    rustix::thread::remove_capability_from_bounding_set(rustix::thread::CapabilitySet::NET_ADMIN)
        .unwrap();
    pin(&["192.0.2.7"]).fails_with(&["no permission", "CAP_NET_ADMIN"]);
    pin(&["192.0.2.7", "--dry-run"]).ok();
}
