//! The DHCP messages that say who was given an address, by whom and on what terms, and what a host
//! calls itself.

use std::net::Ipv4Addr;
use std::time::Duration;

use ipnet::{IpNet, Ipv4Net};
use pnet::packet::dhcp::DhcpPacket;

use super::{Delivery, Envelope};
use crate::model::{Ip, Mac, Term, Terms};
use crate::util::text;

const COOKIE_OFFSET: usize = 236;
const COOKIE: [u8; 4] = [99, 130, 83, 99];
const ROUTERS: u8 = 3;
const MAX_ROUTERS: usize = 4;
/// The most name servers and routes that are read of one message.
pub(super) const MAX_LISTED: usize = 16;
/// A server's terms are remembered for at least this long, however short its leases are.
pub(super) const SHORTEST_TERM: Duration = Duration::from_hours(1);

#[derive(Clone, Debug, PartialEq)]
pub struct Dhcp {
    pub client: Mac,
    pub name: Option<String>,
    pub action: Action,
    pub server: Option<Server>,
}

/// The server that a message comes from, or that a client's request names.
#[derive(Clone, Debug, PartialEq)]
pub struct Server {
    pub id: Ip,
    /// The server's own, or its relay's.
    pub card: Option<Mac>,
    pub is_relayed: bool,
    /// `None` in a client's request.
    pub terms: Option<Terms>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Leased {
        ip: Ip,
        subnet: Option<IpNet>,
        routers: Vec<Ip>,
        lifetime: Option<Duration>,
    },
    Offered(Ip),
    Requested(Ip),
    /// The client found the address in use.
    Declined(Ip),
    Released(Ip),
    /// Anything else, of which only the name matters.
    Other,
}

/// `to_client` is false between a server and a relay, whose leases belong to another segment.
pub fn parse(
    message: &[u8],
    to_client: bool,
    source: Ipv4Addr,
    envelope: &Envelope<'_>,
) -> Option<Dhcp> {
    const OFFER: u8 = 2;
    const REQUEST: u8 = 3;
    const DECLINE: u8 = 4;
    const ACK: u8 = 5;
    const RELEASE: u8 = 7;
    let options = message.get(COOKIE_OFFSET..)?.strip_prefix(&COOKIE)?;
    let header = DhcpPacket::new(message).filter(|header| header.get_hlen() == 6)?;
    let areas = option_areas(message, options);
    let option = |wanted| joined_option(&areas, wanted);
    let address = |bytes: &[u8]| bytes.first_chunk::<4>().copied().map(Ipv4Addr::from);

    let (kind, ip) = (*option(53)?.first()?, header.get_yiaddr());
    let wanted = || address(&option(50)?).map(Ip::from);
    let mask = option(1).and_then(|mask| address(&mask)).filter(|_| !ip.is_unspecified());
    let subnet =
        mask.and_then(|mask| Ipv4Net::with_netmask(ip, mask).ok()).map(|subnet| subnet.trunc());
    let lifetime = option(51).and_then(|bytes| bytes.first_chunk().copied());
    let lifetime = lifetime.map(|seconds| Duration::from_secs(u32::from_be_bytes(seconds).into()));
    let is_from_neighbour = subnet.is_some_and(|subnet| subnet.contains(&source));
    let is_on_this_segment = to_client && (is_from_neighbour || is_last_hop(&header, envelope));
    let id = option(54).and_then(|id| address(&id));
    let server = match kind {
        OFFER | ACK if is_on_this_segment => {
            let id = id.unwrap_or(source);
            let is_remote =
                subnet.is_some_and(|subnet| subnet.prefix_len() < 32 && !subnet.contains(&id));
            // A boot server's offer, and the answer to a DHCPINFORM, come with no address.
            let given = if ip.is_unspecified() { Vec::new() } else { terms(&areas, subnet) };
            let lasting = lifetime.unwrap_or_default().max(SHORTEST_TERM);
            let items = given.into_iter().map(|term| (term, lasting)).collect();
            Some(Server {
                id: id.into(),
                card: envelope.source.and_then(Mac::new),
                is_relayed: is_remote || !header.get_giaddr().is_unspecified(),
                terms: Some(Terms { items, ..Terms::default() }),
            })
        }
        REQUEST if header.get_giaddr().is_unspecified() => {
            id.map(|id| Server { id: id.into(), card: None, is_relayed: false, terms: None })
        }
        _ => None,
    };
    let action = match kind {
        ACK if is_on_this_segment && !ip.is_unspecified() => Action::Leased {
            ip: ip.into(),
            subnet: subnet.map(IpNet::V4),
            routers: addresses(&areas, ROUTERS).into_iter().take(MAX_ROUTERS).collect(),
            lifetime,
        },
        OFFER if to_client => Action::Offered(ip.into()),
        REQUEST => wanted().map_or(Action::Other, Action::Requested),
        DECLINE => wanted().map_or(Action::Other, Action::Declined),
        RELEASE => Action::Released(header.get_ciaddr().into()),
        _ => Action::Other,
    };
    let name =
        option(12).and_then(|name| text::name(&name)).or_else(|| qualified_name(&option(81)?));
    Some(Dhcp { client: header.get_chaddr().into(), name, action, server })
}

/// The message's type, by its name in RFC 2132, 9.6.
pub fn message_name(message: &[u8]) -> Option<&'static str> {
    const NAMES: [&str; 8] =
        ["discover", "offer", "request", "decline", "ack", "nak", "release", "inform"];
    let options = message.get(COOKIE_OFFSET..)?.strip_prefix(&COOKIE)?;
    let kind = *joined_option(&option_areas(message, options), 53)?.first()?;
    NAMES.get(usize::from(kind).checked_sub(1)?).copied()
}

fn terms(areas: &[&[u8]], subnet: Option<Ipv4Net>) -> Vec<Term> {
    const NAME_SERVERS: u8 = 6;
    /// RFC 3442's option, and Microsoft's number for the same.
    const CLASSLESS_ROUTES: [u8; 2] = [121, 249];
    let mut terms = Vec::from_iter(subnet.map(|subnet| Term::Prefix(subnet.into())));
    let mut routers = addresses(areas, ROUTERS).into_iter();
    terms.extend(routers.next().map(Term::Gateway));
    terms.extend(routers.map(Term::SpareGateway));
    terms.extend(addresses(areas, NAME_SERVERS).into_iter().map(Term::NameServer));
    for routes in CLASSLESS_ROUTES.into_iter().filter_map(|code| joined_option(areas, code)) {
        terms.extend(wide_next_hops(&routes).take(MAX_LISTED).map(Term::Gateway));
    }
    terms
}

/// The next hops of classless routes that are wide enough to stand in for a default route.
fn wide_next_hops(mut routes: &[u8]) -> impl Iterator<Item = Ip> {
    let next = move || {
        let (length, rest) = routes.split_first()?;
        let (hop, rest) = rest.get(usize::from(length.div_ceil(8))..)?.split_first_chunk::<4>()?;
        routes = rest;
        Some((*length, Ip::from(Ipv4Addr::from(*hop))))
    };
    std::iter::from_fn(next)
        .filter(|(length, hop)| *length < 8 && hop.is_unicast())
        .map(|(_, hop)| hop)
}

fn addresses(areas: &[&[u8]], code: u8) -> Vec<Ip> {
    let bytes = joined_option(areas, code).unwrap_or_default();
    let all = bytes.as_chunks::<4>().0.iter().map(|octets| Ip::from(Ipv4Addr::from(*octets)));
    all.filter(|ip| !ip.is_unspecified()).take(MAX_LISTED).collect()
}

/// Whether a server's answer is on its client's segment. A renewal needs no relay, and is routed
/// across other segments like any packet (RFC 2131, 4.3.2).
fn is_last_hop(header: &DhcpPacket<'_>, envelope: &Envelope<'_>) -> bool {
    match (envelope.delivery, envelope.destination) {
        (Delivery::Everyone, _) => true,
        (_, Some(destination)) => destination == header.get_chaddr().octets(),
        // A cooked capture has no destination, but nothing is routed to a client without an address.
        (_, None) => header.get_ciaddr().is_unspecified(),
    }
}

/// Option 52 lends the fields for a boot file and a server name to more options (RFC 2131, 4.1).
fn option_areas<'a>(message: &'a [u8], options: &'a [u8]) -> [&'a [u8]; 3] {
    let overload = joined_option(&[options], 52).and_then(|value| value.first().copied());
    let lent = |bit: u8, field| match overload {
        Some(fields @ 1..=3) if fields & bit != 0 => message.get(field).unwrap_or_default(),
        _ => &[][..],
    };
    [options, lent(1, 108..COOKIE_OFFSET), lent(2, 44..108)]
}

/// An option that appears several times is one value in parts (RFC 3396).
fn joined_option(areas: &[&[u8]], wanted: u8) -> Option<Vec<u8>> {
    let options = areas.iter().flat_map(|area| each_option(area));
    let mut parts = options.filter(|(code, _)| *code == wanted).map(|(_, part)| part);
    let mut value = parts.next()?.to_vec();
    value.extend(parts.flatten());
    Some(value)
}

fn each_option(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    const PADDING: u8 = 0;
    const END: u8 = 255;
    std::iter::from_fn(move || {
        while let [PADDING, rest @ ..] = bytes {
            bytes = rest;
        }
        let [code, length, rest @ ..] = bytes else { return None };
        let (value, rest) = rest.split_at_checked((*length).into())?;
        bytes = rest;
        (*code != END).then_some((*code, value))
    })
}

/// The host's part of option 81 (RFC 4702), which is plain text or DNS labels.
fn qualified_name(option: &[u8]) -> Option<String> {
    const DNS_ENCODED: u8 = 0x04;
    match option {
        [flags, _, _, length, labels @ ..] if flags & DNS_ENCODED != 0 => {
            text::name(labels.get(..usize::from(*length))?)
        }
        [_, _, _, name @ ..] => text::name(name.split(|byte| *byte == b'.').next()?),
        _ => None,
    }
}
