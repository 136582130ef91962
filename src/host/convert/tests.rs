use super::*;
use crate::host::message::{Bytes, attribute};
use crate::model::host::{Dad, Encapsulation, RuleAction};

fn link_of_kind(kind: &[u8], data: &[Vec<u8>]) -> Vec<u8> {
    let info =
        [attribute(libc::IFLA_INFO_KIND, kind), attribute(libc::IFLA_INFO_DATA, &data.concat())];
    [
        vec![0; link::LINK_HEADER],
        attribute(libc::IFLA_IFALIAS, b"B\xfcro\0"),
        attribute(libc::IFLA_STATS64, &[1; 3]),
        attribute(999, &[0xff; 5]),
        attribute(libc::IFLA_LINKINFO | libc::NLA_F_NESTED as u16, &info.concat()),
        attribute(libc::IFLA_IFNAME, b"b\xfc\x1b0\0"),
    ]
    .concat()
}

fn rule_with(attributes: &[Vec<u8>]) -> Vec<u8> {
    [vec![INET, 0, 0, 0, 100, 0, 0, 1, 0, 0, 0, 0], attributes.concat()].concat()
}

#[test]
fn a_link_is_read_past_attributes_that_make_no_sense() {
    let link = link::link(Bytes(&link_of_kind(b"future\0", &[vec![0xff; 7]]))).unwrap();
    assert_eq!((&*link.name, link.is_physical), ("b\\xfc\\u{1b}0", false));
    assert!(link::link(Bytes(&link_of_kind(b"dsa\0", &[]))).unwrap().is_physical);
}

#[test]
fn only_a_fixed_id_is_an_encapsulation() {
    let of = |kind: &[u8], data: &[Vec<u8>]| {
        link::link(Bytes(&link_of_kind(kind, data))).unwrap().encapsulation
    };
    let vxlan = |collects| [attribute(1, &70_000u32.to_ne_bytes()), attribute(25, &[collects])];
    assert_eq!(of(b"vlan\0", &[attribute(1, &7u16.to_ne_bytes())]), Some(Encapsulation::Vlan(7)));
    let service = [attribute(1, &7u16.to_ne_bytes()), attribute(5, &[0x88, 0xa8])];
    assert_eq!(of(b"vlan\0", &service), Some(Encapsulation::ServiceVlan(7)));
    assert_eq!(of(b"vxlan\0", &vxlan(0)), Some(Encapsulation::Vxlan { id: 70_000 }));
    assert_eq!(of(b"vxlan\0", &vxlan(1)), None);
}

#[test]
fn a_rule_tells_of_a_selector_from_a_newer_kernel() {
    let read = |attributes: &[Vec<u8>]| rule::rule(Bytes(&rule_with(attributes))).unwrap();
    let (originator, newer) = (attribute(21, &[2]), attribute(99, &[1]));
    let rule = read(&[originator.clone(), newer]);
    assert_eq!((rule.has_unknown_selector, rule.action), (true, RuleAction::Table(100)));
    assert!(!read(&[originator]).has_unknown_selector);
}

fn ipv6_address(flags: u32) -> Vec<u8> {
    [vec![INET6, 64, flags as u8, 0, 2, 0, 0, 0], attribute(libc::IFA_ADDRESS, &[0x20; 16])]
        .concat()
}

#[test]
fn failed_and_optimistic_addresses_are_told_from_tentative_ones() {
    let dad = |flags| link::ipv6_address(Bytes(&ipv6_address(flags))).unwrap().dad;
    assert_eq!(dad(libc::IFA_F_PERMANENT), Dad::Passed);
    assert_eq!(dad(libc::IFA_F_TENTATIVE), Dad::Tentative);
    assert_eq!(dad(libc::IFA_F_TENTATIVE | libc::IFA_F_OPTIMISTIC), Dad::Optimistic);
    assert_eq!(dad(libc::IFA_F_TENTATIVE | libc::IFA_F_DADFAILED), Dad::Failed);
}

#[test]
fn an_ipv6_neighbour_cannot_pass_for_an_ipv4_one() {
    let read = |ip: &str| {
        let ip: std::net::Ipv6Addr = ip.parse().unwrap();
        let header = vec![INET6, 0, 0, 0, 2, 0, 0, 0, 0, 0, libc::NTF_ROUTER, 0];
        neighbor::neighbor(Bytes(&[header, attribute(libc::NDA_DST, &ip.octets())].concat()))
    };
    assert!(read("fe80::1").unwrap().is_router);
    assert_eq!(read("::ffff:192.0.2.1"), None);
}

#[test]
fn no_cut_or_damaged_message_panics() {
    for whole in [
        link_of_kind(b"vlan\0", &[attribute(1, &[7, 0])]),
        rule_with(&[attribute(2, &[1; 4])]),
        ipv6_address(0),
    ] {
        for (position, byte) in
            (0..whole.len()).flat_map(|at| [0, 2, 9, 0xff].map(|byte| (at, byte)))
        {
            let mut damaged = whole.clone();
            damaged[position] = byte;
            for body in [Bytes(&damaged), Bytes(&whole[..position])] {
                let _ =
                    (link::link(body), link::address(body), route::route(body), rule::rule(body));
                let _ = (link::ipv6_address(body), route::ipv6_route(body));
                let _ = (
                    neighbor::neighbor(body),
                    neighbor::table_limits(body),
                    body.messages().count(),
                );
            }
        }
    }
}
