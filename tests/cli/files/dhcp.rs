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
