//! The classic BPF program that lets through ARP and what explains it.
//!
//! Register X holds the offset of the header being read. Every piece ends in a verdict, so pieces
//! nest without labels.

mod bpf;

use libc::{BPF_B, BPF_H, BPF_IMM, BPF_JGT, BPF_JSET, BPF_LDX};
use socket2::SockFilter;

use super::framing::{ETHERNET_TYPES, RADIO_TYPES};
use crate::wire::ip::{
    CAPWAP_DATA_PORT, DHCP_CLIENT_PORT, DHCP_SERVER_PORT, GENEVE_PORT, HSRP_PORT, LINUX_VXLAN_PORT,
    TZSP_PORT, VXLAN_PORT,
};
use bpf::{
    Program, accept, accept_only, advance, advance_by_words, ancillary, assemble, jump, load,
    plain, reject, skip, when,
};

/// Frames of further unwanted links are sorted out after the ring.
pub const MAX_MUTED: usize = 200;
const ARP_TYPES: [u16; 2] = [0x0806, 0x8035];
const TAG_TYPES: [u16; 3] = [0x8100, 0x88a8, 0x9100];
const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const UDP: u16 = 17;
/// CAPWAP uses it over IPv6 (RFC 5415, 3.1).
const UDP_LITE: u16 = 136;
const GRE: u16 = 47;
const AH: u16 = 51;
const VRRP: u16 = 112;

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Outer,
    InTunnel,
}

/// For every link but the `muted`.
pub fn program(muted: &[u32]) -> Vec<SockFilter> {
    // Other links' payload is read as if an Ethernet header stood before it.
    let as_if_ethernet = plain(BPF_LDX | BPF_IMM, (libc::SKF_NET_OFF - 14) as u32);
    let protocol = ancillary(libc::SKF_AD_PROTOCOL);
    let ethernet = [plain(BPF_LDX | BPF_IMM, 0), ethertype(), skip(protocol.len())];
    assemble(
        &[
            ancillary(libc::SKF_AD_IFINDEX),
            when(muted, reject()),
            as_if_ethernet,
            ancillary(libc::SKF_AD_HATYPE),
            when(&RADIO_TYPES, accept()),
            when(&ETHERNET_TYPES, ethernet.concat()),
            protocol,
            payload(Level::Outer),
        ]
        .concat(),
    )
}

/// The least program that still lets plain ARP through.
pub fn stopgap() -> Vec<SockFilter> {
    assemble(&[ancillary(libc::SKF_AD_PROTOCOL), accept_only(&ARP_TYPES)].concat())
}

fn ethertype() -> Program {
    let skip_tag = [load(BPF_H, 12), when(&TAG_TYPES, advance(4))].concat();
    [skip_tag.repeat(3), load(BPF_H, 12)].concat()
}

/// The accumulator holds the EtherType.
fn payload(level: Level) -> Program {
    let snap = [load(BPF_H, 20), accept_only(&ARP_TYPES)].concat();
    let ipv6 = [
        load(BPF_B, 20),
        when(&[GRE], accept()),
        when(&[UDP, UDP_LITE], [advance(54), udp(level)].concat()),
    ];
    [
        // What lies behind a fourth tag is left to the decoder.
        when(&[&ARP_TYPES[..], &TAG_TYPES].concat(), accept()),
        when(&[IPV4], ipv4(level)),
        if level == Level::Outer {
            when(&[IPV6], [ipv6.concat(), reject()].concat())
        } else {
            vec![]
        },
        vec![jump(BPF_JGT, 1500, snap.len(), 0)],
        snap,
        reject(),
    ]
    .concat()
}

fn ipv4(level: Level) -> Program {
    let to_payload = [load(BPF_B, 14), advance_by_words(0x0f, 14)].concat();
    let carries_frames = accept_only(&[0x6558, 0x88be, 0x22eb, 0x0806]);
    [
        load(BPF_H, 20),
        vec![jump(BPF_JSET, 0x1fff, 0, 1)],
        reject(),
        load(BPF_B, 23),
        when(&[VRRP], accept()),
        when(&[AH], [to_payload.clone(), load(BPF_B, 0), accept_only(&[VRRP])].concat()),
        when(&[GRE], [to_payload.clone(), load(BPF_H, 2), carries_frames].concat()),
        when(&[UDP], [to_payload, udp(level)].concat()),
        reject(),
    ]
    .concat()
}

fn udp(level: Level) -> Program {
    let wanted = when(&[DHCP_SERVER_PORT, DHCP_CLIENT_PORT, HSRP_PORT, TZSP_PORT], accept());
    if level == Level::InTunnel {
        return [load(BPF_H, 2), wanted, reject()].concat();
    }
    let skip_geneve_options =
        when(&[GENEVE_PORT], [load(BPF_B, 8), advance_by_words(0x3f, 0)].concat());
    let overlay =
        [skip_geneve_options, advance(16), ethertype(), payload(Level::InTunnel)].concat();
    let capwap =
        [0, 2].map(|port| [load(BPF_H, port), when(&[CAPWAP_DATA_PORT], accept())].concat());
    [capwap.concat(), wanted, when(&[VXLAN_PORT, LINUX_VXLAN_PORT, GENEVE_PORT], overlay), reject()]
        .concat()
}
