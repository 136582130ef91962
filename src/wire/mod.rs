//! Bytes to values: finds what a frame carries, through link layers and tunnels.

mod aggregate;
pub mod arp;
mod capwap;
pub mod checksum;
pub mod compose;
pub mod dhcp;
pub mod dhcpv6;
pub mod ip;
mod link;
pub mod mdns;
pub mod nd;
mod radio;
pub mod redundancy;
mod tunnel;
mod undecoded;
mod usual;
mod wifi;

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use pcap_file::DataLink;

pub use tunnel::Tunnel;
pub use usual::UsualArp;
pub use wifi::Radio;

/// The most VLAN tags in one frame.
const MAX_VLANS: usize = 8;
/// The most tunnels and other wrappers around one packet.
const MAX_NESTING: u8 = 6;

/// What a frame carries, as far as arpscope cares.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Payload<'a> {
    /// ARP or RARP, not yet checked.
    Arp(&'a [u8]),
    Nd(nd::Datagram<'a>),
    Dhcp {
        source: Ipv4Addr,
        message: &'a [u8],
        to_client: bool,
    },
    /// Between a client and a server or relay.
    Dhcpv6 {
        source: Ipv6Addr,
        message: &'a [u8],
    },
    Vrrp {
        source: IpAddr,
        message: &'a [u8],
    },
    Hsrp {
        source: IpAddr,
        message: &'a [u8],
    },
    Ipv4 {
        source: Ipv4Addr,
        destination: Ipv4Addr,
        id: u16,
        ttl: u8,
    },
    Other,
    /// There may be ARP inside, but we cannot look.
    Unsupported(Unsupported),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unsupported {
    LinkType(u32),
    EtherType(u16),
    EncryptedWifi,
    Wrapper(&'static str),
    TooDeep,
    CutShort,
    Damaged,
}

impl fmt::Display for Unsupported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::LinkType(number) => match DataLink::from(number) {
                DataLink::Unknown(_) => write!(f, "link type {number} is not decoded"),
                link => write!(f, "link type {link:?} ({number}) is not decoded"),
            },
            Self::EtherType(number) => write!(f, "Ethernet type {number:#06x} is not decoded"),
            Self::EncryptedWifi => {
                f.write_str("encrypted Wi-Fi (airdecap-ng can decrypt it first)")
            }
            Self::Wrapper(name) => write!(f, "{name} is not decoded"),
            Self::TooDeep => write!(f, "more than {MAX_VLANS} VLAN tags or {MAX_NESTING} wrappers"),
            Self::CutShort => f.write_str("cut off inside a link or tunnel header"),
            Self::Damaged => f.write_str("damaged, by the capture's own mark or a wrong checksum"),
        }
    }
}

/// Who a frame was sent to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Delivery {
    Unicast,
    Everyone,
    /// Cooked captures do not say where an outgoing frame went.
    #[default]
    Unknown,
}

/// A stack of VLAN ids, outermost first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Vlans {
    ids: [u16; MAX_VLANS],
    len: u8,
}

impl Vlans {
    pub fn ids(&self) -> &[u16] {
        &self.ids[..usize::from(self.len)]
    }

    fn push(&mut self, id: u16) -> Result<(), Unsupported> {
        *self.ids.get_mut(usize::from(self.len)).ok_or(Unsupported::TooDeep)? = id;
        self.len += 1;
        Ok(())
    }
}

/// What sets a broadcast domain apart from others on the same capture interface.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    /// The interface index that a cooked capture of several interfaces gives.
    pub ifindex: Option<u32>,
    /// The innermost tunnel.
    pub tunnel: Option<Tunnel>,
    /// The tags inside that tunnel, without priority tags.
    pub vlans: Vlans,
}

impl Place {
    pub fn is_plain(&self) -> bool {
        self.ifindex.is_none() && self.tunnel.is_none() && self.vlans.len == 0
    }

    /// The name of the segment at this place on `interface`.
    pub fn segment_name(&self, interface: &str) -> String {
        let mut name = interface.to_owned();
        name.extend(self.ifindex.map(|index| format!(" ifindex {index}")));
        name.extend(self.tunnel.map(|tunnel| format!(" {tunnel}")));
        for (depth, id) in self.vlans.ids().iter().enumerate() {
            name += if depth == 0 { " vlan " } else { "." };
            name += &id.to_string();
        }
        name
    }
}

/// Everything around the payload. The addresses are those of the innermost link layer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Envelope<'a> {
    pub source: Option<&'a [u8]>,
    pub destination: Option<&'a [u8]>,
    pub delivery: Delivery,
    /// Every tag, as on the wire.
    pub tags: Vlans,
    pub place: Place,
    /// The frame is marked as damaged or fails its checksum, so nothing in it can be believed.
    pub is_damaged: bool,
    /// `None` unless the frame was taken from the air.
    pub radio: Option<Radio>,
    /// The IP packet, if it comes from the port of mDNS. It counts as ordinary traffic too.
    pub mdns: Option<&'a [u8]>,
    /// The bytes end where the frame did, so that a checksum at its end can be found.
    is_whole: bool,
    nesting: u8,
    /// How many packets the frame's A-MSDU holds, if it has one.
    subframe_count: u8,
    wanted_subframe: Option<u8>,
}

type Decoded<'a> = Result<Payload<'a>, Unsupported>;

impl<'a> Envelope<'a> {
    pub fn new(is_whole: bool, is_damaged: bool) -> Self {
        Self { is_whole, is_damaged, ..Self::default() }
    }

    /// Decodes a frame, filling in this envelope on the way. Of an aggregate, it gives the first
    /// ARP packet.
    pub fn open(&mut self, link: DataLink, frame: &'a [u8]) -> Payload<'a> {
        link::decode(self, link, frame).unwrap_or_else(Payload::Unsupported)
    }

    /// Whether the opened frame is an A-MSDU, whose packets `subframes` gives.
    pub fn is_aggregate(&self) -> bool {
        self.subframe_count > 0
    }

    /// Every packet of the aggregate that this envelope has opened, each in its own envelope.
    pub fn subframes(
        &self,
        link: DataLink,
        frame: &'a [u8],
    ) -> impl Iterator<Item = (Self, Payload<'a>)> + use<'a> {
        // The checksum has been checked already.
        let unopened = Self::new(false, self.is_damaged);
        (0..self.subframe_count).map(move |index| {
            let mut envelope = Self { wanted_subframe: Some(index), ..unopened };
            let payload = envelope.open(link, frame);
            (envelope, payload)
        })
    }

    fn address(&mut self, source: &'a [u8], destination: &'a [u8]) {
        self.source = Some(source);
        self.destination = Some(destination);
        let to_group = destination.first().is_some_and(|byte| byte & 1 == 1);
        self.delivery = if to_group { Delivery::Everyone } else { Delivery::Unicast };
    }

    fn tag(&mut self, id: u16) -> Result<(), Unsupported> {
        self.tags.push(id)?;
        if id == 0 { Ok(()) } else { self.place.vlans.push(id) }
    }

    /// Every decoder that can lead back to itself passes through here, which bounds the recursion.
    fn descend(&mut self) -> Result<(), Unsupported> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING { Err(Unsupported::TooDeep) } else { Ok(()) }
    }

    fn enter(&mut self, tunnel: Tunnel) -> Result<(), Unsupported> {
        self.place = Place { tunnel: Some(tunnel), ..Place::default() };
        (self.source, self.destination, self.delivery) = (None, None, Delivery::Unknown);
        // The carrier may be a fragment, or have a trailer of its own.
        self.is_whole = false;
        self.descend()
    }
}

fn skip(bytes: &[u8], length: usize) -> Result<&[u8], Unsupported> {
    bytes.get(length..).ok_or(Unsupported::CutShort)
}

fn field<const N: usize>(bytes: &[u8], offset: usize) -> Result<[u8; N], Unsupported> {
    skip(bytes, offset)?.first_chunk().copied().ok_or(Unsupported::CutShort)
}

fn be16(bytes: &[u8], offset: usize) -> Result<u16, Unsupported> {
    field(bytes, offset).map(u16::from_be_bytes)
}

fn be32(bytes: &[u8], offset: usize) -> Result<u32, Unsupported> {
    field(bytes, offset).map(u32::from_be_bytes)
}

#[cfg(test)]
mod tests;
