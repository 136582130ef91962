//! DHCP servers: each rogue beside the honest set-up that looks like it.

use std::net::{Ipv4Addr, Ipv6Addr};

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::node::{Node, Offer};
use crate::support::*;

/// The same card in 192.168.0.0/24.
fn at_home(card: Host, number: u8) -> Host {
    Host { ip: Ipv4Addr::new(192, 168, 0, number), ..card }
}

/// Four hosts that use the gateway, 192.0.2.1.
fn chatter() -> Vec<Vec<u8>> {
    (2..6)
        .flat_map(|number| [host(number).asks_for(host(1)), host(1).replies_to(host(number))])
        .collect()
}

fn honest(server: Host, client: u8) -> Vec<u8> {
    server.serves(ACK, host(client), host(1), host(53))
}

/// Each event of notice and above, by its kind and the last byte of its MAC.
fn verdicts(frames: Vec<Vec<u8>>, flags: &[&str]) -> Vec<String> {
    let report = analyze(&pcap_of(frames), flags);
    let brief = |event: &Value| {
        format!(
            "{} {}",
            event["kind"].as_str().unwrap(),
            &event["mac"].as_str().unwrap_or("               ?")[15..]
        )
    };
    items(&report["events"]).iter().map(brief).collect()
}

#[test]
fn a_rogue_is_named_by_what_differs_whichever_is_heard_first() {
    let (rogue, extender) = (host(0x66), at_home(host(0x66), 1));
    let offers = [
        (rogue.serves(ACK, host(30), rogue, host(53)), "other_gateway"),
        (rogue.serves(ACK, host(30), host(1), rogue), "other_name_server"),
        (extender.serves(ACK, at_home(host(30), 100), extender, extender), "other_subnet"),
    ];
    for (offer, sign) in offers {
        for pair in [[honest(host(1), 31), offer.clone()], [offer.clone(), honest(host(1), 31)]] {
            let report = analyze(&pcap_of([chatter(), pair.into(), chatter()].concat()), &[]);
            let [event] = items(&report["events"]) else { panic!("{sign}: {report}") };
            assert!(has(
                event,
                &json!({"kind": "rogue_dhcp", "mac": rogue.mac_text(), "other_mac": host(1).mac_text()})
            ));
            assert_eq!(
                (&event["signs"][0]["id"], items(&event["victims"]).len()),
                (&json!(sign), 1)
            );
            find(
                items(&report["dhcp_servers"]),
                json!({"mac": host(1).mac_text(), "rogue": false, "gateways": ["192.0.2.1"]}),
            );
        }
    }
}

#[test]
fn a_rogue_that_is_first_of_all_changes_places_when_the_hosts_are_heard() {
    let extender = at_home(host(0x66), 1);
    let race = vec![
        extender.serves(OFFER, at_home(host(30), 100), extender, extender),
        honest(host(1), 30),
    ];
    let report = analyze(&pcap_of([race, chatter()].concat()), &["--min-severity", "warning"]);
    let [event] = items(&report["events"]) else { panic!("{report}") };
    assert_eq!(event["mac"], extender.mac_text());
}

#[test]
fn honest_set_ups_are_no_rogues_and_hide_none() {
    let relayed = |relay: Host, server: u8, subnet: u8| {
        let [client, gateway] = [30, 1]
            .map(|last| Host { ip: Ipv4Addr::new(192, 0, subnet, last), ..host(30 + subnet) });
        Host { ip: Ipv4Addr::new(10, 0, 0, server), ..relay }.serves(ACK, client, gateway, host(53))
    };
    let boot_offer =
        host(9).sends_udp(EVERYONE, [67, 68], &dhcp(OFFER, host(30), Ipv4Addr::UNSPECIFIED, &[]));
    let reserved = host(9).serves(ACK, host(32), host(7), host(53));
    let set_ups: [(Vec<Vec<u8>>, &[&str]); 6] = [
        (vec![honest(host(1), 30), honest(host(9), 31)], &["new_dhcp_server 09"]),
        (vec![relayed(host(1), 1, 2), relayed(host(1), 2, 3)], &[]),
        (vec![relayed(host(1), 1, 2), relayed(host(9), 1, 2)], &[]),
        (vec![relayed(host(1), 1, 2), relayed(host(9), 2, 3)], &["new_dhcp_server 09"]),
        (vec![honest(host(1), 30), boot_offer], &["new_dhcp_server 09"]),
        (vec![honest(host(1), 30), reserved, honest(host(9), 31)], &["new_dhcp_server 09"]),
    ];
    for (set_up, expected) in set_ups {
        let frames = [chatter(), set_up].concat();
        assert_eq!(verdicts(frames.clone(), &[]), expected);
        let attack = vec![host(0x66).serves(ACK, host(40), host(0x66), host(53))];
        assert_eq!(
            verdicts([frames, attack].concat(), &[]),
            [expected, &["rogue_dhcp 66"]].concat()
        );
    }
}

#[test]
fn a_laptop_that_moves_to_another_network_meets_no_rogue() {
    let home = at_home(host(0x66), 1);
    let frames =
        [(0.0, honest(host(1), 30)), (60.0, home.serves(ACK, at_home(host(30), 100), home, home))];
    assert_eq!(analyze(&pcap(&frames), &["--min-severity", "warning"])["events"], json!([]));
}

#[test]
fn requests_alone_show_a_rogue_but_one_old_request_does_not() {
    let extender = at_home(host(0x66), 1);
    let requests =
        [chatter(), vec![host(30).chooses(host(1)), at_home(host(31), 100).chooses(extender)]]
            .concat();
    assert_eq!(verdicts(requests.clone(), &[]), [""; 0]);
    let frames = [requests, vec![extender.asks_for(at_home(host(31), 100))], chatter()].concat();
    assert_eq!(verdicts(frames.clone(), &[]), ["rogue_dhcp 66"]);
    assert!(
        run_with_input(&["analyze", "-"], &pcap_of(frames))
            .ok()
            .out
            .contains("Its offers go to other hosts")
    );
}

#[test]
fn a_rogues_lease_explains_no_move_and_names_no_gateway() {
    let (rogue, taker) = (host(0x66), host(30).posing_as(host(5)));
    let leases = vec![
        honest(host(1), 31),
        rogue.serves(ACK, taker, rogue, rogue),
        rogue.announces(),
        taker.announces(),
    ];
    let frames = pcap_of([chatter(), leases].concat());
    assert_ne!(
        find(items(&analyze(&frames, &[])["events"]), json!({"ip": taker.ip}))["cause"],
        "dhcp"
    );
    let text = run_with_input(&["analyze", "-"], &frames).ok().out;
    assert_eq!(text.lines().filter(|line| line.ends_with("  gateway")).count(), 1, "{text}");
}

#[test]
fn trust_makes_any_other_server_critical_and_allow_softens_it() {
    let frames = pcap_of([honest(host(9), 30), honest(host(1), 31)]);
    let (trust, allow) = (
        format!("--trust-dhcp={}", host(1).mac_text()),
        format!("--allow={}=rogue_dhcp", host(9).mac_text()),
    );
    find(
        items(&analyze(&frames, &[&trust])["events"]),
        json!({"severity": "critical", "mac": host(9).mac_text()}),
    );
    assert_eq!(analyze(&frames, &[&trust, &allow])["events"], json!([]));
}

#[test]
fn a_host_that_names_itself_by_dhcpv6_is_a_rogue_and_the_gateway_is_not() {
    let reply = |server: Node| {
        let address = |last: u16| {
            [&[0, 5, 0, 24][..], &Ipv6Addr::new(0xfd00, 0, 0, 0, 0, 0, 0, last).octets(), &[1; 8]]
                .concat()
        };
        let message = [
            &[7, 0, 0, 0, 0, 3, 0, 68][..],
            &[0; 12],
            &address(1),
            &address(2),
            &[0, 23, 0, 16],
            &server.ip.octets(),
        ];
        server.sends_udp(host(30).link_local(), [547, 546], &message.concat())
    };
    let serving = |server: Node| {
        vec![
            honest(host(1), 0x66),
            host(1).announces(),
            server.offers(Offer { flags: 0xc0, ..Offer::NOTHING }),
            reply(server),
        ]
    };
    assert_eq!(verdicts(serving(host(0x66).link_local()), &["-6"]), ["rogue_dhcp 66"]);
    let report = analyze(&pcap_of(serving(host(1).link_local())), &["-6"]);
    assert_eq!(report["events"], json!([]));
    find(items(&report["dhcp_servers"]), json!({"leases": ["fd00::1", "fd00::2"]}));
}
