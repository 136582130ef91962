//! Faults that touch a whole large network: each is still found, and is one incident.

use std::net::Ipv4Addr;

use super::*;
use crate::support::find;
use crate::support::frames::*;

/// `card` with the address `number` in a /24 that only this VLAN has.
fn in_subnet(vlan: u16, card: Host, number: u8) -> Host {
    let [high, low] = vlan.to_be_bytes();
    Host { ip: Ipv4Addr::new(10, high, low, number), ..card }
}

fn on_vlan(vlan: u16, frames: Timeline) -> impl Iterator<Item = (f64, Vec<u8>)> {
    frames.into_iter().map(move |(time, frame)| (time, tagged(0x8100, vlan, frame)))
}

#[test]
fn thousands_of_stale_clients_give_a_stale_entry() {
    let (old, new) = (stranger(1), host(2).posing_as(stranger(1)));
    let mut frames = Vec::from_iter([140.0, 141.0, 142.0].map(|time| (time, new.announces())));
    for number in 0..2500 {
        let (client, offset) = (stranger(256 + number), f64::from(number) / 2500.0);
        frames.extend(exchange(125.0 * offset, client, old));
        let packet = client.sends(old.mac, Ipv4Addr::new(203, 0, 113, 9), 17, &[0; 8]);
        frames.extend(
            (0..8).map(|round| (145.0 + 5.0 * (f64::from(round) + offset), packet.clone())),
        );
    }
    let events = events_in(frames);
    find(&events, json!({"kind": "stale_entry", "ip": old.ip}));
    assert!(count_incidents(&events) <= 2, "{}", summary(&events));
}

#[test]
fn a_router_that_dies_on_every_vlan_is_one_incident() {
    let story = |vlan: u16| {
        let (router, offset) = (in_subnet(vlan, host(1), 1), f64::from(vlan) / 200.0);
        let client = |number: u8| {
            in_subnet(vlan, stranger(u32::from(vlan) << 8 | u32::from(number)), number)
        };
        let mut frames = vec![(offset, router.leases(client(10), b"desk"))];
        for number in 10..14 {
            let time = f64::from(number) + offset;
            frames.extend(exchange(time, client(number), router));
            frames.extend(exchange(time + 120.0, client(number), router));
        }
        frames.extend((60..90).map(|time| (f64::from(time) + offset, client(10).asks_for(router))));
        on_vlan(vlan, frames)
    };
    let events = events_in((1..=120).flat_map(story).collect());
    find(&events, json!({"kind": "no_answer", "mac": host(1).mac_text()}));
    assert_eq!(count_incidents(&events), 1, "{}", summary(&events));
}

#[test]
fn sixty_hosts_with_one_wrong_netmask_are_one_incident() {
    let mut frames = vec![(0.0, host(1).leases(host(10), b"desk"))];
    for number in 10..70 {
        let beyond = Host { ip: Ipv4Addr::new(192, 0, 3, 6 + number % 3), ..host(0) };
        frames.extend(exchange(number.into(), host(number), host(1)));
        let start = 100.0 + 7.0 * f64::from(number);
        frames
            .extend((0..30).map(|again| (start + f64::from(again), host(number).asks_for(beyond))));
    }
    let events = events_in(frames);
    find(&events, json!({"kind": "wrong_netmask"}));
    assert_eq!(count_incidents(&events), 1, "{}", summary(&events));
}

#[test]
fn a_trunk_with_two_relays_on_every_vlan_has_no_rogue() {
    let story = |vlan: u16| {
        let (gateway, client) =
            (in_subnet(vlan, host(1), 1), in_subnet(vlan, stranger(vlan.into()), 50));
        let offers = [(2, 53), (2, 54), (3, 53), (3, 54)].map(|(relay, server)| {
            let relay = in_subnet(vlan, host(relay), relay);
            let options = [
                (1, [255, 255, 255, 0]),
                (3, gateway.ip.octets()),
                (6, host(53).ip.octets()),
                (54, host(server).ip.octets()),
            ];
            let mut message = dhcp(OFFER, client, client.ip, &options);
            message[24..28].copy_from_slice(&relay.ip.octets());
            (2.0 * f64::from(vlan), relay.sends_udp(client, [67, 68], &message))
        });
        on_vlan(vlan, offers.into())
    };
    let report = analyze(&capture_of((1..=1100).flat_map(story).collect()), &[]);
    find(items(&report["dhcp_servers"]), json!({"ip": host(54).ip, "relayed": true}));
    let events = items(&report["events"]);
    assert!(events.iter().all(|event| event["severity"] == "notice"), "{}", summary(events));
    assert!(items(&report["dhcp_servers"]).iter().all(|server| server["rogue"] == false));
}
