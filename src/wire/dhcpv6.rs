//! The DHCPv6 messages (RFC 8415) that name a host, or give it an address.

use std::net::Ipv6Addr;

use super::Envelope;
use super::dhcp::{Action, Dhcp};
use crate::model::{Ip, Mac};
use crate::util::text;

const SOLICIT: u8 = 1;
const REQUEST: u8 = 3;
const RENEW: u8 = 5;
const REBIND: u8 = 6;
const REPLY: u8 = 7;
const RELEASE: u8 = 8;
const DECLINE: u8 = 9;

const ASSOCIATION: u16 = 3;
const ADDRESS: u16 = 5;
const CLIENT_NAME: u16 = 39;

/// The client is the card at its end of the frame: its DUID may name any of its cards, or none.
pub fn parse(message: &[u8], envelope: &Envelope<'_>) -> Option<Dhcp> {
    let [kind, _, _, _, options @ ..] = message else { return None };
    let client = if *kind == REPLY { envelope.destination } else { envelope.source };
    let client = Mac::new(client?).filter(Mac::is_a_card)?;
    let action = match (*kind, address(options)) {
        (REPLY, Some((ip, seconds @ 1..))) => Action::Leased {
            ip,
            subnet: None,
            routers: Vec::new(),
            lifetime: Some(std::time::Duration::from_secs(seconds.into())),
        },
        (REQUEST, Some((ip, _))) => Action::Requested(ip),
        (RELEASE, Some((ip, _))) => Action::Released(ip),
        (DECLINE, Some((ip, _))) => Action::Declined(ip),
        (SOLICIT | REQUEST | RENEW | REBIND | REPLY, _) => Action::Other,
        _ => return None,
    };
    Some(Dhcp { client, name: option(options, CLIENT_NAME).and_then(first_label), action })
}

/// The first address of the first association, and the seconds for which it is valid.
fn address(options: &[u8]) -> Option<(Ip, u32)> {
    let inner = option(options, ASSOCIATION)?.get(12..)?;
    let (octets, lifetimes) = option(inner, ADDRESS)?.split_first_chunk::<16>()?;
    let valid = u32::from_be_bytes(*lifetimes.get(4..)?.first_chunk()?);
    Some((Ip::from(Ipv6Addr::from(*octets)), valid)).filter(|(ip, _)| ip.is_v6())
}

fn option(mut options: &[u8], wanted: u16) -> Option<&[u8]> {
    loop {
        let ([a, b, c, d], rest) = options.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u16::from_be_bytes([*c, *d]).into())?;
        if u16::from_be_bytes([*a, *b]) == wanted {
            return Some(value);
        }
        options = rest;
    }
}

/// The option holds flags and then DNS labels (RFC 4704).
fn first_label(option: &[u8]) -> Option<String> {
    let [_, length, labels @ ..] = option else { return None };
    text::name(labels.get(..usize::from(*length))?)
}
