//! The filter's part for IPv6.

use libc::{BPF_ALU, BPF_B, BPF_H, BPF_LD, BPF_LSH, BPF_MEM, BPF_ST};

use super::bpf::{
    Program, accept, accept_only, advance, advance_by_words, keeping_accumulator, load, plain,
    reject, when, when_any,
};
use super::{AH, GRE, Level, Scope, UDP, VRRP, udp};
use crate::wire::ip::{DHCPV6_CLIENT_PORT, DHCPV6_SERVER_PORT, HSRP_IPV6_PORT};
use crate::wire::nd::{self, Type};

/// Hop-by-hop options, routing and destination options, which give their length alike.
const OPTION_HEADERS: [u16; 3] = [0, 43, 60];
const FRAGMENT: u16 = 44;
/// CAPWAP uses it over IPv6 (RFC 5415, 3.1).
const UDP_LITE: u16 = 136;
/// The hop limit and the source's first byte, as every router advertisement has them.
const FROM_THE_LINK: u16 = 0xfffe;
/// The scratch word that keeps those two bytes.
const ORIGIN: u32 = 1;

/// X stands 14 bytes before the IPv6 header.
pub fn packet(scope: Scope) -> Program {
    let is_outer = scope.level == Level::Outer;
    if !is_outer && !scope.wants_ipv6 {
        return reject();
    }
    let mut program = Program::new();
    if scope.wants_ipv6 {
        program.extend([load(BPF_H, 21), plain(BPF_ST, ORIGIN)].concat());
    }
    program.extend([load(BPF_B, 20), keeping_accumulator(advance(14 + 40))].concat());
    if scope.wants_ipv6 {
        program.extend([past_extensions(scope.level), discovery()].concat());
    }
    if is_outer {
        program.extend([when(&[GRE], accept()), when(&[UDP, UDP_LITE], udp(scope))].concat());
    }
    [program, reject()].concat()
}

/// Takes the accumulator and X from one header's number and place to those of the last.
///
/// BPF has no loops, so this follows the order of RFC 8200, 4.1. Any other chain is passed whole,
/// or a forger could hide behind it.
fn past_extensions(level: Level) -> Program {
    let past = |numbers: &[u16], step: Program| {
        when(numbers, [load(BPF_B, 0), keeping_accumulator(step)].concat())
    };
    let in_words = [load(BPF_B, 1), plain(BPF_ALU | BPF_LSH, 1)].concat();
    let options = past(&OPTION_HEADERS, [in_words, advance_by_words(0x1ff, 8)].concat());
    // An advertisement's header may be in a later fragment (RFC 7113), where no load can reach it.
    let may_hide = [plain(BPF_LD | BPF_MEM, ORIGIN), when(&[FROM_THE_LINK], accept())].concat();
    let first_only = [load(BPF_H, 2), when_any(0xfff8, reject())].concat();
    let fragment = past(&[FRAGMENT], [first_only, may_hide, advance(8)].concat());
    let authentication = past(&[AH], [load(BPF_B, 1), advance_by_words(0xff, 8)].concat());
    let usual = match level {
        Level::Outer => [options.repeat(3), fragment, authentication, options].concat(),
        Level::InTunnel => [options, fragment].concat(),
    };
    [usual, when(&[&OPTION_HEADERS[..], &[FRAGMENT, AH]].concat(), accept())].concat()
}

/// Passes Neighbor Discovery and what explains it. It leaves UDP of other ports to what follows.
fn discovery() -> Program {
    let types = Vec::from_iter(Type::RouterSolicitation as u16..=Type::Redirect as u16);
    let ports = [DHCPV6_CLIENT_PORT, DHCPV6_SERVER_PORT, HSRP_IPV6_PORT];
    [
        when(&[nd::ICMPV6], [load(BPF_B, 0), accept_only(&types)].concat()),
        when(&[VRRP], accept()),
        when(&[UDP], keeping_accumulator([load(BPF_H, 2), when(&ports, accept())].concat())),
    ]
    .concat()
}
