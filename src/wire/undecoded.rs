//! Protocols that are not decoded but can carry whole frames. Most of their traffic is something
//! else, so a packet is counted only if its bytes show an ARP header or Neighbor Discovery.

use etherparse::IpNumber;

use super::Unsupported;

/// The Ethernet type, the fixed fields for Ethernet and IPv4, and the opcode's high byte.
const ARP_SIGNATURE: [u8; 9] = [8, 6, 0, 1, 8, 0, 6, 4, 0];
/// How far into a tunnel its one frame is looked for.
const TUNNEL_HEADERS: usize = 128;

pub(super) fn in_ether_type(ether_type: u16, payload: &[u8]) -> Option<Unsupported> {
    let reason = match ether_type {
        0x8847 | 0x8848 => Unsupported::Wrapper("MPLS"),
        0x8864 => Unsupported::Wrapper("PPPoE"),
        other => Unsupported::EtherType(other),
    };
    starts_with_resolution(payload).then_some(reason)
}

/// Cisco's ISL looks like 802.3 to a group address of its own.
pub(super) fn in_llc(destination: Option<&[u8]>, payload: &[u8]) -> Option<Unsupported> {
    let is_isl = matches!(destination, Some([1 | 3, 0, 0x0c, 0, 0, _]));
    let name = if is_isl { "ISL" } else { "an unknown LLC or mesh header" };
    starts_with_resolution(payload).then_some(Unsupported::Wrapper(name))
}

pub(super) fn in_ip(protocol: IpNumber, body: &[u8]) -> Option<Unsupported> {
    const OPENFLOW_PORTS: [u16; 2] = [6633, 6653];
    let name = match (protocol.0, body) {
        (6, &[a, b, c, d, ..]) => {
            let is_openflow = |port| OPENFLOW_PORTS.contains(&u16::from_be_bytes(port));
            let is_inside = (is_openflow([a, b]) || is_openflow([c, d])) && holds_resolution(body);
            return is_inside.then_some(Unsupported::Wrapper("OpenFlow"));
        }
        (97, _) => "EtherIP",
        (115, _) => "L2TPv3",
        (137, _) => "MPLS",
        _ => return None,
    };
    starts_with_resolution(body).then_some(Unsupported::Wrapper(name))
}

pub(super) fn in_udp(from: u16, to: u16, body: &[u8]) -> Option<Unsupported> {
    let name = match (from, to) {
        (_, 6343) => return holds_resolution(body).then_some(Unsupported::Wrapper("sFlow")),
        (1701, _) | (_, 1701) => "L2TP",
        (_, 4790) => "VXLAN-GPE",
        (_, 6635) => "MPLS",
        _ => return None,
    };
    starts_with_resolution(body).then_some(Unsupported::Wrapper(name))
}

fn starts_with_resolution(tunnel: &[u8]) -> bool {
    holds_resolution(&tunnel[..tunnel.len().min(TUNNEL_HEADERS)])
}

fn holds_resolution(bytes: &[u8]) -> bool {
    bytes.array_windows().any(|window| *window == ARP_SIGNATURE)
        || bytes.array_windows().any(is_discovery)
}

/// An IPv6 header with ICMPv6 and a hop limit of 255, and then the type and code (RFC 4861).
fn is_discovery(packet: &[u8; 42]) -> bool {
    matches!(packet, [0x60..0x70, _, _, _, _, _, 58, 255, .., 133..=137, 0])
}
