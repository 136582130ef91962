//! `monitor --verify --ipv6` against real kernels.

use std::net::Ipv6Addr;
use std::time::Duration;

use serde_json::json;

use crate::net;
use crate::support::frames::*;
use crate::support::running::Running;
use crate::switch::{Machine, Switch};
use crate::verify::{has_sign, repeat_until};

crate::tests![
    verify_convicts_a_forged_advertisement_whose_owner_is_silent,
    verify_closes_a_mended_ipv6_conflict,
];

const ALL_NODES: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);
const SOLICITED: u8 = 0x40;
const OVERRIDE: u8 = 0x20;

fn address(number: u16) -> Ipv6Addr {
    Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, number)
}

/// "`target` is at `sender`'s MAC."
fn advertisement(sender: Host, target: Ipv6Addr, flags: u8, to: ([u8; 6], Ipv6Addr)) -> Vec<u8> {
    let mut message =
        [&[136, 0, 0, 0, flags, 0, 0, 0][..], &target.octets(), &[2, 1], &sender.mac].concat();
    let checksum = pnet::util::ipv6_checksum(
        &message,
        1,
        &[],
        &target,
        &to.1,
        pnet::packet::ip::IpNextHeaderProtocols::Icmpv6,
    );
    message[2..4].copy_from_slice(&checksum.to_be_bytes());
    let header = [0x86, 0xdd, 0x60, 0, 0, 0, 0, message.len() as u8, 58, 255];
    [&to.0[..], &sender.mac, &header, &target.octets(), &to.1.octets(), &message].concat()
}

fn give(machine: &Machine, ip: Ipv6Addr) {
    machine.run(move |card| net::add_ipv6_address_at_once(card, ip));
}

fn monitor() -> Running {
    net::add_ipv6_address_at_once("eth0", address(2));
    net::add_ipv6_address_at_once("eth0", "fe80::2".parse().unwrap());
    Running::monitor(&["-i", "eth0", "--verify", "--ipv6", "--min-severity", "info"])
}

fn verify_convicts_a_forged_advertisement_whose_owner_is_silent() {
    let (owner, victim, forger) = (host(1), host(2), host(66));
    let switch = Switch::with(victim);
    let (server, machine) = (switch.plug_in(owner), switch.plug_in(forger));
    give(&server, address(1));
    let monitor = monitor();
    let poison = advertisement(forger, address(1), SOLICITED | OVERRIDE, (victim.mac, address(2)));
    let wanted = json!({"kind": "spoofing", "ip": address(1), "mac": forger.mac_text(), "other_mac": owner.mac_text()});
    let event =
        repeat_until((&mut machine.wire(), &poison), Duration::from_secs(2), &monitor, wanted);
    assert!(has_sign(&event, "ignores_questions"), "{event}");
}

fn verify_closes_a_mended_ipv6_conflict() {
    let (first, second, switch) = (host(7), host(8), Switch::with(host(2)));
    let (senior, junior) = (switch.plug_in(first), switch.plug_in(second));
    [&senior, &junior].into_iter().for_each(|machine| give(machine, address(7)));
    let (monitor, everyone) = (monitor(), ([0x33, 0x33, 0, 0, 0, 1], ALL_NODES));
    senior.wire().send(&advertisement(first, address(7), OVERRIDE, everyone));
    monitor.sees(json!({"kind": "new_host", "ip": address(7)}));
    junior.wire().send(&advertisement(second, address(7), OVERRIDE, everyone));
    let conflict = monitor.sees(json!({"kind": "ip_conflict", "ip": address(7)}));
    junior.run(|card| net::set_up(card, false));
    let closed = monitor.sees(json!({"id": conflict["id"], "status": "closed"}));
    assert!(closed["message"].as_str().unwrap().contains("mended"), "{closed}");
}
