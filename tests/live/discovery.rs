//! Neighbor Discovery between real kernels.

use std::net::UdpSocket;
use std::time::Duration;

use nix::sys::signal::Signal;
use serde_json::json;

use crate::net;
use crate::support::frames::*;
use crate::support::node::*;
use crate::support::running::Running;
use crate::support::*;
use crate::switch::{Machine, Switch};
use crate::verify::{has_sign, repeat_until};

crate::tests![
    kernels_that_boot_and_talk_raise_nothing,
    a_forged_advertisement_turns_the_kernel_and_is_reported,
    a_rogue_router_takes_the_default_route_and_is_reported,
];

fn dual_stack(switch: &Switch, number: u8) -> Machine {
    let machine = switch.plug_in(host(number));
    machine.run(move |card| net::add_ipv6_address_at_once(card, node(number).ip));
    machine
}

fn talk_to(peer: Node) {
    UdpSocket::bind("[::]:0").unwrap().send_to(&[], (peer.ip, 9)).unwrap();
}

fn lan() -> (Switch, Running) {
    let switch = Switch::with(host(2));
    net::add_ipv6_address_at_once("eth0", node(2).ip);
    (switch, Running::monitor(&["-i", "eth0", "--ipv6", "--min-severity", "info"]))
}

fn kernels_that_boot_and_talk_raise_nothing() {
    let (switch, monitor) = lan();
    let machines = [3, 4, 5].map(|number| dual_stack(&switch, number));
    for (machine, peer) in machines.iter().zip([2, 3, 4]) {
        machine.run(move |_| talk_to(node(peer)));
    }
    // A host solicits routers once it has tested its link-local address.
    for number in [3, 4, 5] {
        monitor.sees(json!({"kind": "new_host", "ip": node(number).ip}));
        monitor.sees(json!({"kind": "new_host", "ip": host(number).link_local().ip}));
    }
    let mut lines = monitor.stop(Signal::SIGTERM).ok().lines();
    assert!(lines.pop().unwrap()["nd"].as_u64() >= Some(6));
    lines.retain(|line| line["type"] == "event" && line["kind"] != "new_host");
    assert!(lines.is_empty(), "{lines:?}");
}

fn a_forged_advertisement_turns_the_kernel_and_is_reported() {
    let (switch, monitor) = lan();
    let (_owner, forger) = (dual_stack(&switch, 1), dual_stack(&switch, 66));
    [node(1), node(66)].into_iter().for_each(talk_to);
    monitor.sees(json!({"kind": "new_host", "ip": node(1).ip}));
    let poison = node(66).at(node(1).ip).advertises_to(node(2), OVERRIDE);
    let wanted = json!({"kind": "spoofing", "ip": node(1).ip, "mac": node(66).mac_text()});
    let event =
        repeat_until((&mut forger.wire(), &poison), Duration::from_secs(1), &monitor, wanted);
    assert!(
        has(&event, &json!({"other_mac": node(1).mac_text(), "kernel_poisoned": true})),
        "{event}"
    );
}

fn a_rogue_router_takes_the_default_route_and_is_reported() {
    let (switch, monitor) = lan();
    let (router, rogue) = (switch.plug_in(host(1)), switch.plug_in(host(66)));
    router.wire().send(&host(1).link_local().offers(Offer::of_prefix(0)));
    let offer = host(66).link_local().offers(Offer { flags: HIGH, ..Offer::of_prefix(0xbad) });
    let wanted = json!({"kind": "rogue_router", "mac": host(66).mac_text()});
    let event = repeat_until((&mut rogue.wire(), &offer), Duration::from_secs(1), &monitor, wanted);
    assert!(has_sign(&event, "other_prefix") && has_sign(&event, "outranks_router"), "{event}");
    let table = run(&["neighbors", "--ipv6", "--json"]).ok().json();
    find(items(&table["neighbors"]), json!({"mac": host(66).mac_text(), "gateway": true}));
}
