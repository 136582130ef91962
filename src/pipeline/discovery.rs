//! A Neighbor Discovery message as the rules see it.

use std::net::Ipv6Addr;

use super::claim::ethernet;
use crate::detect::{Audience, Claim, Form, Malformed, ObservationKind, Redirect, RouterAdvert};
use crate::model::{Ip, Mac};
use crate::wire::nd::{self, Fault, Nd, Type};
use crate::wire::{Delivery, Envelope};

const ALL_NODES: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);

/// The claim in a valid message, if it makes one. Without a link layer there is no MAC to claim for.
pub fn claim(message: &Nd<'_>, envelope: &Envelope<'_>) -> Option<Claim> {
    let (flags, is_to_group) = (message.flags(), message.destination.is_multicast());
    let (ip, target, named) = match message.kind {
        Type::NeighborSolicitation => (message.source, message.target()?, message.source_mac()),
        Type::NeighborAdvertisement => {
            let ip = message.target()?;
            (ip, if is_to_group { ip } else { message.destination }, message.target_mac())
        }
        // They ask for no address, so their target is a group.
        Type::RouterSolicitation | Type::RouterAdvertisement
            if !message.source.is_unspecified() =>
        {
            (
                message.source,
                if is_to_group { message.destination } else { ALL_NODES },
                message.source_mac(),
            )
        }
        _ => return None,
    };
    let is_reply = message.kind == Type::NeighborAdvertisement;
    let form = match message.kind {
        // Its options count whether it names a MAC or not.
        Type::RouterAdvertisement => Form::Overrides,
        _ if named.is_none() => Form::Nameless,
        _ if !is_reply => Form::Overrides,
        _ if flags & nd::OVERRIDE == 0 => Form::Yields,
        _ if flags & nd::SOLICITED == 0 && !is_to_group => Form::Volunteered,
        _ => Form::Overrides,
    };
    // Linux takes a message for a group from a frame to its own card, so the link layer decides.
    let audience = match (envelope.delivery, envelope.destination.and_then(ethernet)) {
        (Delivery::Everyone, _) => Audience::Everyone,
        (Delivery::Unknown, _) if is_to_group => Audience::Everyone,
        (_, Some(card)) => Audience::Unicast(card),
        (_, None) => Audience::OneHost,
    };
    // Neither may pass for an IPv4 address, which is kept in this form.
    let (ip, target) = (Ip::from(ip), Ip::from(target));
    if !ip.is_v6() || !target.is_v6() {
        return None;
    }
    let hardware = named.or(envelope.source)?;
    let differs = |source: &[u8; 6]| ethernet(hardware).is_some_and(|named| named != *source);
    Some(Claim {
        ip,
        mac: Mac::new(hardware)?,
        target,
        is_reply,
        audience,
        sent_by: envelope.source.and_then(ethernet).filter(differs),
        form,
        denies_routing: (is_reply && flags & nd::ROUTER == 0)
            || message.router_lifetime() == Some(0),
    })
}

/// What a message says beyond its claim.
pub fn rest(message: &Nd<'_>, envelope: &Envelope<'_>) -> Option<ObservationKind> {
    let (ip, card) = (Ip::from(message.source), envelope.source.and_then(Mac::new));
    match (message.kind, message.fault) {
        (Type::RouterAdvertisement, None | Some(Fault::Fragmented)) => {
            let named = message.source_mac().and_then(Mac::new);
            let mac = named.filter(|mac| mac.is_shared_for(ip)).or(card).or(named)?;
            let (card, is_fragment) = (card.unwrap_or(mac), message.fault.is_some());
            Some(ObservationKind::RouterAdvert(Box::new(RouterAdvert {
                ip,
                mac,
                card,
                terms: message.terms(),
                is_fragment,
            })))
        }
        (_, Some(fault)) => Some(ObservationKind::Malformed(card, Malformed::Nd(fault))),
        (Type::Redirect, None) => Some(ObservationKind::Redirect(Box::new(Redirect {
            ip,
            mac: card?,
            victim: message.destination.into(),
            // A target that is the destination says only that it is on the link.
            is_to_itself: message.target() != message.redirected()
                && (message.target() == Some(message.source)
                    || message.target_mac() == envelope.source),
        }))),
        _ => None,
    }
}
