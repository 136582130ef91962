//! Values to bytes: the few frames that arpscope sends.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use etherparse::PacketBuilder;
use pnet::packet::arp::{ArpHardwareTypes, ArpOperations, MutableArpPacket};
use pnet::packet::ethernet::{EtherType, EtherTypes, MutableEthernetPacket};
use pnet::packet::icmpv6::ndp::{MutableNeighborSolicitPacket, NdpOption, NdpOptionTypes};
use pnet::packet::icmpv6::{Icmpv6Types, MutableIcmpv6Packet, echo_request};
use pnet::packet::ip::IpNextHeaderProtocols;
use pnet::packet::ipv6::MutableIpv6Packet;
use pnet::packet::vlan::MutableVlanPacket;
use pnet::util::MacAddr;

use super::ip::{DHCP_CLIENT_PORT, DHCP_SERVER_PORT};
use super::{dhcp, mdns, nd};
use crate::model::host::SourceAddress;
use crate::model::{Ip, Mac};

/// The last bytes of a command's questions, by which a monitor on the same host knows them.
pub const SIGNATURE: &[u8] = b"arpscope";
pub const USUAL_HOPS: u8 = 64;
const ETHERNET_HEADER: usize = 14;
const VLAN_TAG: usize = 4;
/// Ethernet's shortest frame, without its checksum. Virtual links do not pad.
const SHORTEST_FRAME: usize = 60;
const ARP_LENGTH: usize = 28;
const IPV6_HEADER: usize = 40;
const SOLICITATION_HEADER: usize = 24;
const MAC_OPTION: usize = 8;
const ECHO_HEADER: usize = 8;
const ALL_NODES: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);
const ALL_ROUTERS: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 2);
const MDNS_GROUP: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 251);
const MDNS_IPV6_GROUP: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 0xfb);
const FITS: &str = "the buffer was sized for the packet";

/// "Who has `target`?": an ARP request or a neighbour solicitation, by the target's family.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Question {
    /// Without an address it is a probe, which its receivers learn nothing from (RFC 5227; RFC 4862, 5.4).
    pub from: SourceAddress,
    pub target: Ip,
    /// The one card to ask, instead of everyone.
    pub to: Option<Mac>,
    pub vlan: Option<u16>,
}

impl Question {
    /// The whole Ethernet frame.
    pub fn frame(&self) -> Vec<u8> {
        let to = self.to.and_then(|mac| mac.ethernet()).map(MacAddr::from);
        match self.target.into() {
            IpAddr::V4(target) => {
                let (to, request) = (to.unwrap_or(MacAddr::broadcast()), self.request(target));
                ethernet(self.from, to, self.vlan, EtherTypes::Arp, &request)
            }
            IpAddr::V6(target) => {
                // Hosts discard a probe that goes elsewhere than to the group (RFC 4861, 7.1.1).
                let is_direct = to.is_some() && !ipv6_of(self.from).is_unspecified();
                let destination = if is_direct { target } else { nd::solicited_node(target) };
                let packet = ipv6(self.from, destination, self.solicitation(target));
                let to = to.unwrap_or(group_mac(destination));
                ethernet(self.from, to, self.vlan, EtherTypes::Ipv6, &packet)
            }
        }
    }

    /// The same with the signature in its padding, which every receiver ignores.
    pub fn signed_frame(&self) -> Vec<u8> {
        let mut frame = self.frame();
        if !self.target.is_v6() {
            frame.truncate(SHORTEST_FRAME - SIGNATURE.len());
        }
        frame.extend(SIGNATURE);
        frame
    }

    fn request(&self, target: Ipv4Addr) -> [u8; ARP_LENGTH] {
        let mut bytes = [0; ARP_LENGTH];
        let mut arp = MutableArpPacket::new(&mut bytes).expect(FITS);
        arp.set_hardware_type(ArpHardwareTypes::Ethernet);
        arp.set_protocol_type(EtherTypes::Ipv4);
        arp.set_hw_addr_len(6);
        arp.set_proto_addr_len(4);
        arp.set_operation(ArpOperations::Request);
        arp.set_sender_hw_addr(self.from.mac.into());
        arp.set_sender_proto_addr(self.from.ip.and_then(Ip::v4).unwrap_or(Ipv4Addr::UNSPECIFIED));
        arp.set_target_proto_addr(target);
        bytes
    }

    fn solicitation(&self, target: Ipv6Addr) -> Vec<u8> {
        let is_probe = ipv6_of(self.from).is_unspecified();
        let mut bytes = vec![0; SOLICITATION_HEADER + if is_probe { 0 } else { MAC_OPTION }];
        let mut message = MutableNeighborSolicitPacket::new(&mut bytes).expect(FITS);
        message.set_icmpv6_type(Icmpv6Types::NeighborSolicit);
        message.set_target_addr(target);
        if !is_probe {
            let (option_type, data) = (NdpOptionTypes::SourceLLAddr, self.from.mac.into());
            message.set_options(&[NdpOption { option_type, length: 1, data }]);
        }
        bytes
    }
}

/// An echo request to every IPv6 node of the link. Each answers from an address in the scope of ours.
pub fn echo_to_all_nodes(from: SourceAddress, vlan: Option<u16>, identifier: u16) -> Vec<u8> {
    let packet = ipv6(from, ALL_NODES, ipv6_echo(identifier));
    ethernet(from, group_mac(ALL_NODES), vlan, EtherTypes::Ipv6, &packet)
}

/// A ping for `target`, handed to the card `by`, whatever this host's routes and entries say.
pub fn echo(from: SourceAddress, target: Ip, by: [u8; 6], identifier: u16, hops: u8) -> Vec<u8> {
    let (kind, builder) = match target.into() {
        IpAddr::V4(target) => {
            let source = from.ip.and_then(Ip::v4).unwrap_or(Ipv4Addr::UNSPECIFIED);
            (EtherTypes::Ipv4, PacketBuilder::ipv4(source.octets(), target.octets(), hops))
        }
        IpAddr::V6(target) => {
            (EtherTypes::Ipv6, PacketBuilder::ipv6(ipv6_of(from).octets(), target.octets(), hops))
        }
    };
    let mut packet = Vec::new();
    match target.is_v6() {
        true => builder.icmpv6_echo_request(identifier, 0).write(&mut packet, &[]),
        false => builder.icmpv4_echo_request(identifier, 0).write(&mut packet, &[]),
    }
    .expect(FITS);
    ethernet(from, by.into(), None, kind, &packet)
}

/// "Which DHCP servers are there?" No request follows, so it takes no lease. This host's own client
/// ignores the offers, which are for another `transaction`.
pub fn dhcp_discover(from: SourceAddress, transaction: u32) -> Vec<u8> {
    let builder = PacketBuilder::ipv4([0; 4], [255; 4], USUAL_HOPS);
    let (mut packet, message) = (Vec::new(), dhcp::survey(from.mac, transaction));
    builder.udp(DHCP_CLIENT_PORT, DHCP_SERVER_PORT).write(&mut packet, &message).expect(FITS);
    ethernet(from, MacAddr::broadcast(), None, EtherTypes::Ipv4, &packet)
}

/// "What are these addresses called?" They are of `from`'s family. An asker without an address can
/// be answered only in the group, and Avahi ignores it.
pub fn name_question(from: SourceAddress, vlan: Option<u16>, addresses: &[Ip]) -> Vec<u8> {
    let (to, kind, builder) = match from.ip.map_or(Ipv4Addr::UNSPECIFIED.into(), IpAddr::from) {
        IpAddr::V4(source) => (
            MacAddr(0x01, 0x00, 0x5e, 0, 0, MDNS_GROUP.octets()[3]),
            EtherTypes::Ipv4,
            PacketBuilder::ipv4(source.octets(), MDNS_GROUP.octets(), u8::MAX),
        ),
        IpAddr::V6(source) => (
            group_mac(MDNS_IPV6_GROUP),
            EtherTypes::Ipv6,
            PacketBuilder::ipv6(source.octets(), MDNS_IPV6_GROUP.octets(), u8::MAX),
        ),
    };
    let (port, mut packet) = (from.ip.map_or(mdns::PORT, |_| mdns::ASKING_PORT), Vec::new());
    builder.udp(port, mdns::PORT).write(&mut packet, &mdns::question(addresses)).expect(FITS);
    ethernet(from, to, vlan, kind, &packet)
}

/// "Which IPv6 routers are there?" It has no link-layer option, so it changes no router's entries.
pub fn router_solicitation(from: SourceAddress) -> Vec<u8> {
    let message = vec![Icmpv6Types::RouterSolicit.0, 0, 0, 0, 0, 0, 0, 0];
    let packet = ipv6(from, ALL_ROUTERS, message);
    ethernet(from, group_mac(ALL_ROUTERS), None, EtherTypes::Ipv6, &packet)
}

fn ipv6_echo(identifier: u16) -> Vec<u8> {
    let mut bytes = vec![0; ECHO_HEADER];
    let mut message = echo_request::MutableEchoRequestPacket::new(&mut bytes).expect(FITS);
    message.set_icmpv6_type(Icmpv6Types::EchoRequest);
    message.set_identifier(identifier);
    bytes
}

fn ipv6_of(asker: SourceAddress) -> Ipv6Addr {
    match asker.ip.map(IpAddr::from) {
        Some(IpAddr::V6(ip)) => ip,
        _ => Ipv6Addr::UNSPECIFIED,
    }
}

/// RFC 2464, 7.
fn group_mac(group: Ipv6Addr) -> MacAddr {
    let [.., a, b, c, d] = group.octets();
    MacAddr(0x33, 0x33, a, b, c, d)
}

fn ipv6(from: SourceAddress, destination: Ipv6Addr, mut message: Vec<u8>) -> Vec<u8> {
    let checksum = nd::checksum(ipv6_of(from), destination, &message);
    MutableIcmpv6Packet::new(&mut message).expect(FITS).set_checksum(checksum);
    let mut bytes = vec![0; IPV6_HEADER + message.len()];
    let mut packet = MutableIpv6Packet::new(&mut bytes).expect(FITS);
    packet.set_version(6);
    packet.set_payload_length(message.len() as u16);
    packet.set_next_header(IpNextHeaderProtocols::Icmpv6);
    packet.set_hop_limit(nd::HOP_LIMIT);
    packet.set_source(ipv6_of(from));
    packet.set_destination(destination);
    packet.set_payload(&message);
    bytes
}

fn ethernet(
    from: SourceAddress,
    to: MacAddr,
    vlan: Option<u16>,
    kind: EtherType,
    load: &[u8],
) -> Vec<u8> {
    let mut bytes = vec![0; ETHERNET_HEADER + vlan.map_or(0, |_| VLAN_TAG)];
    let mut header = MutableEthernetPacket::new(&mut bytes).expect(FITS);
    header.set_destination(to);
    header.set_source(from.mac.into());
    header.set_ethertype(vlan.map_or(kind, |_| EtherTypes::Vlan));
    if let Some(id) = vlan {
        let mut tag = MutableVlanPacket::new(&mut bytes[ETHERNET_HEADER..]).expect(FITS);
        tag.set_vlan_identifier(id);
        tag.set_ethertype(kind);
    }
    bytes.extend(load);
    bytes.resize(bytes.len().max(SHORTEST_FRAME), 0);
    bytes
}

#[cfg(test)]
mod tests {
    use pcap_file::DataLink;

    use super::*;
    use crate::wire::arp::{Arp, Role};
    use crate::wire::{Delivery, Envelope, Payload};

    const OURS: [u8; 6] = [2, 0, 0, 0, 0, 1];

    /// Every way to ask for `target`.
    fn questions(own: &str, target: &str) -> Vec<Question> {
        let (target, mut all) = (target.parse().unwrap(), Vec::new());
        for ip in [None, own.parse().ok()] {
            for to in [None, Some([2, 0, 0, 0, 0, 2].into())] {
                let from = SourceAddress { mac: OURS, ip };
                all.extend([None, Some(4094)].map(|vlan| Question { from, target, to, vlan }));
            }
        }
        all
    }

    #[test]
    fn every_question_decodes_to_what_was_asked() {
        let both = [questions("192.0.2.1", "192.0.2.7"), questions("fe80::1", "2001:db8::7")];
        for question in both.concat() {
            let (frame, mut envelope) = (question.frame(), Envelope::new(true, false));
            let is_probe = question.from.ip.is_none();
            match envelope.open(DataLink::ETHERNET, &frame) {
                Payload::Arp(bytes) => {
                    let arp = Arp::parse(bytes).unwrap();
                    assert_eq!(arp.role(), if is_probe { Role::Probe } else { Role::Request });
                    assert_eq!(arp.target_ip(), question.target.v4());
                    assert_eq!(arp.sender_hardware, OURS);
                }
                Payload::Nd(datagram) => {
                    let message = nd::Nd::parse(datagram);
                    assert_eq!(message.fault, None, "{question:?}");
                    assert_eq!(message.target().map(IpAddr::V6), Some(question.target.into()));
                    assert_eq!(message.source_mac(), (!is_probe).then_some(&OURS[..]));
                }
                other => panic!("{question:?} gave {other:?}"),
            }
            assert_eq!(envelope.delivery == Delivery::Unicast, question.to.is_some());
            assert_eq!(envelope.tags.ids(), question.vlan.as_slice());
        }
    }
}
