//! What the kernel's filter passes of IPv6.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::net::{self, Wire};
use crate::support::frames::{SNAP, host, in_gre, in_vxlan, tagged};
use crate::support::node::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    discovery_is_passed_behind_any_header_unless_ipv6_is_left_out,
    ordinary_ipv6_traffic_is_not_passed,
    every_group_is_heard_without_promiscuous_mode,
    the_filter_for_both_families_fits_an_older_kernel,
];

/// A link on which the kernel itself sends no IPv6.
fn silent_wire() -> Wire {
    std::fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1").unwrap();
    Wire::to("eth0", host(2))
}

/// How many of `frames` reach the monitor.
fn passed(wire: &mut Wire, flags: &[&str], frames: &[Vec<u8>]) -> usize {
    let monitor = Running::monitor(&[&["-i", "eth0"], flags].concat());
    frames.iter().for_each(|frame| wire.send(frame));
    wire.send(&host(7).announces());
    monitor.sees(json!({"kind": "new_host", "ip": host(7).ip}));
    let summary = monitor.stop(Signal::SIGTERM).ok().lines().pop().unwrap();
    summary["frames"].as_u64().unwrap() as usize - 1
}

/// `frame` bare, and in each way that the filter must see through.
fn disguises(frame: Vec<u8>) -> Vec<Vec<u8>> {
    let chain =
        |headers: &[u8]| headers.iter().rfold(frame.clone(), |rest, one| behind(*one, rest));
    let length = (frame.len() as u16 - 6).to_be_bytes();
    vec![
        chain(&[HOP_BY_HOP]),
        chain(&[FRAGMENT]),
        chain(&[AUTHENTICATION]),
        chain(&[HOP_BY_HOP, DESTINATION_OPTIONS, FRAGMENT, AUTHENTICATION, DESTINATION_OPTIONS]),
        tagged(0x8100, 5, frame.clone()),
        [&frame[..12], &length, &SNAP, &frame[12..]].concat(),
        in_vxlan(9, &frame),
        in_vxlan(9, &chain(&[HOP_BY_HOP])),
        in_gre(&[0, 0, 0x86, 0xdd], &frame[14..]),
        in_gre(&[0x30, 0, 0x86, 0xdd, 0, 0, 0, 1, 0, 0, 0, 2], &frame[14..]),
        frame,
    ]
}

fn discovery_is_passed_behind_any_header_unless_ipv6_is_left_out() {
    let mut wire = silent_wire();
    let messages = (133..=137).map(|kind| node(3).sends_icmp(ALL_NODES, kind, &[&[0; 36]]));
    let explanations = [
        node(3).sends(ALL_NODES, 112, &[0; 24]),
        node(3).sends_udp(ALL_NODES, [2029, 2029], &[0; 42]),
        node(3).sends_udp(ALL_NODES, [546, 547], &[0; 8]),
        node(3).sends_udp(node(4), [547, 546], &[0; 8]),
    ];
    let mut frames: Vec<_> = messages.chain(explanations).flat_map(disguises).collect();
    frames.push((0..40).fold(node(3).announces(), |rest, _| behind(DESTINATION_OPTIONS, rest)));
    let hidden = hiding_its_header(host(3).link_local().offers(Offer::of_prefix(1)));
    frames.extend([tagged(0x8100, 5, hidden.clone()), in_vxlan(9, &hidden), hidden]);
    assert_eq!(passed(&mut wire, &[], &frames), frames.len());
    assert_eq!(passed(&mut wire, &["-4"], &frames), 0);
}

fn ordinary_ipv6_traffic_is_not_passed() {
    let mut wire = silent_wire();
    let icmp =
        [1, 128, 129, 132, 138, 143].map(|kind| node(3).sends_icmp(node(4), kind, &[&[0; 20]]));
    let others =
        [node(3).sends(node(4), 6, &[135; 40]), node(3).sends_udp(node(4), [5353, 53], &[135; 40])];
    let mut frames: Vec<_> = icmp.into_iter().chain(others).flat_map(disguises).collect();
    let mut later_fragment = behind(FRAGMENT, node(3).announces());
    later_fragment[56] = 1;
    frames.push(later_fragment);
    assert_eq!(passed(&mut wire, &[], &frames), 0);
}

fn every_group_is_heard_without_promiscuous_mode() {
    let mut wire = silent_wire();
    // Unlike a veth, a macvlan drops the groups that nobody has joined.
    net::macvlan("card", "eth0", host(5));
    let monitor = Running::monitor(&["-i", "card", "-p"]);
    wire.send(&node(3).solicits(node(4)));
    wire.send(&host(7).announces());
    monitor.sees(json!({"kind": "new_host", "ip": host(7).ip}));
    find(&monitor.stop(Signal::SIGTERM).ok().lines(), json!({"type": "summary", "frames": 2}));
}

fn the_filter_for_both_families_fits_an_older_kernel() {
    let mut wire = silent_wire();
    let _muted = Vec::from_iter((0..101).map(|number| Wire::to(&format!("idle{number}"), host(3))));
    // The default before Linux 6.9. Before 6.8 it is not a namespace's to set.
    let _ = std::fs::write("/proc/sys/net/core/optmem_max", "20480");
    let _second = Wire::to("eth1", host(4));
    assert_eq!(passed(&mut wire, &["-i", "eth1"], &[node(3).announces()]), 1);
}
