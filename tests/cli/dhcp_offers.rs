//! An offer is what a client would do with it.

use std::net::Ipv4Addr;

use serde_json::{Value, json};

use crate::support::dhcp::*;
use crate::support::frames::*;
use crate::support::*;

const SERVER: Host = host(1);
const SECOND: Host = host(66);
const CLIENT: Host = host(30);

fn usual(server: Host, kind: u8) -> Message {
    Message::lease(kind, server, CLIENT).naming(3, SERVER)
}

fn at_home(card: Host, number: u8) -> Host {
    Host { ip: Ipv4Addr::new(192, 168, 0, number), ..card }
}

fn events(frames: impl IntoIterator<Item = Vec<u8>>, flags: &[&str]) -> Vec<Value> {
    let chatter = (2..6).flat_map(|n| [host(n).asks_for(SERVER), SERVER.replies_to(host(n))]);
    items(&analyze(&pcap_of(chatter.chain(frames)), flags)["events"]).to_vec()
}

/// Both servers answer one client, in either order.
fn race(offer: Vec<u8>) -> [Vec<Value>; 2] {
    let honest = usual(SERVER, OFFER).sent_by(SERVER);
    [[honest.clone(), offer.clone()], [offer, honest]].map(|pair| events(pair, &[]))
}

fn route(range: &[u8], hop: Host) -> Vec<u8> {
    [range, &hop.ip.octets()].concat()
}

#[test]
fn a_second_server_is_a_rogue_by_what_it_adds() {
    let (same, direct) = (usual(SECOND, OFFER), Host { ip: Ipv4Addr::UNSPECIFIED, ..SECOND });
    let hidden = Message::lease(OFFER, SECOND, CLIENT).naming(3, host(67));
    let offers = [
        (same.clone().with(6, &[9, 9, 9, 9]), "other_name_server"),
        (same.clone().with(121, &route(&[0], host(67))), "other_gateway"),
        (hidden.clone().with(121, &route(&[0], SERVER)), "other_route"),
        (same.clone().with(249, &route(&[32, 9, 9, 9, 9], SECOND)), "other_route"),
        (same.clone().with(121, &route(&[1, 128], direct)), "other_route"),
        (same.clone().with(252, b"http://proxy.example/wpad.dat"), "web_proxy"),
        (Message::bare_lease(OFFER, SECOND, CLIENT), "no_netmask"),
    ];
    let frames = offers.into_iter().map(|(offer, sign)| (offer.sent_by(SECOND), sign));
    let informed = Message::lease(ACK, SECOND, CLIENT).naming(3, SECOND).for_information();
    let unusual = [hidden.sent_from_port(SECOND, 1067), informed.sent_by(SECOND)];
    for (frame, sign) in frames.chain(unusual.map(|frame| (frame, "other_gateway"))) {
        for events in race(frame) {
            let rogue = find(&events, json!({"kind": "rogue_dhcp", "mac": SECOND.mac_text()}));
            find(items(&rogue["signs"]), json!({"id": sign}));
            assert_eq!(events.len(), 1, "{sign}: {events:?}");
        }
    }
}

#[test]
fn a_partner_or_a_boot_server_that_changes_nothing_for_the_client_is_none() {
    let (same, direct) = (usual(SECOND, OFFER), Host { ip: Ipv4Addr::UNSPECIFIED, ..SECOND });
    let boot = SECOND.sends_udp(EVERYONE, [67, 68], &dhcp(ACK, CLIENT, CLIENT.ip, &[]));
    let offers = [
        same.clone().with(121, &[route(&[0], SERVER), route(&[8, 10], SERVER)].concat()),
        same.clone().with(121, &route(&[24, 192, 0, 2], direct)),
        same.with(252, b"\n"),
        Message::lease(OFFER, SECOND, CLIENT),
    ];
    for frame in offers.map(|offer| offer.sent_by(SECOND)).into_iter().chain([boot]) {
        for events in race(frame) {
            assert!(events.iter().all(|event| event["kind"] == "new_dhcp_server"), "{events:?}");
        }
    }
}

#[test]
fn routes_that_only_another_client_asked_for_make_no_rogue() {
    let routed = Message::lease(ACK, SECOND, host(31)).naming(3, SERVER);
    let routed = routed.with(121, &route(&[8, 10], host(9))).sent_by(SECOND);
    let events = events([usual(SERVER, ACK).sent_by(SERVER), routed], &[]);
    assert!(events.iter().all(|event| event["kind"] == "new_dhcp_server"), "{events:?}");
}

#[test]
fn a_stranger_that_only_refuses_is_a_rogue_and_the_server_that_refuses_is_not() {
    let refused = |server: Host, wanted: Host| {
        let wish = Message::asking(REQUEST, wanted).naming(50, wanted).sent_for(wanted);
        [usual(SERVER, ACK).sent_by(SERVER), wish, Message::refusal(server, wanted).sent_by(server)]
    };
    let stranger = refused(at_home(SECOND, 1), CLIENT);
    find(&events(stranger, &[]), json!({"kind": "rogue_dhcp", "mac": SECOND.mac_text()}));
    assert_eq!(events(refused(SERVER, at_home(CLIENT, 7)), &[]), [] as [Value; 0]);
    let partner = refused(SECOND, CLIENT);
    assert!(events(partner.clone(), &[]).iter().all(|event| event["kind"] != "rogue_dhcp"));
    let trusting = events(partner, &["--trust-dhcp", &SERVER.mac_text()]);
    find(&trusting, json!({"kind": "rogue_dhcp", "severity": "critical"}));
}

#[test]
fn requests_that_name_two_servers_show_a_rogue_whose_clients_are_not_blamed() {
    let (rogue, misled) = (at_home(SECOND, 1), at_home(host(31), 100));
    let joins =
        |client: Host, server| [client.discovers(), client.chooses(server), client.announces()];
    let events =
        events([joins(CLIENT, SERVER), joins(misled, rogue)].concat(), &["--min-severity=info"]);
    find(&events, json!({"kind": "rogue_dhcp", "ip": rogue.ip, "mac": null}));
    assert!(events.iter().all(|event| event["kind"] != "invalid_sender"), "{events:?}");
}

#[test]
fn a_refused_request_explains_no_move() {
    let taker = host(31).posing_as(CLIENT);
    let wish = Message::asking(REQUEST, taker).naming(50, taker).sent_for(taker);
    let cause = |answer: Vec<u8>| {
        let frames = [
            (0.0, CLIENT.asks_for(SERVER)),
            (99.0, wish.clone()),
            (99.1, answer),
            (101.0, taker.asks_for(SERVER)),
        ];
        let report = analyze(&pcap(&frames), &["--min-severity=info"]);
        find(items(&report["events"]), json!({"kind": "mac_changed"}))["cause"].clone()
    };
    assert_eq!(cause(SERVER.announces()), "dhcp");
    assert_ne!(cause(Message::refusal(SERVER, taker).sent_by(SERVER)), "dhcp");
}

#[test]
fn a_relayed_client_is_not_on_this_segment() {
    let wish = Message::asking(REQUEST, CLIENT).naming(50, CLIENT);
    let is_listed = |frame| {
        let listed = run_with_input(&["devices", "-r", "-"], &pcap_of([frame])).ok();
        listed.out.contains(&CLIENT.mac_text())
    };
    assert!(is_listed(wish.sent_for(CLIENT)));
    assert!(!is_listed(wish.relayed_by(SERVER).sent_for(SERVER)));
}

#[test]
fn with_nothing_else_to_go_by_the_one_with_a_home_routers_subnet_is_the_rogue() {
    let rogue = at_home(SECOND, 1);
    let offers = [
        Message::lease(OFFER, rogue, at_home(CLIENT, 100)).naming(3, rogue).sent_by(rogue),
        usual(SERVER, OFFER).sent_by(SERVER),
    ];
    let report = analyze(&pcap_of(offers), &[]);
    assert!(
        matches!(items(&report["events"]), [only] if only["mac"] == rogue.mac_text()),
        "{report}"
    );
}
