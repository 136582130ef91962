//! The classic BPF program that lets through ARP and what explains it.
//!
//! Register X holds the offset of the header being read. Every piece ends in a verdict, so pieces
//! nest without labels.

use libc::{BPF_ABS, BPF_ADD, BPF_ALU, BPF_AND, BPF_B, BPF_H, BPF_IND, BPF_JEQ, BPF_JGT, BPF_JMP};
use libc::{
    BPF_IMM, BPF_JA, BPF_JSET, BPF_LD, BPF_LDX, BPF_LSH, BPF_MISC, BPF_RET, BPF_TAX, BPF_TXA,
    BPF_W, BPF_X,
};
use socket2::SockFilter;

use super::framing::{ETHERNET_TYPES, RADIO_TYPES};
use crate::wire::ip::{
    CAPWAP_DATA_PORT, DHCP_CLIENT_PORT, DHCP_SERVER_PORT, GENEVE_PORT, HSRP_PORT, LINUX_VXLAN_PORT,
    TZSP_PORT, VXLAN_PORT,
};

/// Frames of further unwanted links are sorted out after the ring.
pub const MAX_MUTED: usize = 200;
const SNAPSHOT_LENGTH: u32 = 2048;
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

#[derive(Clone, Copy)]
struct Instruction {
    code: u32,
    if_true: u8,
    if_false: u8,
    constant: u32,
}

type Program = Vec<Instruction>;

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

/// Runs `body` if the accumulator is one of `values`, and otherwise skips it.
fn when(values: &[impl Copy + Into<u32>], body: Program) -> Program {
    let tests = values
        .iter()
        .enumerate()
        .map(|(position, value)| jump(BPF_JEQ, (*value).into(), values.len() - position, 0));
    [tests.collect(), skip(body.len()), body].concat()
}

/// Unlike a test, this can jump further than 255 instructions.
fn skip(instructions: usize) -> Program {
    plain(BPF_JMP | BPF_JA, instructions as u32)
}

fn ancillary(field: libc::c_int) -> Program {
    plain(BPF_LD | BPF_W | BPF_ABS, (libc::SKF_AD_OFF + field) as u32)
}

fn accept_only(values: &[u16]) -> Program {
    [when(values, accept()), reject()].concat()
}

fn accept() -> Program {
    plain(BPF_RET, SNAPSHOT_LENGTH)
}

fn reject() -> Program {
    plain(BPF_RET, 0)
}

fn load(size: u32, offset: u32) -> Program {
    plain(BPF_LD | size | BPF_IND, offset)
}

fn advance(bytes: u32) -> Program {
    [plain(BPF_MISC | BPF_TXA, 0), plain(BPF_ALU | BPF_ADD, bytes), plain(BPF_MISC | BPF_TAX, 0)]
        .concat()
}

/// Moves X by `bytes` and by the count of 32-bit words in the accumulator's `mask` bits.
fn advance_by_words(mask: u32, bytes: u32) -> Program {
    let steps = [(BPF_AND, mask), (BPF_LSH, 2), (BPF_ADD | BPF_X, 0), (BPF_ADD, bytes)];
    let sum = steps.map(|(operation, constant)| plain(BPF_ALU | operation, constant));
    [sum.concat(), plain(BPF_MISC | BPF_TAX, 0)].concat()
}

fn plain(code: u32, constant: u32) -> Program {
    vec![Instruction { code, if_true: 0, if_false: 0, constant }]
}

fn jump(test: u32, constant: u32, if_true: usize, if_false: usize) -> Instruction {
    let distance =
        |length| u8::try_from(length).expect("no list of values is longer than MAX_MUTED");
    Instruction {
        code: BPF_JMP | test,
        if_true: distance(if_true),
        if_false: distance(if_false),
        constant,
    }
}

fn assemble(program: &[Instruction]) -> Vec<SockFilter> {
    let encode = |step: &Instruction| {
        SockFilter::new(step.code as u16, step.if_true, step.if_false, step.constant)
    };
    program.iter().map(encode).collect()
}
