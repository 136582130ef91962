//! An IPv6 node, and the Neighbor Discovery frames that it sends.

use std::net::Ipv6Addr;

use super::frames::{Host, host};

pub const ROUTER: u8 = 0x80;
pub const SOLICITED: u8 = 0x40;
pub const OVERRIDE: u8 = 0x20;
pub const HIGH: u8 = 0x08;
pub const ALL_NODES: Node =
    Node { mac: [0x33, 0x33, 0, 0, 0, 1], ip: Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1), role: 0 };
pub const HOP_BY_HOP: u8 = 0;
pub const FRAGMENT: u8 = 44;
pub const AUTHENTICATION: u8 = 51;
pub const DESTINATION_OPTIONS: u8 = 60;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node {
    pub mac: [u8; 6],
    pub ip: Ipv6Addr,
    /// `ROUTER`, or nothing.
    pub role: u8,
}

/// What a router advertises. Prefixes are 2001:db8:`number`::/64.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub lifetime: u16,
    pub flags: u8,
    pub prefix: Option<Ipv6Addr>,
    pub name_server: Option<Ipv6Addr>,
    pub route: Option<(Ipv6Addr, u8)>,
}

pub fn in_prefix(number: u16, interface: u64) -> Ipv6Addr {
    Ipv6Addr::from_bits(
        Ipv6Addr::new(0x2001, 0xdb8, number, 0, 0, 0, 0, 0).to_bits() | u128::from(interface),
    )
}

/// 2001:db8::`number`, on the card of `host(number)`.
pub fn node(number: u8) -> Node {
    host(number).link_local().at(in_prefix(0, number.into()))
}

impl Offer {
    pub fn of_prefix(number: u16) -> Self {
        let (prefix, name_server) = (Some(in_prefix(number, 0)), Some(in_prefix(number, 0x53)));
        Self { lifetime: 1800, flags: 0, prefix, name_server, route: None }
    }

    pub const NOTHING: Self =
        Self { lifetime: 0, flags: 0, prefix: None, name_server: None, route: None };
}

impl Host {
    /// At the link-local address that is made from its MAC.
    pub fn link_local(self) -> Node {
        let [a, b, c, d, e, f] = self.mac;
        let ip = [0xfe, 0x80, 0, 0, 0, 0, 0, 0, a ^ 2, b, c, 0xff, 0xfe, d, e, f].into();
        Node { mac: self.mac, ip, role: 0 }
    }
}

impl Node {
    pub fn at(self, ip: Ipv6Addr) -> Self {
        Self { ip, ..self }
    }

    pub fn mac_text(self) -> String {
        self.mac.map(|byte| format!("{byte:02x}")).join(":")
    }

    fn group(ip: Ipv6Addr) -> Self {
        let [.., a, b, c, d] = ip.octets();
        Self { mac: [0x33, 0x33, a, b, c, d], ip, role: 0 }
    }

    fn solicited_group(self) -> Self {
        let groups = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 1, 0xff00, 0).to_bits();
        Self::group(Ipv6Addr::from_bits(groups | self.ip.to_bits() & 0xff_ffff))
    }

    fn option(self, number: u8) -> Vec<u8> {
        [&[number, 1][..], &self.mac].concat()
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

    /// `parts` are the message after its checksum.
    pub fn sends_icmp(self, to: Self, kind: u8, parts: &[&[u8]]) -> Vec<u8> {
        let mut message = [&[kind, 0, 0, 0], &parts.concat()[..]].concat();
        let [high, low] = (message.len() as u16).to_be_bytes();
        let addresses = [self.ip.octets(), to.ip.octets()].concat();
        let summed = [&addresses[..], &[high, low, 0, 58], &message].concat();
        let sum: u32 =
            summed.chunks(2).map(|pair| u32::from(u16::from_be_bytes([pair[0], pair[1]]))).sum();
        let fold = |sum: u32| (sum & 0xffff) + (sum >> 16);
        message[2..4].copy_from_slice(&(!fold(fold(sum)) as u16).to_be_bytes());
        self.sends(to, 58, &message)
    }

    pub fn solicits(self, target: Self) -> Vec<u8> {
        self.sends_icmp(
            target.solicited_group(),
            135,
            &[&[0; 4], &target.ip.octets(), &self.option(1)],
        )
    }

    pub fn polls(self, target: Self) -> Vec<u8> {
        self.sends_icmp(target, 135, &[&[0; 4], &target.ip.octets(), &self.option(1)])
    }

    /// Duplicate address detection for its own address.
    pub fn probes(self) -> Vec<u8> {
        self.at(Ipv6Addr::UNSPECIFIED).sends_icmp(
            self.solicited_group(),
            135,
            &[&[0; 4], &self.ip.octets()],
        )
    }

    pub fn advertises_to(self, to: Self, flags: u8) -> Vec<u8> {
        self.sends_icmp(
            to,
            136,
            &[&[flags | self.role, 0, 0, 0], &self.ip.octets(), &self.option(2)],
        )
    }

    pub fn answers(self, asker: Self) -> Vec<u8> {
        self.advertises_to(asker, SOLICITED | OVERRIDE)
    }

    /// As Linux answers a unicast solicitation: without naming its MAC.
    pub fn confirms(self, asker: Self) -> Vec<u8> {
        self.sends_icmp(asker, 136, &[&[SOLICITED | self.role, 0, 0, 0], &self.ip.octets()])
    }

    pub fn announces(self) -> Vec<u8> {
        self.advertises_to(ALL_NODES, OVERRIDE)
    }

    pub fn offers(self, offer: Offer) -> Vec<u8> {
        const HOUR: [u8; 4] = 3600_u32.to_be_bytes();
        let option = |head: &[&[u8]], ip: Ipv6Addr| [&head.concat()[..], &ip.octets()].concat();
        let options = [
            offer.prefix.map(|prefix| option(&[&[3, 4, 64, 0xc0], &HOUR, &HOUR, &[0; 4]], prefix)),
            offer.name_server.map(|server| option(&[&[25, 3, 0, 0], &HOUR], server)),
            offer.route.map(|(route, length)| option(&[&[24, 3, length, 0], &HOUR], route)),
            Some(self.option(1)),
        ];
        let options: Vec<u8> = options.into_iter().flatten().flatten().collect();
        self.sends_icmp(
            ALL_NODES,
            134,
            &[&[64, offer.flags], &offer.lifetime.to_be_bytes(), &[0; 8], &options],
        )
    }

    pub fn redirects(self, victim: Self, next_hop: Self) -> Vec<u8> {
        let destination = in_prefix(0xffff, 1).octets();
        self.sends_icmp(
            victim,
            137,
            &[&[0; 4], &next_hop.ip.octets(), &destination, &next_hop.option(2)],
        )
    }
}

/// The frame, sent to one card whatever its IPv6 destination.
pub fn delivered_to(card: [u8; 6], mut frame: Vec<u8>) -> Vec<u8> {
    frame[..6].copy_from_slice(&card);
    frame
}

/// The first fragment of `frame`, which is filled by destination options and ends before the message.
pub fn hiding_its_header(frame: Vec<u8>) -> Vec<u8> {
    let mut first = behind(FRAGMENT, behind(DESTINATION_OPTIONS, frame));
    first.truncate(54 + 16);
    first[18..20].copy_from_slice(&[0, 16]);
    first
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
