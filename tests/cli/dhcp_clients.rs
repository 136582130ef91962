//! Clients that get no address, and clients that are made up.

use std::net::Ipv4Addr;

use serde_json::{Value, json};

use crate::support::dhcp::*;
use crate::support::frames::*;
use crate::support::*;

type Timeline = Vec<(f64, Vec<u8>)>;

const SERVER: Host = host(1);

/// Two fixed hosts talk for a quarter of an hour.
fn capture(parts: impl IntoIterator<Item = Timeline>) -> Vec<u8> {
    let talk = (0..30).map(|turn| (f64::from(turn) * 30.0, host(2 + turn % 2).announces()));
    let mut frames = Vec::from_iter(talk.step_by(29).chain(parts.into_iter().flatten()));
    frames.extend([(0.0, host(2).asks_for(SERVER)), (0.001, SERVER.replies_to(host(2)))]);
    frames.sort_by(|one, other| one.0.total_cmp(&other.0));
    pcap(&frames)
}

fn events(parts: impl IntoIterator<Item = Timeline>) -> Vec<Value> {
    items(&analyze(&capture(parts), &[])["events"]).to_vec()
}

fn asks_in_vain(start: f64, client: Host) -> Timeline {
    [0.0, 4.0, 12.0, 28.0, 60.0].map(|delay| (start + delay, client.discovers())).into()
}

/// As a switch port shows it, without the server's part.
fn joins(start: f64, client: Host) -> Timeline {
    vec![
        (start, client.discovers()),
        (start + 0.1, client.chooses(SERVER)),
        (start + 3.0, client.announces()),
    ]
}

fn message(event: &Value) -> &str {
    event["message"].as_str().unwrap()
}

#[test]
fn a_dead_server_is_a_warning_until_a_client_finds_one() {
    let link_local = Host { ip: Ipv4Addr::new(169, 254, 7, 7), ..host(31) };
    let mut parts = vec![joins(10.0, host(20)), vec![(130.0, link_local.announces())]];
    parts.extend((30..33).map(|number| asks_in_vain(70.0 + f64::from(number), host(number))));
    let found = events(parts.clone());
    let failure = find(&found, json!({"cause": "no_offer", "severity": "warning"}));
    assert_eq!((found.len(), items(&failure["macs"]).len()), (1, 3));
    assert!(message(failure).contains("1 of them fell back to 169.254"), "{failure}");
    assert!(!message(failure).contains("pool"), "{failure}");
    let text = run_with_input(&["analyze", "-"], &capture(parts.clone())).ok().out;
    assert!(text.starts_with("DHCP fails on if0"), "{text}");

    parts.push(joins(400.0, host(30)));
    assert!(message(&events(parts)[0]).contains("found a server again"));
}

#[test]
fn clients_that_always_ask_in_vain_while_others_succeed_are_one_notice() {
    let for_ever = |client: Host| {
        Vec::from_iter((1..80).map(|turn| (f64::from(turn) * 10.0, client.discovers())))
    };
    let strays = (30..35).map(|number| for_ever(host(number)));
    let found =
        events(strays.chain((1..8).map(|turn| joins(f64::from(turn) * 100.0, host(100 + turn)))));
    assert!(
        matches!(&found[..], [only] if has(only, &json!({"cause": "no_offer", "severity": "notice"}))),
        "{found:?}"
    );
}

#[test]
fn a_slow_answer_and_a_device_with_a_fixed_address_are_no_failure() {
    let slow = [0.0, 4.0].map(|delay| (100.0 + delay, host(30).discovers())).into();
    let fixed = vec![(215.0, host(31).asks_for(SERVER)), (215.001, SERVER.replies_to(host(31)))];
    let found = events([slow, joins(112.0, host(30)), asks_in_vain(200.0, host(31)), fixed]);
    assert_eq!(found, [] as [Value; 0]);
}

#[test]
fn leases_that_fill_a_range_show_a_full_pool() {
    let is_full = |leased: [u8; 4]| {
        let taken =
            (1..).zip(leased).map(|(turn, number)| joins(f64::from(turn) * 10.0, host(number)));
        let found = events(taken.chain([asks_in_vain(100.0, host(30))]));
        message(find(&found, json!({"cause": "no_offer"}))).contains("pool is probably full")
    };
    assert!(is_full([103, 100, 102, 101]));
    assert!(!is_full([103, 100, 140, 101]));
    assert!(!is_full([100, 101, 102, 103]), "a server that counts upwards may have died");
}

#[test]
fn offers_that_are_never_taken_blame_the_client_and_list_it_without_an_address() {
    let (speaker, offer) = (host(30), Message::lease(OFFER, SERVER, host(30)).sent_by(SERVER));
    let named = Message::asking(DISCOVER, speaker).with(12, b"kitchen").sent_for(speaker);
    let tries = (1..9)
        .map(f64::from)
        .map(|turn| vec![(turn * 8.0, named.clone()), (turn * 8.0 + 0.1, offer.clone())]);
    let found = events(tries.clone());
    assert!(
        matches!(&found[..], [only] if has(only, &json!({"cause": "offer_not_taken", "mac": speaker.mac_text()})))
    );
    let listed = run_with_input(&["devices", "-r", "-", "--json"], &capture(tries)).ok().json();
    find(
        items(&listed["devices"]),
        json!({"mac": speaker.mac_text(), "name": "kitchen", "addresses": []}),
    );
}

#[test]
fn a_server_that_stops_naming_its_gateway_is_told_and_one_reservation_is_not() {
    let is_told = |with_gateway: [bool; 4]| {
        let lease = |(turn, has_it): (u8, bool)| {
            let bare = Message::lease(ACK, SERVER, host(30 + turn));
            vec![(
                f64::from(turn) * 60.0,
                if has_it { bare.naming(3, SERVER) } else { bare }.sent_by(SERVER),
            )]
        };
        events((1..).zip(with_gateway).map(lease))
            .iter()
            .any(|event| event["cause"] == "no_gateway")
    };
    assert!(is_told([true, true, false, false]));
    assert!(!is_told([true, false, true, false]));
    assert!(!is_told([false; 4]));
}

#[test]
fn clones_with_one_client_identifier_are_named_as_the_cause_of_their_conflict() {
    let cause = |identifiers: [&[u8]; 2]| {
        let clones = [host(30), host(31).posing_as(host(30))];
        let wishes = clones.iter().zip(identifiers).map(|(clone, id)| {
            (
                10.0,
                Message::asking(REQUEST, *clone).naming(50, *clone).with(61, id).sent_for(*clone),
            )
        });
        let answers = (2..6).map(|turn| f64::from(turn) * 10.0).flat_map(|time| {
            let replies = clones.map(|clone| (time + 0.001, clone.replies_to(host(2))));
            [(time, host(2).asks_for(host(30)))].into_iter().chain(replies)
        });
        find(&events([wishes.chain(answers).collect()]), json!({"kind": "ip_conflict"}))["cause"]
            .clone()
    };
    assert_eq!(cause([b"template", b"template"]), "shared_client_id");
    assert_eq!(cause([b"one", b"another"]), Value::Null);
}

fn made_up(count: u32, gap: f64, card: Option<Host>) -> Timeline {
    let ask = |number: u32| {
        let client = stranger(number);
        (
            100.0 + f64::from(number) * gap,
            Message::asking(DISCOVER, client).sent_for(card.unwrap_or(client)),
        )
    };
    (1..=count).map(ask).collect()
}

#[test]
fn made_up_clients_are_a_starvation_from_one_card_or_many() {
    for (count, gap, card) in [(20, 2.0, Some(host(66))), (100, 0.5, None), (30_000, 0.001, None)] {
        let found = events([made_up(count, gap, card), asks_in_vain(170.0, host(30))]);
        let mac = card.map(|card| card.mac_text());
        let starvation =
            find(&found, json!({"kind": "dhcp_starvation", "mac": mac, "count": count}));
        assert!(found.len() == 2 && found[1]["incident"] == starvation["incident"], "{found:?}");
    }
}

#[test]
fn a_classroom_and_an_extender_are_none_and_hide_none() {
    let classroom =
        (100..190).flat_map(|number| joins(100.0 + f64::from(number) / 20.0, host(number)));
    let extender = (100..140).flat_map(|number| {
        let (card, client, time) = (host(9), host(number), 100.0 + f64::from(number) / 5.0);
        let request = Message::asking(REQUEST, client).naming(50, client).naming(54, SERVER);
        let discover = Message::asking(DISCOVER, client);
        [
            (time, discover.sent_for(card)),
            (time + 0.1, request.sent_for(card)),
            (time + 2.0, card.posing_as(client).announces()),
        ]
    });
    let unserved =
        (100..190).flat_map(|number| asks_in_vain(100.0 + f64::from(number) / 20.0, host(number)));
    for crowd in [classroom.collect::<Timeline>(), extender.collect(), unserved.collect()] {
        let is_starved =
            |found: Vec<Value>| found.iter().any(|event| event["kind"] == "dhcp_starvation");
        assert!(!is_starved(events([crowd.clone()])));
        assert!(is_starved(events([crowd, made_up(150, 0.4, Some(host(66)))])));
    }
}

#[test]
fn one_objector_to_the_probes_of_many_hosts_is_one_incident_with_their_number() {
    let refusals = (30..36).map(|number| {
        let (client, time) = (host(number), f64::from(number) * 4.0);
        let prober = Host { ip: Ipv4Addr::UNSPECIFIED, ..client };
        let decline = Message::asking(4, client).naming(50, client).sent_for(client);
        let objection = host(66).posing_as(client).replies_to(prober);
        vec![
            (time, client.chooses(SERVER)),
            (time + 0.1, prober.asks_for(client)),
            (time + 0.11, objection),
            (time + 0.2, decline),
        ]
    });
    let found = events(refusals);
    let denial =
        find(&found, json!({"kind": "address_denial", "mac": host(66).mac_text(), "count": 6}));
    assert!(found.iter().all(|event| event["incident"] == denial["incident"]), "{found:?}");
}
