//! Composing IPv6 frames: Neighbor Discovery and what explains it.

use std::net::Ipv6Addr;

use super::frames::host;

pub const ALL_NODES: Node =
    Node { mac: [0x33, 0x33, 0, 0, 0, 1], ip: Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1) };
pub const HOP_BY_HOP: u8 = 0;
pub const FRAGMENT: u8 = 44;
pub const AUTHENTICATION: u8 = 51;
pub const DESTINATION_OPTIONS: u8 = 60;
/// The flags of a neighbour advertisement.
pub const SOLICITED: u8 = 0x40;
pub const OVERRIDE: u8 = 0x20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node {
    pub mac: [u8; 6],
    pub ip: Ipv6Addr,
}

/// 2001:db8::`number`, on the card of `host(number)`.
pub fn node(number: u8) -> Node {
    Node { mac: host(number).mac, ip: Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, number.into()) }
}

impl Node {
    pub fn at(self, ip: &str) -> Self {
        Self { ip: ip.parse().unwrap(), ..self }
    }

    pub fn link_local(self) -> Self {
        Self {
            ip: Ipv6Addr::from_bits(0xfe80 << 112 | u128::from(self.ip.to_bits() as u64)),
            ..self
        }
    }

    /// The group that hears solicitations for it.
    pub fn group(self) -> Self {
        let [.., a, b, c] = self.ip.octets();
        let ip = Ipv6Addr::from([0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0xff, a, b, c]);
        Self { mac: [0x33, 0x33, 0xff, a, b, c], ip }
    }

    pub fn sends(self, to: Self, protocol: u8, payload: &[u8]) -> Vec<u8> {
        let [high, low] = (payload.len() as u16).to_be_bytes();
        let header = [0x86, 0xdd, 0x60, 0, 0, 0, high, low, protocol, 255];
        [&to.mac[..], &self.mac, &header, &self.ip.octets(), &to.ip.octets(), payload].concat()
    }

    pub fn sends_udp(self, to: Self, ports: [u16; 2], payload: &[u8]) -> Vec<u8> {
        let header = [ports[0], ports[1], 8 + payload.len() as u16, 0].map(u16::to_be_bytes);
        self.sends(to, 17, &[&header.concat(), payload].concat())
    }

    /// `body` is what follows the checksum, and has an even length.
    pub fn sends_icmp(self, to: Self, kind: u8, body: &[u8]) -> Vec<u8> {
        let length = (4 + body.len() as u16).to_be_bytes();
        let summed = [&self.ip.octets()[..], &to.ip.octets(), &length, &[0, 58, kind, 0], body];
        let word = |pair: &[u8]| u32::from(u16::from_be_bytes([pair[0], pair[1]]));
        let sum: u32 = summed.concat().chunks(2).map(word).sum();
        let checksum = !((sum % 0xffff) as u16);
        self.sends(to, 58, &[&[kind, 0][..], &checksum.to_be_bytes(), body].concat())
    }

    pub fn asks_for(self, target: Self) -> Vec<u8> {
        let body = [&[0; 4][..], &target.ip.octets(), &[1, 1], &self.mac].concat();
        self.sends_icmp(target.group(), 135, &body)
    }

    pub fn probes(self) -> Vec<u8> {
        self.at("::").sends_icmp(self.group(), 135, &[&[0; 4][..], &self.ip.octets()].concat())
    }

    pub fn advertises_to(self, to: Self, flags: u8) -> Vec<u8> {
        let body = [&[flags, 0, 0, 0][..], &self.ip.octets(), &[2, 1], &self.mac].concat();
        self.sends_icmp(to, 136, &body)
    }

    pub fn announces(self) -> Vec<u8> {
        self.advertises_to(ALL_NODES, OVERRIDE)
    }

    /// A router advertisement for this node's /64, with the node as its name server.
    pub fn offers_a_route(self) -> Vec<u8> {
        let header = [64, 0x48, 7, 8, 0, 0, 0, 0, 0, 0, 0, 0];
        let prefix = [3, 4, 64, 0xc0, 0, 1, 0x51, 0x80, 0, 0, 0x38, 0x40, 0, 0, 0, 0];
        let body = [
            &header[..],
            &[1, 1],
            &self.mac,
            &prefix,
            &self.ip.octets()[..8],
            &[0; 8],
            &[25, 3, 0, 0, 0, 0, 2, 0x58],
            &self.ip.octets(),
        ];
        self.link_local().sends_icmp(ALL_NODES, 134, &body.concat())
    }
}

/// Puts an extension header of the least length first. As a fragment, it is the first of several.
pub fn behind(header: u8, mut frame: Vec<u8>) -> Vec<u8> {
    let next = std::mem::replace(&mut frame[20], header);
    let bytes = match header {
        FRAGMENT => vec![next, 0, 0, 1, 0, 0, 0, 7],
        AUTHENTICATION => [&[next, 4][..], &[0; 22]].concat(),
        _ => vec![next, 0, 1, 4, 0, 0, 0, 0],
    };
    frame.splice(54..54, bytes);
    let length = (frame.len() as u16 - 54).to_be_bytes();
    frame[18..20].copy_from_slice(&length);
    frame
}
