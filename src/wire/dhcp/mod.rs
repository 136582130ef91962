//! DHCP messages: who asks for an address, who is given one, by whom and on what terms.

mod options;
mod terms;

use std::hash::BuildHasher;
use std::net::Ipv4Addr;
use std::time::Duration;

use foldhash::fast::FixedState;
use ipnet::{IpNet, Ipv4Net};
use pnet::packet::dhcp::{DhcpHardwareTypes, DhcpOperations, DhcpPacket, MutableDhcpPacket};

use super::compose::SIGNATURE;
use super::{Delivery, Envelope};
use crate::model::{Ip, Mac, Terms};
use crate::util::text;
use options::Options;

const DISCOVER: u8 = 1;
const OFFER: u8 = 2;
const REQUEST: u8 = 3;
const DECLINE: u8 = 4;
const ACK: u8 = 5;
const NAK: u8 = 6;
const RELEASE: u8 = 7;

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
    /// `None` in a server's message, and in DHCPv6.
    pub sender: Option<Sender>,
    /// The message only passes through, between a server and a client of another segment.
    pub is_elsewhere: bool,
}

/// What a client's message shows of who sent it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sender {
    /// The Ethernet source. It is not the client's if an extender asks in its name.
    pub card: Option<Mac>,
    /// It says that it is arpscope, which looks for servers and wants no lease.
    pub is_survey: bool,
    /// A digest of the identifier by which the server knows the client.
    pub client_id: Option<u64>,
    /// `None` if it does not list the options that it wants, as nearly every real client does.
    pub wants_gateway: Option<bool>,
}

/// The server that a message comes from, or that a client's request names.
#[derive(Clone, Debug, PartialEq)]
pub struct Server {
    pub id: Ip,
    /// The server's own, or its relay's.
    pub card: Option<Mac>,
    pub is_relayed: bool,
    /// `None` in a client's request, and in a refusal.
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
    /// The client has no lease, and looks for a server.
    Discovered,
    Offered(Ip),
    Requested(Ip),
    /// The server refuses the client's last request.
    Refused,
    /// The client found the address in use.
    Declined(Ip),
    Released(Ip),
    /// Anything else, of which only the name matters.
    Other,
}

impl Dhcp {
    pub fn new(client: Mac, action: Action) -> Self {
        Self { client, name: None, action, server: None, sender: None, is_elsewhere: false }
    }
}

/// `to_client` says whether it goes to the clients' port.
pub fn parse(
    message: &[u8],
    to_client: bool,
    source: Ipv4Addr,
    envelope: &Envelope<'_>,
) -> Option<Dhcp> {
    let options = Options::of(message)?;
    let header = DhcpPacket::new(message).filter(|header| header.get_hlen() == 6)?;
    let kind = options.message_type()?;
    let dhcp = match kind {
        OFFER | ACK | NAK => from_server(kind, &header, &options, source, envelope),
        _ => from_client(kind, &header, &options, message.ends_with(SIGNATURE), envelope),
    };
    let name = options.get(options::HOST_NAME).and_then(|name| text::name(&name));
    Some(Dhcp {
        name: name.or_else(|| qualified_name(&options.get(options::QUALIFIED_NAME)?)),
        is_elsewhere: dhcp.is_elsewhere || to_client != matches!(kind, OFFER | ACK | NAK),
        ..dhcp
    })
}

fn from_server(
    kind: u8,
    header: &DhcpPacket<'_>,
    options: &Options<'_>,
    source: Ipv4Addr,
    envelope: &Envelope<'_>,
) -> Dhcp {
    // A boot server may repeat the address that another has leased, with none of a lease's terms.
    let is_lease =
        [options::LEASE_TIME, options::NETMASK].iter().any(|code| options.get(*code).is_some());
    let leased = Some(header.get_yiaddr()).filter(|ip| is_lease && !ip.is_unspecified());
    // The answer to a DHCPINFORM is about the address that the client has.
    let informed = Some(header.get_ciaddr()).filter(|ip| kind == ACK && !ip.is_unspecified());
    let with_mask = |ip| Ipv4Net::with_netmask(ip, options.address(options::NETMASK)?).ok();
    let subnet = leased.or(informed).and_then(with_mask).map(|subnet| subnet.trunc());
    let seconds = options.get(options::LEASE_TIME).and_then(|bytes| bytes.first_chunk().copied());
    let lifetime = seconds.map(|seconds| Duration::from_secs(u32::from_be_bytes(seconds).into()));

    // Without a netmask, dhclient reaches nobody but itself.
    let reach = subnet.or(leased.map(Ipv4Net::from));
    let given = leased.or(informed).map_or_else(Vec::new, |_| terms::of(options, reach));
    let lasting = lifetime.unwrap_or_default().max(SHORTEST_TERM);
    let items = given.into_iter().map(|term| (term, lasting)).collect();
    let id = options.address(options::SERVER_ID).unwrap_or(source);
    let is_remote = subnet.is_some_and(|subnet| subnet.prefix_len() < 32 && !subnet.contains(&id));
    let server = Server {
        id: id.into(),
        card: envelope.source.and_then(Mac::new),
        is_relayed: is_remote || !header.get_giaddr().is_unspecified(),
        terms: (kind != NAK).then(|| Terms { items, ..Terms::default() }),
    };
    let action = match (kind, leased) {
        (ACK, Some(ip)) => Action::Leased {
            ip: ip.into(),
            subnet: subnet.map(IpNet::V4),
            routers: terms::routers(options).into_iter().take(MAX_ROUTERS).collect(),
            lifetime,
        },
        (OFFER, Some(ip)) => Action::Offered(ip.into()),
        (NAK, _) => Action::Refused,
        _ => Action::Other,
    };
    let is_from_neighbour = subnet.is_some_and(|subnet| subnet.contains(&source));
    Dhcp {
        server: Some(server),
        is_elsewhere: !is_from_neighbour && !is_last_hop(header, envelope),
        ..Dhcp::new(header.get_chaddr().into(), action)
    }
}

fn from_client(
    kind: u8,
    header: &DhcpPacket<'_>,
    options: &Options<'_>,
    is_survey: bool,
    envelope: &Envelope<'_>,
) -> Dhcp {
    let (client, card) = (header.get_chaddr().into(), envelope.source.and_then(Mac::new));
    let wanted = options.address(options::REQUESTED_ADDRESS).map(Ip::from);
    let action = match kind {
        DISCOVER => Action::Discovered,
        REQUEST => wanted.map_or(Action::Other, Action::Requested),
        DECLINE => wanted.map_or(Action::Other, Action::Declined),
        RELEASE => Action::Released(header.get_ciaddr().into()),
        _ => Action::Other,
    };
    let chosen =
        options.address(options::SERVER_ID).filter(|id| kind == REQUEST && !id.is_unspecified());
    let server =
        chosen.map(|id| Server { id: id.into(), card: None, is_relayed: false, terms: None });
    let sender = Sender {
        card,
        is_survey,
        client_id: options.get(options::CLIENT_ID).map(|id| FixedState::default().hash_one(id)),
        wants_gateway: options.get(options::WISH_LIST).map(|list| list.contains(&options::ROUTERS)),
    };
    // A client that has a lease sends straight to its server, through any routers between.
    let is_routed = !header.get_ciaddr().is_unspecified()
        && envelope.delivery != Delivery::Everyone
        && card.is_some_and(|card| card != client);
    Dhcp {
        server,
        sender: Some(sender),
        is_elsewhere: is_routed || !header.get_giaddr().is_unspecified(),
        ..Dhcp::new(client, action)
    }
}

/// A DHCPDISCOVER that only looks for servers. It asks for its answers by broadcast, and ends with
/// the signature.
pub fn survey(card: [u8; 6], transaction: u32) -> Vec<u8> {
    /// Relays drop a message that is shorter than BOOTP's (RFC 1542, 2.1).
    const LENGTH: usize = 300;
    const BROADCAST: u16 = 0x8000;
    let mut message = vec![0; options::COOKIE_OFFSET];
    if let Some(mut header) = MutableDhcpPacket::new(&mut message) {
        header.set_op(DhcpOperations::Request);
        header.set_htype(DhcpHardwareTypes::Ethernet);
        header.set_hlen(6);
        header.set_xid(transaction);
        header.set_flags(BROADCAST);
        header.set_chaddr(card.into());
    }
    message.extend(options::of_a_survey(DISCOVER));
    message.resize(LENGTH - SIGNATURE.len(), 0);
    [&message, SIGNATURE].concat()
}

/// The message's type, by its name in RFC 2132, 9.6.
pub fn message_name(message: &[u8]) -> Option<&'static str> {
    const NAMES: [&str; 8] =
        ["discover", "offer", "request", "decline", "ack", "nak", "release", "inform"];
    NAMES.get(usize::from(Options::of(message)?.message_type()?).checked_sub(1)?).copied()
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
