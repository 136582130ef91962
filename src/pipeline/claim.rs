//! An ARP packet as the rules see it.

use std::net::Ipv4Addr;

use crate::detect::{Audience, Claim, Form};
use crate::model::Mac;
use crate::wire::arp::{self, Arp};
use crate::wire::{Delivery, Envelope, UsualArp};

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

pub fn of_usual(packet: UsualArp) -> Claim {
    let is_to_group = Mac::from(packet.destination).is_multicast();
    Claim {
        ip: packet.sender_ip.into(),
        mac: packet.sender.into(),
        target: packet.target_ip.into(),
        is_reply: packet.is_reply,
        audience: if is_to_group {
            Audience::Everyone
        } else {
            Audience::Unicast(packet.destination)
        },
        sent_by: None,
        form: Form::Overrides,
        denies_routing: false,
    }
}

#[cfg(test)]
mod tests {
    use pcap_file::DataLink;

    use super::*;
    use crate::wire::{Payload, Place};

    fn decode_in_full(frame: &[u8]) -> Option<(Place, Claim)> {
        let mut envelope = Envelope::new(true, false);
        let Payload::Arp(bytes) = envelope.open(DataLink::ETHERNET, frame) else { return None };
        let packet = Arp::parse(bytes).ok()?;
        let mac = Mac::new(packet.sender_hardware)?;
        Some((envelope.place, of(&packet, &envelope, mac, parties(&packet)?)))
    }

    /// A request to everyone, and a reply to one host.
    fn usual_frames(tag: &[u8]) -> [Vec<u8>; 2] {
        let (sender, other) = ([2, 0, 0, 0, 0, 1], [2, 0, 0, 0, 0, 2]);
        [([0xff; 6], 1), (other, 2)].map(|(to, opcode)| {
            let header = [8, 6, 0, 1, 8, 0, 6, 4, 0, opcode];
            [&to, &sender, tag, &header, &sender, &[192, 0, 2, 1], &other, &[192, 0, 2, 2]].concat()
        })
    }

    #[test]
    fn the_short_cut_agrees_with_the_decoders_whatever_byte_changes_or_is_missing() {
        let tags: [&[u8]; 3] = [&[], &[0x81, 0, 0xa0, 20], &[0x81, 0, 0xa0, 0]];
        for usual in tags.into_iter().flat_map(usual_frames) {
            assert!(UsualArp::read(&usual).is_some());
            for position in 0..usual.len() {
                assert!(UsualArp::read(&usual[..position]).is_none());
                for byte in 0..=u8::MAX {
                    let mut frame = usual.clone();
                    frame[position] = byte;
                    let Some(packet) = UsualArp::read(&frame) else { continue };
                    assert_eq!(Some((packet.place(), of_usual(packet))), decode_in_full(&frame));
                }
            }
        }
    }
}
