//! Who asks for many absent addresses, and is no scanner.

use serde_json::Value;

use crate::support::frames::*;
use crate::support::node::{Node, in_prefix, node};
use crate::support::*;

fn severities(mut frames: Timeline) -> Vec<Value> {
    frames.sort_by(|a, b| a.0.total_cmp(&b.0));
    let report = analyze(&pcap(&frames), &[]);
    let scans = items(&report["events"]).iter().filter(|event| event["kind"] == "scan");
    scans.map(|event| event["severity"].clone()).collect()
}

/// `host(7)` asks for 60 addresses in order, from second 20.
fn sweep_and(more: impl IntoIterator<Item = (f64, Vec<u8>)>) -> Vec<Value> {
    let sweep = (100..160).map(|n| (10.0 + f64::from(n) / 10.0, host(7).asks_for(host(n))));
    severities(sweep.chain(more).collect())
}

/// `host(10)` sends to `far` through `next_hop`, and `host(7)` brings it a packet from there.
fn conversation(time: f64, far: [u8; 4], next_hop: Host) -> Timeline {
    const TIME_TO_LIVE: usize = 22;
    let far = Host { ip: far.into(), ..host(7) };
    let mut inbound = far.sends_udp(host(10), [123, 123], &[]);
    inbound[TIME_TO_LIVE] = 57;
    vec![
        (time, host(10).sends_udp(next_hop.posing_as(far), [123, 123], &[])),
        (time + 0.1, inbound),
    ]
}

#[test]
fn a_gateway_that_delivers_packets_before_or_after_its_sweep_is_a_router() {
    assert_eq!(sweep_and([]), ["warning"]);
    for far in [[198, 51, 100, 9], [192, 0, 3, 9]] {
        assert_eq!(sweep_and(conversation(1.0, far, host(7))), ["notice"]);
        assert_eq!(sweep_and(conversation(40.0, far, host(7))), ["notice"]);
    }
}

#[test]
fn forged_sources_and_a_stolen_gateway_make_no_router() {
    let far = [198, 51, 100, 9];
    assert_eq!(sweep_and(conversation(1.0, far, host(1))), ["warning"]);
    let poison = (39.0, host(7).posing_as(host(1)).replies_to(host(10)));
    assert_eq!(sweep_and([vec![poison], conversation(40.0, far, host(7))].concat()), ["warning"]);
}

#[test]
fn scattered_ipv6_neighbours_are_a_scan_only_as_a_flood_of_strangers() {
    let scattered = |n: u64| n.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let asks = |count: u32, interface: &dyn Fn(u64) -> u64, were_heard: bool| {
        severities(Vec::from_iter((1..=count).flat_map(|n| {
            let ip = in_prefix(0, interface(n.into()));
            let target = Node { mac: stranger(n).mac, ip, role: 0 };
            let heard = were_heard.then(|| (f64::from(n), target.announces()));
            heard.into_iter().chain([(86_400.0 + f64::from(n) / 10.0, node(7).solicits(target))])
        })))
    };
    assert_eq!(asks(200, &scattered, true), [""; 0]);
    assert_eq!(asks(60, &scattered, false), [""; 0]);
    assert_eq!(asks(200, &scattered, false), ["warning"]);
    assert_eq!(asks(60, &|n| 0x100 + n * 37 % 61, true), ["warning"]);
    assert_eq!(asks(60, &|n| 0x021b_21ff_fe00_0000 + n * 997, false), ["warning"]);
}
