//! Composing frames and capture files.

use std::net::Ipv4Addr;

pub const BROADCAST: [u8; 6] = [0xff; 6];
pub const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];
/// 2026-03-01T08:00:00Z
pub const START: u32 = 1_772_352_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Host {
    pub mac: [u8; 6],
    pub ip: Ipv4Addr,
}

/// 192.0.2.`number`, with a MAC that ends in the same number.
pub const fn host(number: u8) -> Host {
    Host { mac: [0x00, 0x1b, 0x21, 0, 0, number], ip: Ipv4Addr::new(192, 0, 2, number) }
}

/// One of many, in 10.0.0.0/8.
pub fn stranger(number: u32) -> Host {
    let [_, a, b, c] = number.to_be_bytes();
    Host { mac: [0x02, 0x99, 0, a, b, c], ip: Ipv4Addr::new(10, a, b, c) }
}

impl Host {
    pub fn posing_as(self, other: Self) -> Self {
        Self { ip: other.ip, ..self }
    }

    pub fn mac_text(self) -> String {
        self.mac.map(|byte| format!("{byte:02x}")).join(":")
    }

    fn arp(self, opcode: u8, to: [u8; 6], target: Self) -> Vec<u8> {
        let header = [0x08, 0x06, 0, 1, 0x08, 0, 6, 4, 0, opcode];
        [
            &to[..],
            &self.mac,
            &header,
            &self.mac,
            &self.ip.octets(),
            &target.mac,
            &target.ip.octets(),
        ]
        .concat()
    }

    pub fn asks_for(self, target: Self) -> Vec<u8> {
        self.arp(1, BROADCAST, Self { mac: [0; 6], ..target })
    }

    pub fn polls(self, target: Self) -> Vec<u8> {
        self.arp(1, target.mac, Self { mac: [0; 6], ..target })
    }

    pub fn replies_to(self, target: Self) -> Vec<u8> {
        self.arp(2, target.mac, target)
    }

    pub fn announces(self) -> Vec<u8> {
        self.asks_for(self)
    }

    pub fn announces_by_reply(self) -> Vec<u8> {
        self.arp(2, BROADCAST, self)
    }

    /// An IPv4 packet, sent to `next_hop`'s MAC.
    pub fn sends(self, next_hop: [u8; 6], to: Ipv4Addr, protocol: u8, payload: &[u8]) -> Vec<u8> {
        let length = (20 + payload.len() as u16).to_be_bytes();
        let header = [0x08, 0, 0x45, 0, length[0], length[1], 0, 0, 0, 0, 64, protocol, 0, 0];
        [&next_hop[..], &self.mac, &header, &self.ip.octets(), &to.octets(), payload].concat()
    }

    pub fn sends_udp(self, to: Self, ports: [u16; 2], payload: &[u8]) -> Vec<u8> {
        let header =
            [ports[0], ports[1], 8 + payload.len() as u16, 0].map(u16::to_be_bytes).concat();
        self.sends(to.mac, to.ip, 17, &[&header, payload].concat())
    }

    /// An mDNS response that says that `name`.local has `holder`'s address.
    pub fn tells_name(self, holder: Self, name: &[u8]) -> Vec<u8> {
        let group = Self { mac: [1, 0, 0x5e, 0, 0, 251], ip: Ipv4Addr::new(224, 0, 0, 251) };
        let header = [0, 0, 0x84, 0, 0, 0, 0, 1, 0, 0, 0, 0, name.len() as u8];
        let record = b"\x05local\0\0\x01\x80\x01\0\0\0\x78\0\x04";
        self.sends_udp(group, [5353, 5353], &[&header, name, record, &holder.ip.octets()].concat())
    }

    /// A DHCP acknowledgement for a /24 whose router is this host.
    pub fn leases(self, client: Self, name: &[u8]) -> Vec<u8> {
        let mut message = vec![0; 236];
        message[..3].copy_from_slice(&[2, 1, 6]);
        message[16..20].copy_from_slice(&client.ip.octets());
        message[28..34].copy_from_slice(&client.mac);
        let options = [99, 130, 83, 99, 53, 1, 5, 1, 4, 255, 255, 255, 0, 3, 4];
        message.extend(
            [&options[..], &self.ip.octets(), &[12, name.len() as u8], name, &[255]].concat(),
        );
        self.sends_udp(client, [67, 68], &message)
    }

    /// A server's `OFFER` or `ACK` of `client`'s address in a /24, to everyone.
    pub fn serves(self, kind: u8, client: Self, gateway: Self, name_server: Self) -> Vec<u8> {
        let options = [
            (1, [255, 255, 255, 0]),
            (3, gateway.ip.octets()),
            (6, name_server.ip.octets()),
            (54, self.ip.octets()),
        ];
        self.sends_udp(EVERYONE, [67, 68], &dhcp(kind, client, client.ip, &options))
    }

    /// A client's request for its address, which names the server that it has chosen.
    pub fn chooses(self, server: Self) -> Vec<u8> {
        let message = dhcp(
            3,
            self,
            Ipv4Addr::UNSPECIFIED,
            &[(50, self.ip.octets()), (54, server.ip.octets())],
        );
        Self { ip: Ipv4Addr::UNSPECIFIED, ..self }.sends_udp(EVERYONE, [68, 67], &message)
    }

    pub fn advertises(self, address: Ipv4Addr) -> Vec<u8> {
        let message = [&[0x21, 7, 100, 1, 0, 1, 0, 0][..], &address.octets(), &[0; 8]].concat();
        self.sends([1, 0, 0x5e, 0, 0, 18], Ipv4Addr::new(224, 0, 0, 18), 112, &message)
    }
}

pub const OFFER: u8 = 2;
pub const ACK: u8 = 5;
pub const EVERYONE: Host = Host { mac: BROADCAST, ip: Ipv4Addr::BROADCAST };

pub fn dhcp(kind: u8, client: Host, offered: Ipv4Addr, options: &[(u8, [u8; 4])]) -> Vec<u8> {
    let mut message = vec![0; 236];
    message[..3].copy_from_slice(&[if matches!(kind, OFFER | ACK) { 2 } else { 1 }, 1, 6]);
    message[16..20].copy_from_slice(&offered.octets());
    message[28..34].copy_from_slice(&client.mac);
    message.extend([99, 130, 83, 99, 53, 1, kind]);
    options.iter().for_each(|(code, value)| message.extend([*code, 4].iter().chain(value)));
    [message, vec![255]].concat()
}

pub fn sent_by(sender: Host, mut frame: Vec<u8>) -> Vec<u8> {
    frame[6..12].copy_from_slice(&sender.mac);
    frame
}

pub fn tagged(tag_type: u16, vlan: u16, mut frame: Vec<u8>) -> Vec<u8> {
    frame.splice(12..12, [tag_type, vlan].map(u16::to_be_bytes).concat());
    frame
}

pub fn in_vxlan(network: u32, frame: &[u8]) -> Vec<u8> {
    host(201).sends_udp(
        host(202),
        [50_000, 4789],
        &[&[8, 0, 0, 0][..], &(network << 8).to_be_bytes(), frame].concat(),
    )
}

/// Frames with their times, in seconds from `START`.
pub type Timeline = Vec<(f64, Vec<u8>)>;

pub fn pcap(frames: &[(f64, Vec<u8>)]) -> Vec<u8> {
    pcap_of_link(1, frames)
}

pub fn pcap_of_link(link: u32, frames: &[(f64, Vec<u8>)]) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, link].map(u32::to_le_bytes).concat();
    for (time, frame) in frames {
        let micros = (time * 1e6).round() as u64;
        let length = frame.len() as u32;
        file.extend(
            [START + (micros / 1_000_000) as u32, (micros % 1_000_000) as u32, length, length]
                .map(u32::to_le_bytes)
                .concat(),
        );
        file.extend(frame);
    }
    file
}

/// A capture with a frame each second.
pub fn pcap_of(frames: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    pcap(&(0..).map(f64::from).zip(frames).collect::<Vec<_>>())
}

/// An Ethernet frame as a station sends it to its access point, in an 802.11 QoS data frame.
pub fn on_wifi(frame: &[u8]) -> Vec<u8> {
    let header = [&[0x88, 1, 0, 0], &host(250).mac[..], &frame[6..12], &frame[..6], &[0; 4]];
    [&header.concat(), &SNAP[..], &frame[12..]].concat()
}

pub fn with_radiotap(flags: u8, frame: &[u8]) -> Vec<u8> {
    [&[0, 0, 9, 0, 2, 0, 0, 0, flags], frame].concat()
}

/// `header` begins with GRE's flags.
pub fn in_gre(header: &[u8], frame: &[u8]) -> Vec<u8> {
    host(201).sends(host(202).mac, host(202).ip, 47, &[header, frame].concat())
}
