//! `monitor --verify --ipv6` against real kernels.

use std::net::Ipv6Addr;
use std::time::Duration;

use serde_json::json;

use crate::net;
use crate::support::frames::*;
use crate::support::node::*;
use crate::support::running::Running;
use crate::switch::{Machine, Switch};
use crate::verify::{has_sign, repeat_until};

crate::tests![
    verify_convicts_a_forged_advertisement_whose_owner_is_silent,
    verify_closes_a_mended_ipv6_conflict,
];

fn give(machine: &Machine, ip: Ipv6Addr) {
    machine.run(move |card| net::add_ipv6_address_at_once(card, ip));
}

fn monitor() -> Running {
    net::add_ipv6_address_at_once("eth0", node(2).ip);
    net::add_ipv6_address_at_once("eth0", "fe80::2".parse().unwrap());
    Running::monitor(&["-i", "eth0", "--verify", "--ipv6", "--min-severity", "info"])
}

fn verify_convicts_a_forged_advertisement_whose_owner_is_silent() {
    let (owner, victim, forger) = (host(1), host(2), host(66));
    let switch = Switch::with(victim);
    let (server, machine) = (switch.plug_in(owner), switch.plug_in(forger));
    give(&server, node(1).ip);
    let monitor = monitor();
    let poison = node(66).at(node(1).ip).answers(node(2));
    let wanted = json!({"kind": "spoofing", "ip": node(1).ip, "mac": forger.mac_text(), "other_mac": owner.mac_text()});
    let event =
        repeat_until((&mut machine.wire(), &poison), Duration::from_secs(2), &monitor, wanted);
    assert!(has_sign(&event, "ignores_questions"), "{event}");
}

fn verify_closes_a_mended_ipv6_conflict() {
    let (first, second, switch) = (host(7), host(8), Switch::with(host(2)));
    let (senior, junior) = (switch.plug_in(first), switch.plug_in(second));
    [&senior, &junior].into_iter().for_each(|machine| give(machine, node(7).ip));
    let monitor = monitor();
    senior.wire().send(&node(7).announces());
    monitor.sees(json!({"kind": "new_host", "ip": node(7).ip}));
    junior.wire().send(&node(8).at(node(7).ip).announces());
    let conflict = monitor.sees(json!({"kind": "ip_conflict", "ip": node(7).ip}));
    junior.run(|card| net::set_up(card, false));
    let closed = monitor.sees(json!({"id": conflict["id"], "status": "closed"}));
    assert!(closed["message"].as_str().unwrap().contains("mended"), "{closed}");
}
