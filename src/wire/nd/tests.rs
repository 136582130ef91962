use std::net::Ipv6Addr;

use pcap_file::DataLink;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Fault, Nd, NdOption, checksum};
use crate::fuzzing;
use crate::model::Preference;
use crate::wire::tests::{A, ipv4, mutations, udp, wrapped};
use crate::wire::{Envelope, Payload};

const IPV6: [u8; 2] = [0x86, 0xdd];
const SOURCE_MAC: [u8; 8] = [1, 1, 2, 0, 0, 0, 0, 0xa];

fn ip(text: &str) -> Ipv6Addr {
    text.parse().unwrap()
}

/// `body` is what follows the checksum.
fn packet(source: &str, destination: &str, kind: u8, body: &[&[u8]]) -> Vec<u8> {
    let mut message = [&[kind, 0, 0, 0][..], &body.concat()].concat();
    let sum = checksum(ip(source), ip(destination), &message);
    message[2..4].copy_from_slice(&sum.to_be_bytes());
    let header = [0x60, 0, 0, 0, 0, message.len() as u8, 58, 255];
    [&header[..], &ip(source).octets(), &ip(destination).octets(), &message].concat()
}

fn about(source: &str, destination: &str, kind: u8, flags: u8, target: &str) -> Vec<u8> {
    packet(source, destination, kind, &[&[flags, 0, 0, 0], &ip(target).octets(), &SOURCE_MAC])
}

fn solicitation() -> Vec<u8> {
    about("fe80::a", "ff02::1:ff00:b", 135, 0, "fe80::b")
}

fn redirect(source: &str, first_hop: &str, destination: &str) -> Vec<u8> {
    packet(source, "fe80::b", 137, &[&[0; 4], &ip(first_hop).octets(), &ip(destination).octets()])
}

fn router_advertisement() -> Vec<u8> {
    let prefix = ip("2001:db8:1:2::5").octets();
    let options: [&[u8]; 8] = [
        &[3, 4, 64, 0x80, 0, 0, 0, 9, 0, 0, 0, 8, 0, 0, 0, 0],
        &prefix,
        &[24, 2, 48, 0x18, 0, 0, 0, 7],
        &prefix[..8],
        &[25, 3, 0, 0, 0, 0, 0, 6],
        &prefix,
        // A route whose prefix is longer than the option.
        &[24, 1, 64, 0, 0, 0, 0, 7],
        &[5, 1, 0, 0, 0, 0, 5, 0, 31, 2, 0, 0, 0, 0, 0, 5, 3, b'l', b'a', b'n', 0, 0, 0, 0],
    ];
    packet("fe80::a", "ff02::1", 134, &[&[64, 8, 7, 8], &[0; 8], &options.concat()])
}

fn behind(header: u8, bytes: &[u8], mut packet: Vec<u8>) -> Vec<u8> {
    let next = std::mem::replace(&mut packet[6], header);
    packet[5] += 1 + bytes.len() as u8;
    packet.splice(40..40, [&[next], bytes].concat());
    packet
}

fn read(link: DataLink, frame: &[u8]) -> Option<Nd<'_>> {
    match Envelope::default().open(link, frame) {
        Payload::Nd(datagram) => Some(Nd::parse(datagram)),
        _ => None,
    }
}

fn fault(packet: &[u8]) -> Option<Fault> {
    read(DataLink::RAW, packet).unwrap().fault
}

#[test]
fn every_wrapper_gives_a_valid_message_even_before_a_trailer() {
    let bare = [
        (DataLink::RAW, solicitation(), "if"),
        (DataLink::NULL, [&[30, 0, 0, 0][..], &solicitation()].concat(), "if"),
        (DataLink::ETHERNET, ipv4(47, &[&[0, 0], &IPV6, &solicitation()]), "if gre"),
    ];
    for (link, mut frame, segment) in wrapped(IPV6, &solicitation()).into_iter().chain(bare) {
        frame.extend([0xde, 0xad, 0xbe, 0xef, 1]);
        let mut envelope = Envelope::default();
        let Payload::Nd(datagram) = envelope.open(link, &frame) else {
            panic!("{link:?} {segment}")
        };
        let nd = Nd::parse(datagram);
        assert_eq!(
            (nd.fault, nd.source_mac(), nd.target()),
            (None, Some(&A[..]), Some(ip("fe80::b")))
        );
        assert_eq!(envelope.place.segment_name("if"), segment);
    }
}

#[test]
fn teredo_and_what_a_message_quotes_are_not_read() {
    assert!(read(DataLink::ETHERNET, &ipv4(17, &[&udp(3544), &solicitation()])).is_none());
    let unreachable = packet("fe80::a", "fe80::b", 1, &[&[0; 4], &solicitation()]);
    assert!(read(DataLink::RAW, &unreachable).is_none());
}

#[test]
fn extension_headers_are_followed_and_only_a_fragment_is_a_fault() {
    let options = |header, packet| behind(header, &[0, 1, 4, 0, 0, 0, 0], packet);
    let authenticated = behind(51, &[&[4][..], &[0; 22]].concat(), solicitation());
    assert_eq!(fault(&options(0, options(60, authenticated))), None);
    let fragment = |offset| behind(44, &[0, 0, offset, 0, 0, 0, 1], solicitation());
    assert_eq!([fault(&fragment(0)), fault(&fragment(1))], [Some(Fault::Fragmented); 2]);
    assert!(read(DataLink::RAW, &fragment(8)).is_none());
}

#[test]
fn each_check_of_a_host_is_made() {
    let altered = |offset: usize, value| {
        let mut packet = solicitation();
        packet[offset] = value;
        packet
    };
    let asks = |source, options| packet(source, "ff02::2", 133, &[&[0; 4], options]);
    for (packet, expected) in [
        (solicitation()[..70].to_vec(), Fault::CutShort),
        (packet("fe80::a", "fe80::b", 136, &[&[0; 12]]), Fault::TooShort),
        (altered(7, 254), Fault::HopLimit(254)),
        (altered(41, 1), Fault::Code(1)),
        (altered(71, 0xb), Fault::Checksum),
        (asks("fe80::a", &[1, 0, 0, 0, 0, 0, 0, 0]), Fault::OptionLength),
        (asks("fe80::a", &[1, 2, 0, 0, 0, 0, 0, 0]), Fault::OptionLength),
        (asks("ff02::1", &[]), Fault::MulticastSource),
        (asks("::", &SOURCE_MAC), Fault::BadProbe),
        (packet("2001:db8::1", "ff02::1", 134, &[&[0; 12]]), Fault::SourceNotLinkLocal),
        (about("fe80::a", "fe80::b", 136, 0, "ff02::1"), Fault::MulticastTarget),
        (about("fe80::a", "ff02::1", 136, 0x40, "fe80::a"), Fault::SolicitedToGroup),
        (about("::", "ff02::1:ff00:b", 135, 0, "fe80::b"), Fault::BadProbe),
        (packet("::", "ff02::1", 135, &[&[0; 4], &ip("fe80::b").octets()]), Fault::BadProbe),
        (redirect("2001:db8::1", "fe80::c", "2001:db8::9"), Fault::SourceNotLinkLocal),
        (redirect("fe80::a", "2001:db8::c", "2001:db8::9"), Fault::BadRedirect),
        (redirect("fe80::a", "fe80::c", "ff0e::9"), Fault::BadRedirect),
    ] {
        assert_eq!(fault(&packet), Some(expected));
    }
    for valid in [
        asks("::", &[]),
        about("::", "ff02::1", 136, 0x20, "fe80::a"),
        redirect("fe80::a", "2001:db8::9", "2001:db8::9"),
        redirect("fe80::a", "fe80::c", "2001:db8::9"),
    ] {
        assert_eq!(fault(&valid), None);
    }
}

#[test]
fn a_routers_options_are_read_by_their_own_lengths() {
    let packet = router_advertisement();
    let nd = read(DataLink::RAW, &packet).unwrap();
    assert_eq!((nd.fault, nd.router_lifetime()), (None, Some(1800)));
    assert_eq!(
        Vec::from_iter(nd.options().map(|option| option.decode()))[..4],
        [
            NdOption::Prefix {
                prefix: "2001:db8:1:2::/64".parse().unwrap(),
                is_on_link: true,
                is_autonomous: false,
                valid: 9,
                preferred: 8,
            },
            NdOption::Route {
                prefix: "2001:db8:1::/48".parse().unwrap(),
                preference: Preference::Low,
                lifetime: 7,
            },
            NdOption::NameServers { addresses: &[ip("2001:db8:1:2::5").octets()], lifetime: 6 },
            NdOption::Other,
        ]
    );
}

/// An input of `fuzzing::frames`, for the first of its links.
fn as_input(delay: u8, packet: &[u8], mac: u8) -> Vec<u8> {
    let frame = [&[0x33, 0x33, 0, 0, 0, 1, 2, 0, 0, 0, 0, mac][..], &IPV6, packet].concat();
    [vec![0, delay, frame.len() as u8], frame].concat()
}

/// Makes the checksum right again, or no damage would get past it.
fn resealed(mut packet: Vec<u8>) -> Vec<u8> {
    let sum = read(DataLink::RAW, &packet).filter(|nd| nd.fault == Some(Fault::Checksum));
    if let Some(wrong) = sum.map(|nd| checksum(nd.source, nd.destination, nd.message)) {
        let sum = u32::from(u16::from_be_bytes([packet[42], packet[43]])) + u32::from(wrong);
        packet[42..44].copy_from_slice(&((sum % 0xffff) as u16).to_be_bytes());
    }
    packet
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(4861), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_damage_makes_a_decoder_or_a_rule_panic(packets in proptest::collection::vec(mutations(vec![
        solicitation(),
        router_advertisement(),
        redirect("fe80::a", "fe80::c", "2001:db8::9"),
        behind(0, &[0; 7], about("fe80::a", "ff02::1", 136, 0x20, "fe80::a")),
    ]), 1..30)) {
        let inputs = (0..).zip(packets).flat_map(|(place, packet)| as_input(place, &resealed(packet), place % 3));
        fuzzing::frames(&inputs.collect::<Vec<_>>());
    }

    #[test]
    fn no_order_of_messages_breaks_the_table(messages in proptest::collection::vec(any::<[u8; 5]>(), 0..60)) {
        let encode = |[delay, form, mac, source, target]: [u8; 5]| {
            let [source, target] = [source, target].map(|last| format!("fe80::{}", last % 5));
            let (kind, mac) = (133 + form % 4, mac % 4);
            let option = [1 + u8::from(kind == 136), 1, 2, 0, 0, 0, 0, mac];
            let header = match kind {
                133 => vec![0; 4],
                134 => vec![64, form, 0, form & 0x80, 0, 0, 0, 0, 0, 0, 0, 0],
                _ => [&[form & 0xa0, 0, 0, 0][..], &ip(&target).octets()].concat(),
            };
            as_input(delay % 14, &packet(&source, "ff02::1", kind, &[&header, &option]), mac)
        };
        fuzzing::frames(&messages.into_iter().flat_map(encode).collect::<Vec<_>>());
    }
}
