//! ARP and Neighbor Discovery in the same few terms.

use std::net::{IpAddr, Ipv6Addr};

use crate::model::{Ip, Mac};
use crate::wire::arp::{self, Arp};
use crate::wire::nd::{Nd, Type};
use crate::wire::{Envelope, Payload};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Heard {
    pub mac: Mac,
    /// The address that it says is at `mac`. A probe has none.
    pub claims: Option<Ip>,
    pub asks_for: Option<Ip>,
    /// It is a reply, or announces its address as a host does to defend it.
    pub may_answer: bool,
    /// It is a reply to an asker that has an address, and not to a probe.
    pub answers_request: bool,
    /// The one card that it was sent to.
    pub receiver: Option<Mac>,
}

impl Heard {
    pub fn in_frame(envelope: &Envelope<'_>, payload: Payload<'_>) -> Option<Self> {
        let receiver = envelope.destination.and_then(Mac::new).filter(|mac| !mac.is_multicast());
        match payload {
            Payload::Arp(bytes) => Self::in_arp(&Arp::parse(bytes).ok()?, receiver),
            Payload::Nd(datagram) => Self::in_nd(&Nd::parse(datagram), envelope.source, receiver),
            _ => None,
        }
    }

    fn in_arp(packet: &Arp<'_>, receiver: Option<Mac>) -> Option<Self> {
        let (sender, target) = (packet.sender_ip()?, packet.target_ip()?);
        let asks = packet.opcode == arp::REQUEST && sender != target;
        let heard = Self {
            mac: Mac::new(packet.sender_hardware)?,
            claims: (!sender.is_unspecified()).then_some(sender.into()),
            asks_for: asks.then_some(target.into()),
            may_answer: !asks,
            answers_request: packet.opcode == arp::REPLY
                && !target.is_unspecified()
                && target != sender,
            receiver,
        };
        let is_resolution = matches!(packet.opcode, arp::REQUEST | arp::REPLY);
        (packet.protocol_type == arp::IPV4 && is_resolution).then_some(heard)
    }

    fn in_nd(message: &Nd<'_>, source: Option<&[u8]>, receiver: Option<Mac>) -> Option<Self> {
        // An address such as ::ffff:192.0.2.1 must not pass for IPv4.
        let ip = |ip: Ipv6Addr| Some(Ip::from(IpAddr::V6(ip))).filter(|ip| ip.v4().is_none());
        let (mac, claims) = match message.kind {
            Type::NeighborAdvertisement | Type::Redirect => {
                (message.target_mac(), Some(ip(message.target()?)?))
            }
            _ if message.source.is_unspecified() => (source, None),
            _ => (message.source_mac(), Some(ip(message.source)?)),
        };
        let asks = message.kind == Type::NeighborSolicitation;
        let heard = Self {
            mac: Mac::new(mac?)?,
            claims,
            asks_for: message.target().filter(|_| asks).and_then(ip),
            may_answer: message.kind == Type::NeighborAdvertisement,
            answers_request: message.kind == Type::NeighborAdvertisement && receiver.is_some(),
            receiver,
        };
        message.fault.is_none().then_some(heard)
    }
}
