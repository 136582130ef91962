//! An ARP packet as the rules see it.

use std::net::Ipv4Addr;

use crate::detect::{Audience, Claim, Form};
use crate::model::Mac;
use crate::wire::arp::{self, Arp};
use crate::wire::{Delivery, Envelope};

pub fn ethernet(address: &[u8]) -> Option<[u8; 6]> {
    address.try_into().ok()
}

/// The sender's and the target's address, if the packet is a request or reply for IPv4.
pub fn parties(packet: &Arp<'_>) -> Option<(Ipv4Addr, Ipv4Addr)> {
    let is_claim =
        packet.protocol_type == arp::IPV4 && matches!(packet.opcode, arp::REQUEST | arp::REPLY);
    packet.sender_ip().zip(packet.target_ip()).filter(|_| is_claim)
}

pub fn of(
    packet: &Arp<'_>,
    envelope: &Envelope<'_>,
    mac: Mac,
    (ip, target): (Ipv4Addr, Ipv4Addr),
) -> Claim {
    let is_reply = packet.opcode == arp::REPLY;
    let audience = match (envelope.delivery, envelope.destination.and_then(ethernet)) {
        (Delivery::Everyone, _) => Audience::Everyone,
        (Delivery::Unknown, _) if !is_reply || ip == target => Audience::Everyone,
        (_, Some(card)) => Audience::Unicast(card),
        (_, None) => Audience::OneHost,
    };
    let differs =
        |source: &[u8; 6]| ethernet(packet.sender_hardware).is_some_and(|sender| sender != *source);
    Claim {
        ip: ip.into(),
        mac,
        target: target.into(),
        is_reply,
        audience,
        sent_by: envelope.source.and_then(ethernet).filter(differs),
        form: Form::Overrides,
        denies_routing: false,
    }
}
