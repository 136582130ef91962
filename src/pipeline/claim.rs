//! An ARP packet as the rules see it.

use std::net::Ipv4Addr;

use crate::detect::{Audience, Claim, Form, Seen, UsualClaim};
use crate::model::Mac;
use crate::wire::arp::{self, Arp};
use crate::wire::{Delivery, Envelope, UsualArp};

#[inline]
pub fn ethernet(address: &[u8]) -> Option<[u8; 6]> {
    address.try_into().ok()
}

/// The sender's and the target's address, if the packet is a request or reply for IPv4.
#[inline]
pub fn parties(packet: &Arp<'_>) -> Option<(Ipv4Addr, Ipv4Addr)> {
    let is_claim =
        packet.protocol_type == arp::IPV4 && matches!(packet.opcode, arp::REQUEST | arp::REPLY);
    packet.sender_ip().zip(packet.target_ip()).filter(|_| is_claim)
}

#[inline(always)]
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
        (_, Some(card)) => Audience::Card(card),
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

#[inline(always)]
pub fn of_usual(packet: UsualArp<'_>, Seen { segment, time, frame }: Seen) -> UsualClaim {
    UsualClaim {
        time,
        frame,
        segment,
        ip: packet.sender_ip(),
        target: packet.target_ip(),
        card: packet.source(),
        destination: packet.destination(),
        is_reply: packet.is_reply(),
    }
}

#[cfg(test)]
mod tests {
    use pcap_file::DataLink;

    use super::*;
    use crate::model::{SegmentId, Time};
    use crate::wire::Payload;

    #[test]
    fn the_short_cut_gives_the_claim_that_the_general_decoders_give() {
        let (card, header) = ([2, 0, 0, 0, 0, 1], [8, 6, 0, 1, 8, 0, 6, 4, 0, 1]);
        let request =
            [&[255; 6][..], &card, &header, &card, &[10, 0, 0, 1], &[0; 6], &[10, 0, 0, 2]];
        let at = Seen { segment: SegmentId(0), time: Time(0), frame: 1 };
        let mut taken = 0;
        for (position, value) in (0..42).flat_map(|at| (0..=255).map(move |value| (at, value))) {
            let mut frame = request.concat();
            frame[position] = value;
            let Some(usual) = UsualArp::recognise(DataLink::ETHERNET, &frame) else { continue };
            let mut envelope = Envelope::default();
            let Payload::Arp(bytes) = envelope.open(DataLink::ETHERNET, &frame) else { panic!() };
            let packet = Arp::parse(bytes).unwrap();
            let mac = Mac::new(packet.sender_hardware).unwrap();
            let general = of(&packet, &envelope, mac, parties(&packet).unwrap());
            assert_eq!(format!("{:?}", of_usual(usual, at).claim()), format!("{general:?}"));
            assert!(envelope.place.is_plain());
            taken += 1;
        }
        assert_eq!(taken, 20 * 256 + 12 + 9 + 2);
    }
}
