//! The DHCPv6 messages (RFC 8415) that name a host, or give it addresses and name servers.

use std::net::Ipv6Addr;
use std::time::Duration;

use super::Envelope;
use super::dhcp::{Action, Dhcp, MAX_LISTED, SHORTEST_TERM, Server};
use crate::model::{Ip, Mac, Term, Terms};
use crate::util::text;

const SOLICIT: u8 = 1;
const ADVERTISE: u8 = 2;
const REQUEST: u8 = 3;
const RENEW: u8 = 5;
const REBIND: u8 = 6;
const REPLY: u8 = 7;
const RELEASE: u8 = 8;
const DECLINE: u8 = 9;

const SERVER_ID: u16 = 2;
const ASSOCIATION: u16 = 3;
const TEMPORARY_ASSOCIATION: u16 = 4;
const ADDRESS: u16 = 5;
const NAME_SERVERS: u16 = 23;
const CLIENT_NAME: u16 = 39;

/// A message for each address, or one if there is none.
///
/// The client is the card at its end of the frame: its DUID may name any of its cards, or none.
pub fn parse(message: &[u8], source: Ipv6Addr, envelope: &Envelope<'_>) -> Option<Vec<Dhcp>> {
    let [kind, _, _, _, options @ ..] = message else { return None };
    let is_from_server = match *kind {
        ADVERTISE | REPLY => true,
        SOLICIT | REQUEST | RENEW | REBIND | RELEASE | DECLINE => false,
        _ => return None,
    };
    let client = if is_from_server { envelope.destination } else { envelope.source };
    let client = Mac::new(client?).filter(Mac::is_a_card)?;
    let addresses = addresses(options);
    let action = |&(ip, seconds): &(Ip, u32)| match (*kind, seconds) {
        (REPLY, 1..) => Action::Leased {
            ip,
            subnet: None,
            routers: Vec::new(),
            lifetime: Some(Duration::from_secs(seconds.into())),
        },
        (ADVERTISE, _) => Action::Offered(ip),
        (REQUEST, _) => Action::Requested(ip),
        (RELEASE, _) => Action::Released(ip),
        (DECLINE, _) => Action::Declined(ip),
        _ => Action::Other,
    };
    let server = match *kind {
        ADVERTISE | REPLY => Some(Server {
            id: source.into(),
            card: envelope.source.and_then(Mac::new),
            is_relayed: false,
            terms: Some(terms(options, &addresses)),
        }),
        REQUEST => named_server(options),
        _ => None,
    };
    let server = server.filter(|server| server.id.is_v6());
    let name = values(options, CLIENT_NAME).next().and_then(first_label);
    let actions = addresses.iter().map(action).chain(addresses.is_empty().then_some(Action::Other));
    Some(
        actions
            .map(|action| Dhcp {
                name: name.clone(),
                server: server.clone(),
                ..Dhcp::new(client, action)
            })
            .collect(),
    )
}

/// The addresses of every association, each with the seconds for which it is valid.
fn addresses(options: &[u8]) -> Vec<(Ip, u32)> {
    let inside =
        |code, header: usize| values(options, code).filter_map(move |value| value.get(header..));
    let address = |value: &[u8]| {
        let (octets, lifetimes) = value.split_first_chunk::<16>()?;
        let valid = u32::from_be_bytes(*lifetimes.get(4..)?.first_chunk()?);
        Some((Ip::from(Ipv6Addr::from(*octets)), valid)).filter(|(ip, _)| ip.is_v6())
    };
    let associations = inside(ASSOCIATION, 12).chain(inside(TEMPORARY_ASSOCIATION, 4));
    associations
        .flat_map(|inner| values(inner, ADDRESS))
        .filter_map(address)
        .take(MAX_LISTED)
        .collect()
}

fn terms(options: &[u8], addresses: &[(Ip, u32)]) -> Terms {
    let listed = values(options, NAME_SERVERS).flat_map(|value| value.as_chunks::<16>().0);
    let servers =
        listed.take(MAX_LISTED).map(|octets| Term::NameServer(Ipv6Addr::from(*octets).into()));
    let leased = addresses.iter().filter(|(_, seconds)| *seconds > 0);
    let terms = leased.map(|(ip, _)| Term::Prefix(ip.usual_subnet())).chain(servers);
    Terms { items: terms.map(|term| (term, SHORTEST_TERM)).collect(), ..Terms::default() }
}

/// The server whose DUID holds an Ethernet address, at the link-local address made from that.
fn named_server(options: &[u8]) -> Option<Server> {
    let card = match values(options, SERVER_ID).next()? {
        [0, 1, 0, 1, _, _, _, _, card @ ..] | [0, 3, 0, 1, card @ ..] => {
            <[u8; 6]>::try_from(card).ok()?
        }
        _ => return None,
    };
    let [a, b, c, d, e, f] = card;
    let id = Ipv6Addr::from([0xfe, 0x80, 0, 0, 0, 0, 0, 0, a ^ 2, b, c, 0xff, 0xfe, d, e, f]);
    Some(Server { id: id.into(), card: Some(card.into()), is_relayed: false, terms: None })
}

/// The value of each option with the `wanted` code.
fn values(mut options: &[u8], wanted: u16) -> impl Iterator<Item = &[u8]> {
    let next = move || {
        let ([a, b, c, d], rest) = options.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u16::from_be_bytes([*c, *d]).into())?;
        options = rest;
        Some((u16::from_be_bytes([*a, *b]), value))
    };
    std::iter::from_fn(next).filter(move |(code, _)| *code == wanted).map(|(_, value)| value)
}

/// The option holds flags and then DNS labels (RFC 4704).
fn first_label(option: &[u8]) -> Option<String> {
    let [_, length, labels @ ..] = option else { return None };
    text::name(labels.get(..usize::from(*length))?)
}
