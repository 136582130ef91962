//! IPv6 Neighbor Discovery (RFC 4861): the five messages and their validity checks.

mod offer;
mod options;

use std::net::Ipv6Addr;

use etherparse::checksum::Sum16BitWords;

pub use options::{NdOption, Options, RawOption};

const IPV6_HEADER: usize = 40;
pub const ICMPV6: u8 = 58;
/// No router has passed on a packet that arrives with this.
pub const HOP_LIMIT: u8 = 255;

/// The flags of a neighbour advertisement.
pub const ROUTER: u8 = 0x80;
pub const SOLICITED: u8 = 0x40;
pub const OVERRIDE: u8 = 0x20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    RouterSolicitation = 133,
    RouterAdvertisement,
    NeighborSolicitation,
    NeighborAdvertisement,
    Redirect,
}

/// Why a host would discard a message (RFC 4861, 6.1, 7.1 and 8.1; RFC 6980).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("it is in a fragment")]
    Fragmented,
    #[error("the capture holds only a part of it")]
    CutShort,
    #[error("it is shorter than its type's header")]
    TooShort,
    #[error("its hop limit is {0}, not 255")]
    HopLimit(u8),
    #[error("its code is {0}, not 0")]
    Code(u8),
    #[error("its checksum is wrong")]
    Checksum,
    #[error("an option has no length, or runs past the end")]
    OptionLength,
    #[error("its source is a multicast address")]
    MulticastSource,
    #[error("its source is not link-local")]
    SourceNotLinkLocal,
    #[error("its target is a multicast address")]
    MulticastTarget,
    #[error("it is marked as solicited, and sent to a group")]
    SolicitedToGroup,
    #[error("it is from ::, and names a MAC or goes elsewhere than to a solicited-node group")]
    BadProbe,
    #[error(
        "it redirects a group, or to a first hop that is neither link-local nor the destination"
    )]
    BadRedirect,
}

/// An IPv6 packet whose ICMPv6 type is one of Neighbor Discovery's, not yet checked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Datagram<'a> {
    packet: &'a [u8],
    /// Where the message begins, behind any extension headers.
    offset: u16,
    kind: Type,
    is_fragment: bool,
}

/// A message, as far as it can be read. Only one without a `fault` may be believed.
#[derive(Clone, Copy, Debug)]
pub struct Nd<'a> {
    pub kind: Type,
    pub source: Ipv6Addr,
    pub destination: Ipv6Addr,
    pub hop_limit: u8,
    /// From the ICMPv6 type to the end of the last option.
    pub message: &'a [u8],
    pub fault: Option<Fault>,
}

impl Type {
    pub fn of(number: u8) -> Option<Self> {
        Some(match number {
            133 => Self::RouterSolicitation,
            134 => Self::RouterAdvertisement,
            135 => Self::NeighborSolicitation,
            136 => Self::NeighborAdvertisement,
            137 => Self::Redirect,
            _ => return None,
        })
    }

    /// Where the options begin.
    pub fn header_length(self) -> usize {
        match self {
            Self::RouterSolicitation => 8,
            Self::RouterAdvertisement => 16,
            Self::NeighborSolicitation | Self::NeighborAdvertisement => 24,
            Self::Redirect => 40,
        }
    }
}

impl<'a> Datagram<'a> {
    /// `message` is the end of `packet`, from the ICMPv6 header on.
    pub(super) fn new(packet: &'a [u8], message: &[u8], is_fragment: bool) -> Option<Self> {
        let offset = u16::try_from(packet.len() - message.len()).ok()?;
        let kind = Type::of(*message.first()?)?;
        // What stands behind the stated end is the link's padding.
        let is_inside = (IPV6_HEADER..stated_length(packet)).contains(&offset.into());
        is_inside.then_some(Self { packet, offset, kind, is_fragment })
    }

    /// A first fragment that ends before its ICMPv6 header. If it comes as an advertisement must, it
    /// is taken for one, as RA Guard takes it (RFC 7113, 3). No stack sends one (RFC 7112).
    pub(super) fn hidden_in(packet: &'a [u8]) -> Option<Self> {
        let offset = u16::try_from(packet.len()).ok()?;
        let may_advertise = packet.len() == stated_length(packet)
            && packet[7] == HOP_LIMIT
            && address(packet, 8)?.is_unicast_link_local();
        let kind = Type::RouterAdvertisement;
        may_advertise.then_some(Self { packet, offset, kind, is_fragment: true })
    }
}

impl<'a> Nd<'a> {
    pub fn parse(Datagram { packet, offset, kind, is_fragment }: Datagram<'a>) -> Self {
        let stated = stated_length(packet);
        let mut nd = Self {
            kind,
            source: address(packet, 8).unwrap_or(Ipv6Addr::UNSPECIFIED),
            destination: address(packet, 24).unwrap_or(Ipv6Addr::UNSPECIFIED),
            hop_limit: packet[7],
            message: packet.get(offset.into()..stated.min(packet.len())).unwrap_or_default(),
            fault: None,
        };
        nd.fault = match (is_fragment, stated > packet.len()) {
            (true, _) => Some(Fault::Fragmented),
            (_, true) => Some(Fault::CutShort),
            _ => nd.check().err(),
        };
        nd
    }

    /// The address that is asked for or advertised; of a redirect, the better first hop.
    pub fn target(&self) -> Option<Ipv6Addr> {
        address(self.message, 8).filter(|_| self.kind.header_length() >= 24)
    }

    /// The destination that a redirect is about.
    pub fn redirected(&self) -> Option<Ipv6Addr> {
        address(self.message, 24).filter(|_| self.kind == Type::Redirect)
    }

    /// The byte of flags, which only advertisements have.
    pub fn flags(&self) -> u8 {
        match (self.kind, self.message) {
            (Type::NeighborAdvertisement, [_, _, _, _, flags, ..])
            | (Type::RouterAdvertisement, [_, _, _, _, _, flags, ..]) => *flags,
            _ => 0,
        }
    }

    /// For how many seconds a router advertisement offers a default route.
    pub fn router_lifetime(&self) -> Option<u16> {
        let bytes = self.message.get(6..).filter(|_| self.kind == Type::RouterAdvertisement)?;
        bytes.first_chunk().copied().map(u16::from_be_bytes)
    }

    pub fn options(&self) -> Options<'a> {
        Options::new(self.message, self.kind.header_length())
    }

    /// The first source link-layer address option, which is the one that Linux takes.
    pub fn source_mac(&self) -> Option<&'a [u8]> {
        self.options().find(|option| option.number() == options::SOURCE_MAC)?.link_address()
    }

    pub fn target_mac(&self) -> Option<&'a [u8]> {
        self.options().find(|option| option.number() == options::TARGET_MAC)?.link_address()
    }

    fn check(&self) -> Result<(), Fault> {
        let require = |holds: bool, fault: Fault| if holds { Ok(()) } else { Err(fault) };
        require(self.message.len() >= self.kind.header_length(), Fault::TooShort)?;
        require(self.hop_limit == HOP_LIMIT, Fault::HopLimit(self.hop_limit))?;
        require(self.message[1] == 0, Fault::Code(self.message[1]))?;
        require(checksum(self.source, self.destination, self.message) == 0, Fault::Checksum)?;
        require(self.options().fill_the_message(), Fault::OptionLength)?;
        require(!self.source.is_multicast(), Fault::MulticastSource)?;
        let is_group = self.target().is_some_and(|target| target.is_multicast());
        require(!is_group, Fault::MulticastTarget)?;
        let is_anonymous = self.source.is_unspecified();
        match self.kind {
            Type::RouterAdvertisement => {
                require(self.source.is_unicast_link_local(), Fault::SourceNotLinkLocal)
            }
            Type::Redirect => {
                require(self.source.is_unicast_link_local(), Fault::SourceNotLinkLocal)?;
                let is_sound = self.target().zip(self.redirected()).is_some_and(|(hop, end)| {
                    !end.is_multicast() && (hop == end || hop.is_unicast_link_local())
                });
                require(is_sound, Fault::BadRedirect)
            }
            Type::NeighborAdvertisement => require(
                self.flags() & SOLICITED == 0 || !self.destination.is_multicast(),
                Fault::SolicitedToGroup,
            ),
            Type::NeighborSolicitation if is_anonymous => require(
                self.destination == solicited_node(self.destination) && self.source_mac().is_none(),
                Fault::BadProbe,
            ),
            Type::RouterSolicitation if is_anonymous => {
                require(self.source_mac().is_none(), Fault::BadProbe)
            }
            Type::NeighborSolicitation | Type::RouterSolicitation => Ok(()),
        }
    }
}

/// The group that hears solicitations for `address` (RFC 4291, 2.7.1).
pub fn solicited_node(address: Ipv6Addr) -> Ipv6Addr {
    const GROUPS: u128 = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 1, 0xff00, 0).to_bits();
    Ipv6Addr::from_bits(GROUPS | address.to_bits() & 0xff_ffff)
}

/// The ICMPv6 checksum, which is zero over a message that holds the right one.
pub fn checksum(source: Ipv6Addr, destination: Ipv6Addr, message: &[u8]) -> u16 {
    let sum = Sum16BitWords::new()
        .add_16bytes(source.octets())
        .add_16bytes(destination.octets())
        .add_4bytes((message.len() as u32).to_be_bytes())
        .add_2bytes([0, ICMPV6])
        .add_slice(message);
    sum.ones_complement().to_be()
}

fn address(bytes: &[u8], offset: usize) -> Option<Ipv6Addr> {
    bytes.get(offset..)?.first_chunk::<16>().map(|octets| Ipv6Addr::from(*octets))
}

/// Of a packet with a whole header.
fn stated_length(packet: &[u8]) -> usize {
    IPV6_HEADER + usize::from(u16::from_be_bytes([packet[4], packet[5]]))
}

#[cfg(test)]
mod tests;
