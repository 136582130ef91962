//! Anyone on the LAN chooses our input. The benchmark runs these at full size, and measures memory.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::node::{Offer, in_prefix};
use crate::support::*;

const FLOOD: u32 = 60_000;
const LIMIT: usize = 4096;

/// Ten hosts that are heard once, a flood, and a poisoning among hosts that come only after it.
fn survives(frame: impl Fn(u32) -> Vec<u8>) -> Vec<Value> {
    let mut frames: Timeline =
        (1..=10).map(|number| (f64::from(number), host(number).announces())).collect();
    let router = host(1).link_local();
    frames.push((11.0, router.offers(Offer::of_prefix(1))));
    frames.extend((0..FLOOD).map(|step| (20.0 + f64::from(step) * 1e-5, frame(step))));
    let (gateway, victim, forger) = (host(101), host(107), host(166));
    frames.extend([(40.0, victim.asks_for(gateway)), (40.001, gateway.replies_to(victim))]);
    frames.extend(
        (45..50).map(|time| (f64::from(time), forger.posing_as(gateway).replies_to(victim))),
    );

    let report = analyze(&pcap(&frames), &["--ipv6", "--max-bindings", &LIMIT.to_string()]);
    let (bindings, events) = (items(&report["bindings"]), items(&report["events"]));
    assert!(bindings.len() <= LIMIT);
    for early in (1..=10).map(host) {
        find(bindings, json!({"ip": early.ip, "mac": early.mac_text(), "current": true}));
    }
    find(bindings, json!({"ip": router.ip, "current": true}));
    find(items(&report["routers"]), json!({"ip": router.ip, "rogue": false}));
    find(events, json!({"kind": "spoofing", "ip": gateway.ip, "mac": forger.mac_text()}));
    events.to_vec()
}

#[track_caller]
fn assert_a_handful(events: &[Value], kinds: &[&str]) {
    assert!(events.len() <= 8, "{} events: {:#?}", events.len(), &events[..8]);
    for kind in kinds {
        find(events, json!({"kind": kind}));
    }
}

#[test]
fn made_up_senders() {
    let scatter = |step: u32| stranger(step.wrapping_mul(2_654_435_761) >> 15);
    assert_a_handful(
        &survives(|step| stranger(step).posing_as(scatter(step)).asks_for(scatter(!step))),
        &["table_full", "storm"],
    );
}

#[test]
fn made_up_ipv6_addresses() {
    let node = |step: u32| stranger(step).link_local();
    assert_a_handful(&survives(|step| node(step).solicits(node(!step))), &["table_full", "storm"]);
    let of_one_mac =
        |step: u32| node(0).at(in_prefix(1, u64::from(step).wrapping_mul(0x9e37_79b9_7f4a_7c15)));
    assert_a_handful(&survives(|step| of_one_mac(step).announces()), &["table_full", "storm"]);
}

#[test]
fn made_up_routers_and_prefixes() {
    let offer = |step: u32| Offer::of_prefix(2 + step as u16);
    let events = survives(|step| stranger(step).link_local().offers(offer(step)));
    assert_a_handful(&events, &["rogue_router"]);
    assert_a_handful(
        &survives(|step| stranger(0).link_local().offers(offer(step))),
        &["rogue_router"],
    );
}

#[test]
fn made_up_dhcp_servers_and_offers() {
    let offer = |server: Host, number| {
        server.serves(OFFER, stranger(number + 1), stranger(number), stranger(number))
    };
    assert_a_handful(&survives(|number| offer(stranger(number), number)), &["rogue_dhcp"]);
    assert_a_handful(&survives(|number| offer(host(66), number)), &[]);
}

#[test]
fn tunnel_ids() {
    assert_a_handful(
        &survives(|step| in_vxlan(step, &stranger(step).announces())),
        &["table_full"],
    );
}

#[test]
fn vlan_stacks() {
    let stacked = |step: u32| {
        tagged(
            0x88a8,
            1 + (step / 4000) as u16,
            tagged(0x8100, 1 + (step % 4000) as u16, stranger(step).announces()),
        )
    };
    assert_a_handful(&survives(stacked), &["table_full"]);
}

#[test]
fn macs_for_one_address() {
    assert_a_handful(
        &survives(|step| stranger(step).posing_as(host(5)).announces()),
        &["ip_conflict"],
    );
}

#[test]
fn addresses_for_one_mac() {
    assert_a_handful(
        &survives(|step| host(66).posing_as(stranger(step)).announces()),
        &["duplicate_mac"],
    );
}

#[test]
fn targets_for_one_sender() {
    assert_a_handful(&survives(|step| host(66).asks_for(stranger(step))), &["scan"]);
}

#[test]
fn dhcp_names() {
    assert_a_handful(
        &survives(|step| {
            host(1).leases(stranger(step).posing_as(host(200)), format!("{step:0>200}").as_bytes())
        }),
        &[],
    );
}

#[test]
fn a_poisoning_in_the_midst_of_a_flood() {
    let (gateway, victim, forger) = (host(1), host(7), host(66));
    let mut frames: Timeline =
        (0..FLOOD).map(|step| (f64::from(step) * 5e-4, stranger(step).announces())).collect();
    frames.extend([(10.0, victim.asks_for(gateway)), (10.001, gateway.replies_to(victim))]);
    frames.extend(
        (15..25).map(|time| (f64::from(time), forger.posing_as(gateway).replies_to(victim))),
    );
    frames.sort_by(|a, b| a.0.total_cmp(&b.0));
    let report = analyze(&pcap(&frames), &["--max-bindings", "4096", "--min-severity", "info"]);
    find(items(&report["events"]), json!({"kind": "spoofing", "mac": forger.mac_text()}));
    assert!(items(&report["events"]).len() < 300);
}

#[test]
fn a_month_of_ordinary_life_raises_no_alarm() {
    let (mut rng, gateway, mut frames) = (fastrand::Rng::with_seed(826), host(1), Timeline::new());
    for half_hour in 0..30 * 48 {
        for seat in 0..10 {
            // Each day, guests with fresh random MACs get the pool's addresses.
            let guest = stranger(half_hour / 48 * 10 + u32::from(seat)).posing_as(host(100 + seat));
            let time = f64::from(half_hour * 1800 + u32::from(seat) * 100) + rng.f64();
            frames.extend([
                (time, guest.asks_for(gateway)),
                (time + 0.001, gateway.replies_to(guest)),
            ]);
            frames.extend([
                (time + 5.0, gateway.polls(guest)),
                (time + 5.001, guest.replies_to(gateway)),
            ]);
        }
    }
    let report = analyze(&pcap(&frames), &[]);
    assert!(
        items(&report["events"])
            .iter()
            .all(|event| has(event, &json!({"kind": "mac_changed", "cause": "idle"})))
    );
    assert_eq!(
        (items(&report["events"]).len(), items(&report["bindings"]).len()),
        (29 * 10, 10 * 16 + 1)
    );
}

#[test]
fn a_full_table_makes_room_from_what_has_long_been_silent() {
    let day = |number: u32| {
        (0..900).map(move |step| {
            (f64::from(number * 90_000 + step), stranger(number * 1000 + step).announces())
        })
    };
    let report =
        analyze(&pcap(&day(0).chain(day(1)).collect::<Vec<_>>()), &["--max-bindings", "1200"]);
    let is_todays =
        |binding: &&Value| binding["first_seen"].as_str().unwrap().starts_with("2026-03-02");
    assert_eq!(items(&report["bindings"]).iter().filter(is_todays).count(), 900);
    assert_eq!(report["events"], json!([]));
}

#[test]
fn hosts_that_first_speak_during_a_fast_flood_are_learnt_from_their_first_frames() {
    let (gateway, victim, forger, loner) = (host(1), host(7), host(66), host(9));
    let mut frames: Timeline =
        (0..FLOOD).map(|step| (f64::from(step) * 1e-5, stranger(step).announces())).collect();
    frames.extend([(0.300_015, victim.asks_for(gateway)), (0.300_025, gateway.replies_to(victim))]);
    frames.extend([(0.310_015, loner.announces()), (0.320_015, loner.asks_for(gateway))]);
    let poison = forger.posing_as(gateway).replies_to(victim);
    frames.extend([0.33, 2.0, 4.0, 6.0].map(|time| (time, poison.clone())));
    frames.sort_by(|a, b| a.0.total_cmp(&b.0));
    let report = analyze(&pcap(&frames), &["--max-bindings", "8192", "--min-severity", "info"]);
    let (bindings, events) = (items(&report["bindings"]), items(&report["events"]));
    find(bindings, json!({"ip": victim.ip, "first_seen": "2026-03-01T08:00:00.300015Z"}));
    find(bindings, json!({"ip": loner.ip, "frames": 2}));
    find(
        events,
        json!({"kind": "spoofing", "mac": forger.mac_text(), "other_mac": gateway.mac_text()}),
    );
    let new_hosts = events.iter().filter(|event| event["kind"] == "new_host");
    assert_eq!(
        new_hosts.map(|event| event["count"].as_u64().unwrap()).sum::<u64>(),
        u64::from(FLOOD) + 3
    );
}

#[test]
fn made_up_senders_that_collide_stay_a_handful_of_events_while_the_rest_wait_outside() {
    let mut random = fastrand::Rng::with_seed(15);
    let sender = |step: u32| {
        let made_up = stranger(step).posing_as(stranger(random.u32(..1 << 22)));
        (f64::from(step) * 5e-5, made_up.announces())
    };
    let frames: Timeline = (0..100_000).map(sender).collect();
    let report = analyze(&pcap(&frames), &["--max-bindings", "8192"]);
    let events = items(&report["events"]);
    assert!(events.len() <= 5, "{}", report["events"]);
    find(events, json!({"kind": "table_full"}));
}

#[test]
fn a_flood_is_not_reported_again_when_the_capture_ends_hours_later() {
    let mut frames: Timeline =
        (1..40_050).map(|step| (f64::from(step) * 1e-5, stranger(step).announces())).collect();
    frames.push((3.0 * 3600.0, stranger(1).announces()));
    let report = analyze(&pcap(&frames), &["--max-bindings", "8192"]);
    let ends = items(&report["events"]).iter().filter(|event| event["kind"] == "table_full");
    let ends: Vec<_> = ends.map(|event| &event["last_time"].as_str().unwrap()[11..19]).collect();
    assert_eq!(ends, ["08:00:00"]);
}
