//! What DHCP messages teach about a segment.

use serde_json::{Value, json};

use crate::support::frames::*;
use crate::support::*;

/// An acknowledgement of `client`'s address, with these options and no others.
fn acknowledgement(client: Host, options: &[u8]) -> Vec<u8> {
    let mut message = vec![0; 236];
    message[..3].copy_from_slice(&[2, 1, 6]);
    message[16..20].copy_from_slice(&client.ip.octets());
    message[28..34].copy_from_slice(&client.mac);
    [&message[..], &[99, 130, 83, 99, 53, 1, 5], options, &[255]].concat()
}

#[test]
fn options_are_read_from_the_fields_that_option_52_names() {
    let name = |overload: &[u8]| {
        let mut message = acknowledgement(host(7), &[overload, &[12, 1, b'a']].concat());
        message[108..112].copy_from_slice(&[12, 1, b'b', 255]);
        message[44..48].copy_from_slice(&[12, 1, b'c', 255]);
        let frames = [host(1).sends_udp(host(7), [67, 68], &message), host(7).announces()];
        analyze(&pcap_of(frames), &[])["bindings"][0]["name"].clone()
    };
    let names: [Value; 4] = [&[][..], &[52, 1, 1], &[52, 1, 2], &[52, 1, 3]].map(name);
    assert_eq!(json!(names), json!(["a", "ab", "ac", "abc"]));
}

#[test]
fn a_renewal_names_the_subnet_only_on_its_clients_segment() {
    let (client, router, far_server) = (stranger(55), host(1), host(53));
    let mut renewal = acknowledgement(client, &[1, 4, 255, 255, 255, 0]);
    renewal[12..16].copy_from_slice(&client.ip.octets());
    // A claim to the subnet's broadcast address is an event only if the subnet is known.
    let claim = stranger(9).posing_as(stranger(255)).announces();
    let is_learnt = |server: Host, mac, link| {
        let frames = [server.sends_udp(Host { mac, ..client }, [67, 68], &renewal), claim.clone()];
        let cooked =
            |frame: &[u8]| [&[0, 4, 0, 1, 0, 6], &frame[6..12], &[0, 0], &frame[12..]].concat();
        let timeline = frames.map(|frame| (0.0, if link == 1 { frame } else { cooked(&frame) }));
        let report = analyze(&pcap_of_link(link, &timeline), &[]);
        items(&report["events"]).iter().any(|event| event["severity"] != "info")
    };
    assert!(is_learnt(far_server, client.mac, 1));
    assert!(is_learnt(far_server, BROADCAST, 1));
    assert!(!is_learnt(far_server, router.mac, 1));
    // Through a Wi-Fi bridge that stands in for its clients.
    assert!(is_learnt(stranger(1), router.mac, 1));
    assert!(is_learnt(stranger(1), client.mac, 113));
    assert!(!is_learnt(far_server, router.mac, 113));
}
