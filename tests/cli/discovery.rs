//! What IPv6 adds to a report: routers, trust in them, temporary addresses and denials.

use std::net::Ipv4Addr;

use serde_json::json;

use crate::support::frames::*;
use crate::support::node::*;
use crate::support::*;

const DAY: f64 = 86_400.0;

fn two_routers() -> Vec<u8> {
    pcap_of([1, 2].map(|number| host(number).link_local().offers(Offer::of_prefix(1))))
}

#[test]
fn routers_are_listed_with_their_offers_unless_ipv6_is_left_out() {
    let report = analyze(&two_routers(), &[]);
    let offer = json!({"lifetime": 1800, "preference": "medium", "prefixes": ["2001:db8:1::/64"], "name_servers": ["2001:db8:1::53"], "rogue": false});
    assert!(has(find(items(&report["routers"]), json!({"mac": host(2).mac_text()})), &offer));
    find(
        items(&report["bindings"]),
        json!({"ip": "fe80::21b:21ff:fe00:1", "mac": host(1).mac_text()}),
    );

    let without = analyze(&two_routers(), &["-4"]);
    assert!(
        items(&without["routers"]).is_empty()
            && items(&without["bindings"]).is_empty()
            && items(&without["events"]).is_empty()
    );
}

#[test]
fn a_router_that_is_not_trusted_is_critical_though_it_agrees_and_came_first() {
    let report = analyze(&two_routers(), &["--trust-router", &host(2).mac_text()]);
    let [event] = items(&report["events"]) else { panic!("{}", report["events"]) };
    assert!(has(
        event,
        &json!({"kind": "rogue_router", "severity": "critical", "mac": host(1).mac_text()})
    ));

    let both = [1, 2].map(|number| format!("--trust-router={}", host(number).mac_text()));
    assert!(items(&analyze(&two_routers(), &[&both[0], &both[1]])["events"]).is_empty());
}

#[test]
fn an_invalid_message_teaches_nothing() {
    let mut routed = host(1).link_local().announces();
    routed[21] = 254;
    let report = analyze(&pcap_of([routed]), &[]);
    assert!(items(&report["bindings"]).is_empty());
    let event = find(items(&report["events"]), json!({"kind": "malformed"}));
    assert!(event["message"].as_str().unwrap().contains("hop limit is 254"));
}

#[test]
fn temporary_addresses_come_and_go_without_noise_or_growth() {
    let (laptop, router) = (host(7).link_local(), host(1).link_local());
    let temporary =
        |day: u32| laptop.at(in_prefix(1, u64::from(day + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)));
    let frames: Timeline =
        (0..100).map(|day| (f64::from(day) * DAY, temporary(day).solicits(router))).collect();
    let report = analyze(&pcap(&frames), &["--min-severity=info"]);
    assert_eq!(items(&report["events"]).len(), 1);
    assert_eq!(items(&report["bindings"]).len(), 8);
    find(items(&report["bindings"]), json!({"ip": temporary(99).ip}));
}

/// Host 66 objects to each address that host 7 tries.
pub fn refused_probes() -> Vec<u8> {
    let (victim, denier) = (Host { ip: Ipv4Addr::UNSPECIFIED, ..host(7) }, host(66));
    let attempts = (100..105).flat_map(|number| {
        let time = f64::from(number) * 3.0;
        [
            (time, victim.asks_for(host(number))),
            (time + 0.001, denier.posing_as(host(number)).replies_to(victim)),
        ]
    });
    pcap(&attempts.collect::<Timeline>())
}

#[test]
fn one_device_that_refuses_every_arp_probe_is_a_denial() {
    let report = analyze(&refused_probes(), &[]);
    find(
        items(&report["events"]),
        json!({"kind": "address_denial", "mac": host(66).mac_text(), "other_mac": host(7).mac_text()}),
    );
}

#[test]
fn a_switch_that_checks_on_its_hosts_is_denied_nothing() {
    let switch = Host { ip: Ipv4Addr::UNSPECIFIED, ..host(7) };
    let checks = (100..110).flat_map(|number| {
        let time = f64::from(number) * 0.5;
        [(time, switch.asks_for(host(number))), (time + 0.001, host(number).replies_to(switch))]
    });
    let report = analyze(&pcap(&checks.collect::<Timeline>()), &[]);
    assert_eq!((items(&report["bindings"]).len(), items(&report["events"]).len()), (10, 0));
}

#[test]
fn the_report_says_what_was_left_out_with_ipv6() {
    let text = run_with_input(&["analyze", "-4", "-"], &two_routers()).ok().out.replace('\n', " ");
    assert!(text.contains("IPv6 is turned off, which leaves out 2 frames"), "{text}");
    let (folder, router) = (Folder::new(), host(1).link_local().ip.to_string());
    let off = ["--config", &folder.write("off.toml", "ipv6 = false")];
    let count =
        |flags: &[&str]| analyze(&two_routers(), &[&off, flags].concat())["summary"]["nd"].take();
    assert_eq!(count(&[]), 0);
    for flags in [&["-6"][..], &["--host", &router], &["--explain", &router]] {
        assert_eq!(count(flags), 2, "{flags:?}");
    }
}

#[test]
fn vrrp_and_hsrp_explain_a_failover() {
    let shared = in_prefix(0, 0xfe);
    let vrrp = [&[0x31, 9, 100, 1, 0, 100, 0, 0][..], &shared.octets()].concat();
    let hsrp = [&[1, 40, 2, 0, 6, 6, 0, 9][..], &[0; 18], &shared.octets()].concat();
    for cause in ["vrrp", "hsrp"] {
        let mut frames = Vec::new();
        for second in 0..40 {
            let router = host(1 + second / 20).link_local();
            let advert = match cause {
                "vrrp" => router.sends(ALL_NODES, 112, &vrrp),
                _ => router.sends_udp(ALL_NODES, [2029, 2029], &hsrp),
            };
            frames.push((second.into(), advert));
            frames
                .extend((second % 20 == 0).then(|| (second.into(), router.at(shared).announces())));
        }
        let report = analyze(&pcap(&frames), &["--min-severity", "info"]);
        find(
            items(&report["events"]),
            json!({"kind": "mac_changed", "ip": shared, "cause": cause}),
        );
    }
}

#[test]
fn a_device_shows_both_families_and_its_dhcpv6_name() {
    let (client, folder) = (host(7).link_local(), Folder::new());
    let solicit = client.sends_udp(ALL_NODES, [546, 547], b"\x01xid\0\x27\0\x06\x01\x03nas\0");
    let frames = [(0.0, solicit), (1.0, client.announces()), (2.0, node(7).announces())];
    let later = [(3600.0, host(7).announces())];
    let (file, db) =
        (folder.write("lan.pcap", pcap(&[&frames[..], &later].concat())), folder.path("db"));
    run(&["analyze", "--db", &db, &file]).ok();
    for source in [["-r", &file], ["--db", &db]] {
        let device = |flags: &[&str]| {
            run(&[&["devices", "--json"], &source[..], flags].concat()).ok().json()["devices"][0]
                .take()
        };
        let both = json!({"name": "nas", "addresses": [host(7).ip, node(7).ip, client.ip]});
        assert!(has(&device(&[]), &both), "{}", device(&[]));
        assert_eq!(device(&["-4"])["addresses"], json!([host(7).ip]));
    }
}
