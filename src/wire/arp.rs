//! The ARP header (RFC 826), read by its own length fields.

use std::net::Ipv4Addr;

use etherparse::ArpPacketSlice;
use serde::Serialize;

const FIXED_LENGTH: usize = 8;
pub const REQUEST: u16 = 1;
pub const REPLY: u16 = 2;
const ETHERNET: u16 = 1;
const IEEE_802: u16 = 6;
const INFINIBAND: u16 = 32;
pub const IPV4: u16 = 0x0800;
/// BSD hosts send a second reply with this protocol type to offer trailers (RFC 893).
const IPV4_TRAILERS: u16 = 0x1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Request,
    Reply,
    /// A request from 0.0.0.0 (RFC 5227).
    Probe,
    /// A request or reply for the sender's own address.
    Announcement,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("it ends after {0} bytes, inside the 8-byte fixed header")]
    NoHeader(u8),
    #[error("it ends after {present} bytes, but its length fields call for {needed}")]
    CutShort { present: u16, needed: u16 },
    #[error(
        "hardware type {hardware_type} has {expected}-byte addresses, but the header says {stated}"
    )]
    HardwareLength { hardware_type: u16, expected: u8, stated: u8 },
    #[error("IPv4 has 4-byte addresses, but the header says {0}")]
    ProtocolLength(u8),
}

/// A whole, consistent ARP packet.
#[derive(Clone, Copy, Debug)]
pub struct Arp<'a> {
    pub protocol_type: u16,
    pub opcode: u16,
    pub sender_hardware: &'a [u8],
    pub sender_protocol: &'a [u8],
    pub target_hardware: &'a [u8],
    pub target_protocol: &'a [u8],
}

impl<'a> Arp<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Malformed> {
        let header = ArpPacketSlice::from_slice(bytes).map_err(|_| too_short(bytes))?;
        let (hardware_type, stated) = (header.hw_addr_type().0, header.hw_addr_size());
        let expected = match hardware_type {
            ETHERNET | IEEE_802 => 6,
            INFINIBAND => 20,
            _ => stated,
        };
        if stated != expected {
            return Err(Malformed::HardwareLength { hardware_type, expected, stated });
        }
        let (protocol_type, protocol_length) =
            (header.proto_addr_type().0, header.proto_addr_size());
        if protocol_type == IPV4 && protocol_length != 4 {
            return Err(Malformed::ProtocolLength(protocol_length));
        }
        // The view's own accessors borrow from the view, not from the frame.
        let (sender_hardware, rest) = bytes[FIXED_LENGTH..].split_at(stated.into());
        let (sender_protocol, rest) = rest.split_at(protocol_length.into());
        let (target_hardware, rest) = rest.split_at(stated.into());
        Ok(Self {
            protocol_type,
            opcode: header.operation().0,
            sender_hardware,
            sender_protocol,
            target_hardware,
            target_protocol: &rest[..protocol_length.into()],
        })
    }

    pub fn sender_ip(&self) -> Option<Ipv4Addr> {
        self.ip(self.sender_protocol)
    }

    pub fn target_ip(&self) -> Option<Ipv4Addr> {
        self.ip(self.target_protocol)
    }

    fn ip(&self, address: &[u8]) -> Option<Ipv4Addr> {
        let octets = <[u8; 4]>::try_from(address).ok()?;
        matches!(self.protocol_type, IPV4 | IPV4_TRAILERS).then_some(octets.into())
    }

    pub fn role(&self) -> Role {
        let (Some(sender), Some(target)) = (self.sender_ip(), self.target_ip()) else {
            return Role::Other;
        };
        match self.opcode {
            REQUEST if sender.is_unspecified() => Role::Probe,
            REQUEST | REPLY if sender == target && !sender.is_unspecified() => Role::Announcement,
            REQUEST => Role::Request,
            REPLY => Role::Reply,
            _ => Role::Other,
        }
    }
}

fn too_short(bytes: &[u8]) -> Malformed {
    match *bytes {
        [_, _, _, _, hardware, protocol, _, _, ..] => Malformed::CutShort {
            present: bytes.len() as u16,
            needed: FIXED_LENGTH as u16 + 2 * (u16::from(hardware) + u16::from(protocol)),
        },
        _ => Malformed::NoHeader(bytes.len() as u8),
    }
}

pub fn opcode_name(opcode: u16) -> Option<&'static str> {
    Some(match opcode {
        REQUEST => "request",
        REPLY => "reply",
        3 => "RARP request",
        4 => "RARP reply",
        5 => "DRARP request",
        6 => "DRARP reply",
        7 => "DRARP error",
        8 => "InARP request",
        9 => "InARP reply",
        10 => "ARP NAK",
        _ => return None,
    })
}

pub fn hardware_name(hardware_type: u16) -> Option<&'static str> {
    Some(match hardware_type {
        ETHERNET => "Ethernet",
        IEEE_802 => "IEEE 802",
        7 => "ARCNET",
        15 => "Frame Relay",
        24 => "IEEE 1394",
        INFINIBAND => "InfiniBand",
        _ => return None,
    })
}
