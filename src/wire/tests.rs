use std::net::Ipv4Addr;

use pcap_file::DataLink;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::arp::{Arp, Malformed, Role};
use super::{Delivery, Envelope, Payload, Unsupported};
use crate::fuzzing;

pub(super) const A: [u8; 6] = [2, 0, 0, 0, 0, 0xa];
const B: [u8; 6] = [2, 0, 0, 0, 0, 0xb];
const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];

fn arp(opcode: u8, sender: u8, target: u8) -> Vec<u8> {
    let ip = |last| if last == 0 { [0; 4] } else { [192, 0, 2, last] };
    [&[0, 1, 8, 0, 6, 4, 0, opcode][..], &A, &ip(sender), &B, &ip(target)].concat()
}

fn ethernet(rest: &[&[u8]]) -> Vec<u8> {
    [&B[..], &A, &rest.concat()].concat()
}

pub(super) fn ipv4(protocol: u8, rest: &[&[u8]]) -> Vec<u8> {
    ethernet(&[
        &[8, 0, 0x45, 0, 0, 0, 0, 0, 0, 0, 64, protocol, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2],
        &rest.concat(),
    ])
}

pub(super) fn udp(port: u16) -> Vec<u8> {
    [40_000, port, 0, 0].map(u16::to_be_bytes).concat()
}

/// One packet in every wrapper, with the segment that it belongs to.
pub(super) fn wrapped(
    ether_type: [u8; 2],
    packet: &[u8],
) -> Vec<(DataLink, Vec<u8>, &'static str)> {
    let plain = ethernet(&[&ether_type, packet]);
    let (snap, length) = ([&SNAP[..], &ether_type].concat(), [0, 8 + packet.len() as u8]);
    let wifi = |control: [u8; 2], rest: &[&[u8]]| {
        [&control[..], &[0, 0], &B, &A, &B, &[0, 0], &rest.concat()].concat()
    };
    let over_ipv6 = ethernet(&[
        &[0x86, 0xdd, 0x60, 0, 0, 0, 0, 0, 17, 64],
        &[0; 32],
        &udp(4789),
        &[8, 0, 0, 0, 0, 0, 9, 0],
        &plain,
    ]);
    let on_ethernet = [
        (plain.clone(), "if"),
        (
            ethernet(&[
                &[0x88, 0xa8, 0, 10, 0x81, 0, 0xe0, 0, 0x91, 0, 0, 20],
                &ether_type,
                packet,
            ]),
            "if vlan 10.20",
        ),
        (ethernet(&[&length, &snap, packet]), "if"),
        (ethernet(&[&[0x88, 0xe7, 0, 0, 0, 5], &plain]), "if pbb 5"),
        (ipv4(17, &[&udp(8472), &[8, 0, 0, 0, 0, 1, 0, 0], &plain]), "if vxlan 256"),
        (over_ipv6, "if vxlan 9"),
        (
            ipv4(17, &[&udp(6081), &[1, 0, 0x65, 0x58, 0, 0, 7, 0, 1, 2, 3, 0], &plain]),
            "if geneve 7",
        ),
        (ipv4(17, &[&udp(37008), &[1, 0, 0, 1, 0, 10, 1, 99, 1], &plain]), "if tzsp"),
        (ipv4(17, &[&udp(5247), &[0, 0x10, 2, 0, 0, 0, 0, 0], &plain]), "if capwap"),
        (
            ipv4(17, &[&udp(5247), &[0, 0x10, 3, 0, 0, 0, 0, 0], &wifi([1, 8], &[&snap, packet])]),
            "if capwap",
        ),
        (ipv4(47, &[&[0xa0, 0, 0x65, 0x58, 0, 0, 0, 0, 0, 0, 0, 3], &plain]), "if gre 3"),
        (ipv4(47, &[&[0x20, 0, 0x65, 0x58, 0, 0, 0, 5], &plain]), "if gre 5"),
        (ipv4(47, &[&[0x20, 0, 0x65, 0x58, 0, 0x0f, 0xff, 0xff], &plain]), "if gre 1048575"),
        (ipv4(47, &[&[0x20, 0, 0x65, 0x58, 0, 0x13, 0x88, 0x1f], &plain]), "if nvgre 5000"),
        (ipv4(47, &[&[0x20, 0, 0x65, 0x58, 0, 0x13, 0x88, 0x85], &plain]), "if nvgre 5000"),
        (
            ipv4(47, &[&[0x30, 0, 0x65, 0x58, 0, 0x13, 0x88, 0x85, 0, 0, 0, 1], &plain]),
            "if gre 1280133",
        ),
        (ipv4(47, &[&[0, 0, 0x88, 0xbe], &plain]), "if erspan"),
        (
            ipv4(47, &[&[0x10, 0, 0x88, 0xbe, 0, 0, 0, 1, 0x10, 30, 0, 4, 0, 0, 0, 0], &plain]),
            "if erspan 4 vlan 30",
        ),
        (
            ipv4(
                47,
                &[
                    &[0x10, 0, 0x22, 0xeb, 0, 0, 0, 1, 0x20, 0, 0, 4, 0, 0, 0, 0, 0, 0, 0, 1],
                    &[0; 8],
                    &plain,
                ],
            ),
            "if erspan 4",
        ),
    ];
    let others = [
        (
            DataLink::LINUX_SLL,
            [&[0, 1, 0, 1, 0, 6][..], &A, &[0, 0], &ether_type, packet].concat(),
            "if",
        ),
        (
            DataLink::LINUX_SLL2,
            [&ether_type[..], &[0, 0, 0, 0, 0, 3, 0, 1, 1, 6], &A, &[0, 0], packet].concat(),
            "if ifindex 3",
        ),
        (DataLink::IEEE802_11, wifi([0x08, 1], &[&snap, packet]), "if"),
        (
            DataLink::IEEE802_11,
            wifi([0x88, 1], &[&[0x80, 0], &B, &A, &length, &snap, packet]),
            "if",
        ),
        (
            DataLink::IEEE802_11_RADIOTAP,
            [vec![0, 0, 9, 0, 2, 0, 0, 0, 0x20], wifi([0x88, 1], &[&[0; 4], &snap, packet])]
                .concat(),
            "if",
        ),
        (DataLink::PPI, [&[0, 0, 8, 0, 1, 0, 0, 0][..], &plain].concat(), "if"),
    ];
    on_ethernet
        .into_iter()
        .map(|(frame, segment)| (DataLink::ETHERNET, frame, segment))
        .chain(others)
        .collect()
}

#[test]
fn every_wrapper_gives_the_packet_its_sender_and_its_segment() {
    for (link, frame, segment) in wrapped([8, 6], &arp(1, 1, 2)) {
        let mut envelope = Envelope::default();
        assert_eq!(envelope.open(link, &frame), Payload::Arp(&arp(1, 1, 2)), "{link:?} {segment}");
        assert_eq!(
            (envelope.source, envelope.place.segment_name("if").as_str()),
            (Some(&A[..]), segment)
        );
        assert_ne!(envelope.delivery, Delivery::Unknown);
    }
}

#[test]
fn vrrp_is_found_behind_an_authentication_header() {
    let message = [0x21, 7, 100, 1, 2, 1, 0, 0, 192, 0, 2, 1];
    let behind = |protocol| ipv4(51, &[&[protocol, 4], &[0; 22], &message]);
    assert_eq!(
        Envelope::default().open(DataLink::ETHERNET, &behind(112)),
        Payload::Vrrp { source: Ipv4Addr::new(10, 0, 0, 1).into(), message: &message }
    );
    let tcp = behind(6);
    assert!(matches!(Envelope::default().open(DataLink::ETHERNET, &tcp), Payload::Ipv4 { .. }));
}

#[test]
fn roles_are_told_apart() {
    let role = |opcode, sender, target| Arp::parse(&arp(opcode, sender, target)).unwrap().role();
    assert_eq!(
        [role(1, 1, 2), role(2, 1, 2), role(1, 0, 2)],
        [Role::Request, Role::Reply, Role::Probe]
    );
    assert_eq!(
        [role(1, 1, 1), role(2, 1, 1), role(8, 1, 2)],
        [Role::Announcement, Role::Announcement, Role::Other]
    );
}

#[test]
fn infiniband_addresses_are_read_by_the_length_field() {
    let packet =
        [&[0, 32, 8, 0, 20, 4, 0, 2][..], &[7; 20], &[10, 0, 0, 1], &[9; 20], &[10, 0, 0, 2]]
            .concat();
    let arp = Arp::parse(&packet).unwrap();
    assert_eq!(
        (arp.sender_hardware, arp.target_ip()),
        (&[7; 20][..], Some(Ipv4Addr::new(10, 0, 0, 2)))
    );
}

#[test]
fn a_bad_packet_says_what_is_wrong() {
    let altered = |offset: usize, value| {
        let mut packet = [arp(1, 1, 2), vec![0; 40]].concat();
        packet[offset] = value;
        Arp::parse(&packet).unwrap_err()
    };
    assert_eq!(Arp::parse(&[0; 5]).unwrap_err(), Malformed::NoHeader(5));
    assert_eq!(
        Arp::parse(&arp(1, 1, 2)[..27]).unwrap_err(),
        Malformed::CutShort { present: 27, needed: 28 }
    );
    assert_eq!(
        altered(4, 8),
        Malformed::HardwareLength { hardware_type: 1, expected: 6, stated: 8 }
    );
    assert_eq!(altered(5, 16), Malformed::ProtocolLength(16));
}

#[test]
fn what_cannot_be_looked_into_is_not_taken_for_no_arp() {
    let open = |link, frame: &[u8]| match Envelope::default().open(link, frame) {
        Payload::Unsupported(reason) => Some(reason),
        _ => None,
    };
    let nested =
        (0..7).fold(ethernet(&[&[8, 6]]), |inner, _| ipv4(47, &[&[0, 0, 0x65, 0x58], &inner]));
    assert_eq!(open(DataLink::ETHERNET, &nested), Some(Unsupported::TooDeep));
    assert_eq!(
        open(DataLink::ETHERNET, &ethernet(&[&[0x81, 0, 0, 1].repeat(9), &[8, 6]])),
        Some(Unsupported::TooDeep)
    );
    assert_eq!(open(DataLink::IEEE802_11, &[0x08, 0x41, 0, 0]), Some(Unsupported::EncryptedWifi));
    assert_eq!(open(DataLink::FDDI, &[0; 40]), Some(Unsupported::LinkType(10)));
}

/// Damages `bytes` in a few places and cuts it short: pure noise would get past no header.
pub(super) fn mutations(seeds: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let edits = proptest::collection::vec(any::<(prop::sample::Index, u8)>(), 0..6);
    (prop::sample::select(seeds), edits, any::<Option<prop::sample::Index>>()).prop_map(
        |(mut bytes, edits, cut)| {
            for (position, value) in edits {
                *position.get_mut(&mut bytes) = value;
            }
            bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
            bytes
        },
    )
}

fn fixtures(folder: &str) -> Vec<Vec<u8>> {
    let files = std::fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let mut contents: Vec<_> =
        files.filter_map(|file| std::fs::read(file.unwrap().path()).ok()).collect();
    contents.sort();
    contents
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(826), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_bytes_make_a_decoder_panic(noise in any::<Vec<u8>>(), damaged in mutations(wrapped([8, 6], &arp(1, 1, 2)).into_iter().map(|(_, frame, _)| frame).collect())) {
        for frame in [noise, damaged] {
            for link in [0, 1, 101, 105, 113, 119, 127, 192, 242, 276] {
                if let Payload::Arp(bytes) = Envelope::new(true, false).open(link.into(), &frame) {
                    prop_assert!(bytes.len() < frame.len());
                    let _ = Arp::parse(bytes).map(|packet| packet.role());
                }
            }
            let source = Ipv4Addr::UNSPECIFIED.into();
            let _ = (super::redundancy::vrrp(source, &frame), super::redundancy::hsrp(source, &frame));
            super::dhcp::parse(&[&[2, 1, 6][..], &[0; 233], &[99, 130, 83, 99, 53, 1, 5], &frame].concat(), true, Ipv4Addr::UNSPECIFIED, &Envelope::default());
        }
    }

    #[test]
    fn no_damage_makes_the_file_reader_panic(file in mutations(fixtures("tests/fixtures/forms"))) {
        fuzzing::capture_file(&file);
    }

    #[test]
    fn no_text_makes_a_parser_panic(file in mutations(fixtures("tests/fixtures/text"))) {
        fuzzing::text(&file);
    }

    #[test]
    fn no_message_makes_a_sockets_reader_panic(line in mutations(fixtures("tests/fixtures/sockets"))) {
        fuzzing::sockets(&line);
    }
}

proptest! {
    // Each case holds up to 150 hearings.
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(826), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_order_of_claims_breaks_the_table(claims in proptest::collection::vec(any::<[u8; 6]>(), 0..150)) {
        let encode = |[delay, form, mac, source, sender, target]: [u8; 6]| {
            let mut frame = ethernet(&[&[8, 6], &arp(1 + form % 2, sender % 6, target % 6)]);
            frame[0] = form >> 1 & 1;
            frame[27] = mac % (2 + form % 32);
            frame[11] = if source < 32 { source % 4 } else { frame[27] };
            [vec![0, delay % 14, frame.len() as u8], frame].concat()
        };
        fuzzing::frames(&claims.into_iter().flat_map(encode).collect::<Vec<_>>());
    }
}
