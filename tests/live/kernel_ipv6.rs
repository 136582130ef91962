//! The running kernel's IPv6 neighbour table, in `neighbors` and the monitor.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::host::{ip, report};
use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    ipv6_neighbors_are_listed_unless_left_out,
    a_turned_ipv6_gateway_is_reported_as_it_happens,
    ipv6_prefixes_are_not_held_against_ipv4_hosts,
];

fn set_entry(address: &str, card: Host, flags: &str) {
    ip(format!("neigh replace {address} lladdr {} dev eth0{flags}", card.mac_text()));
}

/// A router, and a dual-stack neighbour with several addresses.
fn lan() -> Wire {
    let wire = Wire::to("eth0", host(2));
    ip("address add 2001:db8::2/64 dev eth0 nodad");
    ip("route add default via fe80::1 dev eth0");
    set_entry("fe80::1", host(1), " router");
    set_entry("2001:db8::1", host(1), " router");
    for address in ["192.0.2.7", "2001:db8::7", "2001:db8::77", "fe80::7"] {
        set_entry(address, host(7), "");
    }
    wire
}

fn ipv6_neighbors_are_listed_unless_left_out() {
    let _wire = lan();
    let plain = report(&["neighbors", "-4"]);
    assert!(matches!(items(&plain["neighbors"]), [only] if only["router"].is_null()), "{plain}");

    let table = report(&["neighbors", "--fail-on", "notice"]);
    let rows = items(&table["neighbors"]);
    assert_eq!((rows.len(), &rows[0]["ip"]), (6, &json!("192.0.2.7")));
    find(rows, json!({"ip": "fe80::1", "gateway": true, "router": true}));
    find(rows, json!({"ip": "2001:db8::1", "gateway": false, "router": true}));
    find(rows, json!({"ip": "fe80::7", "mac": host(7).mac_text(), "router": false}));
    assert!(run(&["neighbors"]).ok().out.contains("router"));
    assert!(run(&["neighbors", "--format", "csv"]).ok().out.contains("extern_learn,router\n"));

    let rule = format!("fe80::1={}", host(9).mac_text());
    let judged = report(&["neighbors", "--trust", &rule]);
    find(items(&judged["events"]), json!({"kind": "spoofing", "ip": "fe80::1"}));
}

fn a_turned_ipv6_gateway_is_reported_as_it_happens() {
    let _wire = lan();
    let flags = ["neighbors", "--every", "50ms", "--duration", "2m", "--format", "json"];
    let watch = Running::start(&mut arpscope(&flags));
    watch.sees(json!({"type": "start"}));
    set_entry("fe80::1", host(7), " router");
    watch.sees(json!({"kind": "mac_changed", "ip": "fe80::1", "other_mac": host(1).mac_text()}));
    let warning =
        json!({"kind": "duplicate_mac", "severity": "warning", "ips": ["fe80::1", "fe80::7"]});
    watch.sees(warning.clone());
    Running::monitor(&["-i", "eth0"]).sees(warning);

    let plain = Running::monitor(&["-i", "eth0", "-4"]).stop(Signal::SIGINT).ok().out;
    assert!(!plain.contains("fe80"), "{plain}");
}

fn ipv6_prefixes_are_not_held_against_ipv4_hosts() {
    let mut wire = lan();
    let monitor = Running::monitor(&["-i", "eth0"]);
    wire.send(&host(8).asks_for(host(9)));
    monitor.sees(json!({"kind": "new_host", "ip": "192.0.2.8"}));

    net::add_address("eth0", host(2).ip, 24);
    let mut strangers = (1..).map(stranger);
    let complaint = eventually("the IPv4 subnet to be known", || {
        wire.send(&strangers.next()?.asks_for(host(9)));
        monitor.lines().into_iter().find(|line| line["kind"] == "invalid_sender")
    });
    let message = complaint["message"].as_str().unwrap();
    assert!(message.contains(" is 10.0.") && !message.contains("2001:"), "{message}");
}
