//! An IPv6 node, and the Neighbor Discovery frames that it sends.

use std::net::Ipv6Addr;

use super::frames::Host;

pub const ROUTER: u8 = 0x80;
pub const SOLICITED: u8 = 0x40;
pub const OVERRIDE: u8 = 0x20;
pub const HIGH: u8 = 0x08;
const ALL_NODES: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);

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

    /// `parts` are the message after its checksum.
    fn sends(self, to: Self, kind: u8, parts: &[&[u8]]) -> Vec<u8> {
        let mut message = [&[kind, 0, 0, 0], &parts.concat()[..]].concat();
        let [high, low] = (message.len() as u16).to_be_bytes();
        let addresses = [self.ip.octets(), to.ip.octets()].concat();
        let summed = [&addresses[..], &[high, low, 0, 58], &message].concat();
        let sum: u32 =
            summed.chunks(2).map(|pair| u32::from(u16::from_be_bytes([pair[0], pair[1]]))).sum();
        let fold = |sum: u32| (sum & 0xffff) + (sum >> 16);
        message[2..4].copy_from_slice(&(!fold(fold(sum)) as u16).to_be_bytes());
        [
            &to.mac[..],
            &self.mac,
            &[0x86, 0xdd, 0x60, 0, 0, 0, high, low, 58, 255],
            &addresses,
            &message,
        ]
        .concat()
    }

    pub fn solicits(self, target: Self) -> Vec<u8> {
        self.sends(target.solicited_group(), 135, &[&[0; 4], &target.ip.octets(), &self.option(1)])
    }

    pub fn polls(self, target: Self) -> Vec<u8> {
        self.sends(target, 135, &[&[0; 4], &target.ip.octets(), &self.option(1)])
    }

    /// Duplicate address detection for its own address.
    pub fn probes(self) -> Vec<u8> {
        self.at(Ipv6Addr::UNSPECIFIED).sends(
            self.solicited_group(),
            135,
            &[&[0; 4], &self.ip.octets()],
        )
    }

    pub fn advertises_to(self, to: Self, flags: u8) -> Vec<u8> {
        self.sends(to, 136, &[&[flags | self.role, 0, 0, 0], &self.ip.octets(), &self.option(2)])
    }

    pub fn answers(self, asker: Self) -> Vec<u8> {
        self.advertises_to(asker, SOLICITED | OVERRIDE)
    }

    /// As Linux answers a unicast solicitation: without naming its MAC.
    pub fn confirms(self, asker: Self) -> Vec<u8> {
        self.sends(asker, 136, &[&[SOLICITED | self.role, 0, 0, 0], &self.ip.octets()])
    }

    pub fn announces(self) -> Vec<u8> {
        self.advertises_to(Self::group(ALL_NODES), OVERRIDE)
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
        self.sends(
            Self::group(ALL_NODES),
            134,
            &[&[64, offer.flags], &offer.lifetime.to_be_bytes(), &[0; 8], &options],
        )
    }

    pub fn redirects(self, victim: Self, next_hop: Self) -> Vec<u8> {
        let destination = in_prefix(0xffff, 1).octets();
        self.sends(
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

/// The message, in a first fragment.
pub fn fragmented(mut frame: Vec<u8>) -> Vec<u8> {
    frame.splice(54..54, [58, 0, 0, 1, 0, 0, 0, 7]);
    (frame[19], frame[20]) = (frame[19] + 8, 44);
    frame
}
