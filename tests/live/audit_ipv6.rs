//! What `audit` says of each combination of `all` and an interface, against what the kernel does.

use std::time::Duration;

use serde_json::{Value, json};

use crate::host::{ip, report};
use crate::net::{self, Wire};
use crate::support::frames::*;
use crate::support::node::*;
use crate::support::running::Running;
use crate::support::*;

crate::tests![
    ipv6_audit_warns_of_nothing_on_an_ordinary_host_and_its_fixes_hold,
    ipv6_accept_ra_is_the_interfaces_own,
    ipv6_accept_redirects_is_the_interfaces_own,
    ipv6_suppress_frag_ndisc_is_the_interfaces_own,
    ipv6_drop_unsolicited_na_is_the_interfaces_own,
    ipv6_accept_untracked_na_is_the_interfaces_own,
    ipv6_accept_dad_is_the_larger,
    ipv6_ndisc_notify_is_either,
    ipv6_proxy_ndp_is_either_but_unicast_needs_all,
];

fn set(scope: &str, key: &str, value: i32) {
    std::fs::write(format!("/proc/sys/net/ipv6/conf/{scope}/{key}"), value.to_string()).unwrap();
}

fn audit() -> Value {
    report(&["audit", "-i", "eth0"])
}

fn advises(id: &str) -> bool {
    items(&audit()["advisories"]).iter().any(|advisory| advisory["id"] == id)
}

/// What the kernel does not do, it does not announce either, so there is only waiting.
fn settled(file: &str) -> String {
    std::thread::sleep(Duration::from_millis(200));
    std::fs::read_to_string(format!("/proc/self/net/{file}")).unwrap()
}

fn has_a_default_route() -> bool {
    settled("ipv6_route")
        .lines()
        .any(|route| route.starts_with(&"0".repeat(32)) && route.ends_with("eth0"))
}

fn mac_of(neighbor: Node) -> Value {
    settled("if_inet6");
    let table = report(&["neighbors"]);
    let entry = items(&table["neighbors"]).iter().find(|entry| entry["ip"] == json!(neighbor.ip));
    entry.map(|entry| entry["mac"].clone()).unwrap_or_default()
}

/// How many advertisements for `target` this host sends because of `act`.
fn advertisements(target: Node, act: impl FnOnce()) -> usize {
    let folder = Folder::new();
    let saved = folder.path("saved.pcapng");
    let monitor = Running::monitor(&["-i", "eth0", "-w", &saved]);
    act();
    settled("if_inet6");
    monitor.stop(nix::sys::signal::Signal::SIGTERM).ok();
    let frames = run(&["dump", "--json", &saved]).ok().lines();
    frames
        .iter()
        .filter(|frame| has(frame, &json!({"opcode": 136, "target_ip": target.ip})))
        .count()
}

/// Gives `all` and a fresh eth0 each pair of 0 and 1. `is_on` finds out what the kernel makes of it.
fn compare(key: &str, mut is_on: impl FnMut(&mut Wire) -> bool) {
    for (all, own) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let mut wire = Wire::to("eth0", host(2));
        set("eth0-far", "disable_ipv6", 1);
        net::add_ipv6_address_at_once("eth0", node(2).ip);
        set("all", key, all);
        set("eth0", key, own);
        let said = audit()["interfaces"][0]["ipv6_sysctls"][key]["effective"] == 1;
        assert_eq!(said, is_on(&mut wire), "{key}: all {all}, own {own}");
        net::delete("eth0");
    }
}

fn router_advertisement() -> Vec<u8> {
    host(1).link_local().offers(Offer::of_prefix(0))
}

fn ipv6_audit_warns_of_nothing_on_an_ordinary_host_and_its_fixes_hold() {
    let _wire = Wire::to("eth0", host(2));
    net::add_ipv6_address_at_once("eth0", node(2).ip);
    let check = ["audit", "-i", "eth0", "--fail-on", "warning"];
    assert!(run(&check).ok().out.contains("accept_dad=1"));
    assert_eq!(report(&["audit", "-4"])["interfaces"][0]["ipv6_sysctls"], json!({}));
    for (key, value) in
        [("accept_dad", 0), ("suppress_frag_ndisc", 0), ("forwarding", 1), ("proxy_ndp", 1)]
    {
        set("eth0", key, value);
    }
    assert!(["dad_off", "accepts_fragments", "half_proxied"].into_iter().all(advises));
    let fixes = run(&["audit", "--format", "sysctl"]).ok().out;
    for (key, value) in
        fixes.lines().filter_map(|line| line.strip_prefix("net.")?.split_once(" = "))
    {
        std::fs::write(format!("/proc/sys/net/{}", key.replace('.', "/")), value).unwrap();
    }
    run(&check).ok();
}

fn ipv6_accept_ra_is_the_interfaces_own() {
    compare("accept_ra", |wire| {
        wire.send(&router_advertisement());
        has_a_default_route()
    });
    let mut wire = Wire::to("eth0", host(2));
    set("all", "accept_ra", 0);
    assert!(advises("ineffective"));
    net::add_address("eth0", host(2).ip, 24);
    net::add_default_route(host(1).ip);
    set("all", "forwarding", 1);
    for value in [1, 2] {
        set("eth0", "accept_ra", value);
        wire.send(&router_advertisement());
        assert_eq!((has_a_default_route(), advises("ra_ignored")), (value == 2, value == 1));
    }
}

fn ipv6_accept_redirects_is_the_interfaces_own() {
    compare("accept_redirects", |wire| {
        let (router, better) = (host(1).link_local(), host(9).link_local());
        wire.send(&router_advertisement());
        assert!(has_a_default_route());
        wire.send(&router.redirects(node(2), better));
        let follows = mac_of(better) == better.mac_text();
        assert_eq!(advises("accepts_redirects"), follows);
        follows
    });
}

fn ipv6_suppress_frag_ndisc_is_the_interfaces_own() {
    compare("suppress_frag_ndisc", |wire| {
        let mut whole_in_one_fragment = behind(FRAGMENT, router_advertisement());
        whole_in_one_fragment[57] = 0;
        wire.send(&whole_in_one_fragment);
        !has_a_default_route()
    });
}

fn ipv6_drop_unsolicited_na_is_the_interfaces_own() {
    compare("drop_unsolicited_na", |wire| {
        wire.send(&node(7).solicits(node(2)));
        wire.send(&node(8).at(node(7).ip).announces());
        mac_of(node(7)) == node(7).mac_text()
    });
}

fn ipv6_accept_untracked_na_is_the_interfaces_own() {
    set("all", "forwarding", 1);
    compare("accept_untracked_na", |wire| {
        wire.send(&node(7).announces());
        mac_of(node(7)) == node(7).mac_text()
    });
}

fn ipv6_accept_dad_is_the_larger() {
    const TENTATIVE: u32 = 0x40;
    compare("accept_dad", |_| {
        set("eth0", "dad_transmits", 60);
        ip("address add 2001:db8::99/64 dev eth0");
        let addresses = settled("if_inet6");
        let line = addresses.lines().find(|line| line.contains("0099 ")).unwrap();
        u32::from_str_radix(line.split(' ').nth(4).unwrap(), 16).unwrap() & TENTATIVE != 0
    });
}

fn ipv6_ndisc_notify_is_either() {
    compare("ndisc_notify", |_| {
        advertisements(node(2), || ip("link set eth0 address 02:00:00:00:00:99")) > 0
    });
}

fn ipv6_proxy_ndp_is_either_but_unicast_needs_all() {
    set("all", "forwarding", 1);
    compare("proxy_ndp", |wire| {
        let proxied = node(2).at(in_prefix(0, 0x99));
        ip(format!("neigh add proxy {} dev eth0", proxied.ip));
        std::fs::write("/proc/sys/net/ipv6/neigh/eth0/proxy_delay", "0").unwrap();
        let [to_group, to_card] = [node(7).solicits(proxied), node(7).polls(proxied)]
            .map(|question| advertisements(proxied, || wire.send(&question)) > 0);
        assert_eq!(advises("half_proxied"), to_group && !to_card);
        to_group
    });
}
