//! The classic BPF program that lets through ARP, Neighbor Discovery if wanted, and what explains them.
//!
//! Every piece ends in a verdict, so pieces nest without labels. Older kernels allow a program
//! 20 KB, and each load takes 72 bytes of that.

mod bpf;
mod ipv6;

use libc::{BPF_B, BPF_H, BPF_IMM, BPF_JEQ, BPF_JGT, BPF_LDX};
use socket2::SockFilter;

use super::Protocols;
use super::framing::{ETHERNET_TYPES, RADIO_TYPES};
use crate::wire::ip::{
    CAPWAP_DATA_PORT, DHCP_CLIENT_PORT, DHCP_SERVER_PORT, GENEVE_PORT, HSRP_PORT, LINUX_VXLAN_PORT,
    TZSP_PORT, VXLAN_PORT,
};
use crate::wire::mdns;
use bpf::{
    Program, accept, accept_only, advance, advance_by_words, ancillary, assemble, jump,
    keeping_accumulator, load, plain, reject, skip, when, when_any,
};

/// Frames of further unwanted links are sorted out after the ring.
pub const MAX_MUTED: usize = 200;
const ARP_TYPES: [u16; 2] = [0x0806, 0x8035];
const TAG_TYPES: [u16; 3] = [0x8100, 0x88a8, 0x9100];
const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const UDP: u16 = 17;
const GRE: u16 = 47;
const AH: u16 = 51;
const VRRP: u16 = 112;

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Outer,
    InTunnel,
}

/// Where a piece stands, and what it is to pass.
#[derive(Clone, Copy)]
struct Scope {
    level: Level,
    wants_ipv6: bool,
    wants_mdns: bool,
}

impl Scope {
    fn in_tunnel(self) -> Self {
        Self { level: Level::InTunnel, ..self }
    }
}

/// For every link but the `muted`.
pub fn program(
    muted: &[u32],
    Protocols { ipv6: wants_ipv6, mdns: wants_mdns }: Protocols,
) -> Vec<SockFilter> {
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
            payload(Scope { level: Level::Outer, wants_ipv6, wants_mdns }),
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
fn payload(scope: Scope) -> Program {
    let snap = [
        load(BPF_H, 20),
        when(&ARP_TYPES, accept()),
        vec![jump(BPF_JEQ, IPV6.into(), 1, 0)],
        reject(),
        if scope.wants_ipv6 { keeping_accumulator(advance(8)) } else { reject() },
    ]
    .concat();
    [
        // What lies behind a fourth tag is left to the decoder.
        when(&[&ARP_TYPES[..], &TAG_TYPES].concat(), accept()),
        when(&[IPV4], ipv4(scope)),
        vec![jump(BPF_JGT, 1500, snap.len(), 0)],
        snap,
        when(&[IPV6], ipv6::packet(scope)),
        reject(),
    ]
    .concat()
}

fn ipv4(scope: Scope) -> Program {
    let to_payload = [load(BPF_B, 14), advance_by_words(0x0f, 14)].concat();
    [
        load(BPF_H, 20),
        when_any(0x1fff, reject()),
        load(BPF_B, 23),
        when(&[VRRP], accept()),
        when(&[AH], [to_payload.clone(), load(BPF_B, 0), accept_only(&[VRRP])].concat()),
        when(&[GRE], [to_payload.clone(), gre(scope)].concat()),
        when(&[UDP], [to_payload, udp(scope)].concat()),
        reject(),
    ]
    .concat()
}

fn gre(scope: Scope) -> Program {
    let mut program = load(BPF_H, 2);
    if scope.wants_ipv6 && scope.level == Level::Outer {
        // A checksum, a key and a sequence number take a word each.
        let options = [0x80, 0x20, 0x10].map(|bit| when_any(bit, keeping_accumulator(advance(4))));
        let as_if_ethernet = advance(4_u32.wrapping_sub(14));
        let inner = ipv6::packet(scope.in_tunnel());
        program.extend(when(
            &[IPV6],
            [load(BPF_B, 0), options.concat(), as_if_ethernet, inner].concat(),
        ));
    }
    [program, accept_only(&[0x6558, 0x88be, 0x22eb, 0x0806])].concat()
}

fn udp(scope: Scope) -> Program {
    let wanted = when(&[DHCP_SERVER_PORT, DHCP_CLIENT_PORT, HSRP_PORT, TZSP_PORT], accept());
    if scope.level == Level::InTunnel {
        return [load(BPF_H, 2), wanted, reject()].concat();
    }
    let skip_geneve_options =
        when(&[GENEVE_PORT], [load(BPF_B, 8), advance_by_words(0x3f, 0)].concat());
    let overlay =
        [skip_geneve_options, advance(16), ethertype(), payload(scope.in_tunnel())].concat();
    let capwap =
        [0, 2].map(|port| [load(BPF_H, port), when(&[CAPWAP_DATA_PORT], accept())].concat());
    let is_response = [load(BPF_B, 8 + 2), when_any(0x80, accept()), reject()].concat();
    let mdns = if scope.wants_mdns {
        when(&[mdns::PORT, mdns::ASKING_PORT], is_response)
    } else {
        Program::new()
    };
    [
        capwap.concat(),
        mdns,
        wanted,
        when(&[VXLAN_PORT, LINUX_VXLAN_PORT, GENEVE_PORT], overlay),
        reject(),
    ]
    .concat()
}
