//! Tunnels and remote mirrors that carry whole frames.

use std::fmt;
use std::ops::Range;

use pcap_file::DataLink;
use pnet::packet::gre::GrePacket;
use pnet::packet::vxlan::VxlanPacket;

use super::{Decoded, Envelope, Payload, Unsupported, be16, be32, field, link, skip};

const ERSPAN_1_OR_2: u16 = 0x88be;
const ERSPAN_3: u16 = 0x22eb;
/// A key and nothing else, before Ethernet. The key's low byte differs from flow to flow.
const NVGRE_HEADER: [u8; 4] = [0x20, 0, 0x65, 0x58];
/// RFC 7637 reserves the other ids. Only that tells NVGRE from bridged GRE with a small key.
const NVGRE_SUBNETS: Range<u32> = 0x1000..0xff_ffff;

/// A tunnel with the number that tells it from others of its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tunnel {
    Vxlan(u32),
    Geneve(u32),
    Gre(Option<u32>),
    Nvgre(u32),
    Erspan(Option<u16>),
    Pbb(u32),
    Tzsp,
    Capwap,
}

impl fmt::Display for Tunnel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vxlan(network) => write!(f, "vxlan {network}"),
            Self::Geneve(network) => write!(f, "geneve {network}"),
            Self::Gre(Some(key)) => write!(f, "gre {key}"),
            Self::Gre(None) => f.write_str("gre"),
            Self::Nvgre(subnet) => write!(f, "nvgre {subnet}"),
            Self::Erspan(Some(session)) => write!(f, "erspan {session}"),
            Self::Erspan(None) => f.write_str("erspan"),
            Self::Pbb(service) => write!(f, "pbb {service}"),
            Self::Tzsp => f.write_str("tzsp"),
            Self::Capwap => f.write_str("capwap"),
        }
    }
}

pub(super) fn vxlan<'a>(envelope: &mut Envelope<'a>, bytes: &'a [u8]) -> Decoded<'a> {
    let header = VxlanPacket::new(bytes).ok_or(Unsupported::CutShort)?;
    envelope.enter(Tunnel::Vxlan(header.get_vni()))?;
    link::ethernet(envelope, skip(bytes, VxlanPacket::minimum_packet_size())?)
}

pub(super) fn geneve<'a>(envelope: &mut Envelope<'a>, bytes: &'a [u8]) -> Decoded<'a> {
    let [option_words] = field(bytes, 0)?;
    envelope.enter(Tunnel::Geneve(be32(bytes, 4)? >> 8))?;
    link::by_type(envelope, be16(bytes, 2)?, skip(bytes, 8 + 4 * usize::from(option_words))?)
}

pub(super) fn gre<'a>(envelope: &mut Envelope<'a>, bytes: &'a [u8]) -> Decoded<'a> {
    let header = GrePacket::new(bytes).ok_or(Unsupported::CutShort)?;
    // Version 1 carries PPP, and source routing is extinct.
    if header.get_version() != 0 || header.get_routing_present() == 1 {
        return Ok(Payload::Other);
    }
    let words = |count: u8| 4 * usize::from(count);
    let key_offset = words(1 + header.get_checksum_present());
    let has_sequence = header.get_sequence_present();
    let body = skip(bytes, key_offset + words(header.get_key_present() + has_sequence))?;
    match header.get_protocol_type() {
        ERSPAN_1_OR_2 if has_sequence == 0 => {
            envelope.enter(Tunnel::Erspan(None))?;
            link::ethernet(envelope, body)
        }
        ERSPAN_1_OR_2 | ERSPAN_3 => erspan(envelope, body),
        protocol => {
            let key = be32(bytes, key_offset).ok().filter(|_| header.get_key_present() == 1);
            let subnet = key.filter(|_| bytes.starts_with(&NVGRE_HEADER)).map(|key| key >> 8);
            envelope.enter(match subnet {
                Some(subnet) if NVGRE_SUBNETS.contains(&subnet) => Tunnel::Nvgre(subnet),
                _ => Tunnel::Gre(key),
            })?;
            link::by_type(envelope, protocol, body)
        }
    }
}

fn erspan<'a>(envelope: &mut Envelope<'a>, bytes: &'a [u8]) -> Decoded<'a> {
    let version_and_vlan = be16(bytes, 0)?;
    envelope.enter(Tunnel::Erspan(Some(be16(bytes, 2)? & 0x03ff)))?;
    let length = match version_and_vlan >> 12 {
        1 => 8,
        2 => {
            // The other values mean short or oversized, and Linux calls any unpadded ARP short.
            const BAD_CHECKSUM: u16 = 0b11;
            envelope.is_damaged |= be16(bytes, 2)? >> 11 & 0b11 == BAD_CHECKSUM;
            let flags = be16(bytes, 10)?;
            let (frame_type, has_platform_header) = (flags >> 10 & 0x1f, flags & 1 == 1);
            if frame_type != 0 {
                return Err(Unsupported::Wrapper("ERSPAN III that does not carry Ethernet"));
            }
            if has_platform_header { 20 } else { 12 }
        }
        _ => return Err(Unsupported::Wrapper("an unknown version of ERSPAN")),
    };
    let payload = link::ethernet(envelope, skip(bytes, length)?)?;
    // A switch may move the frame's tag into this header.
    let vlan = version_and_vlan & 0x0fff;
    if vlan != 0 && envelope.place.vlans.ids().is_empty() {
        envelope.place.vlans.push(vlan)?;
    }
    Ok(payload)
}

pub(super) fn tzsp<'a>(envelope: &mut Envelope<'a>, bytes: &'a [u8]) -> Decoded<'a> {
    const PADDING: u8 = 0;
    const END: u8 = 1;
    const BAD_CHECKSUM: u8 = 17;
    let link = match be16(bytes, 2)? {
        1 => DataLink::ETHERNET,
        18 => DataLink::IEEE802_11,
        119 | 127 => DataLink::IEEE802_11_PRISM,
        126 => DataLink::IEEE802_11_RADIOTAP,
        _ => return Err(Unsupported::Wrapper("TZSP that carries neither Ethernet nor Wi-Fi")),
    };
    envelope.enter(Tunnel::Tzsp)?;
    let mut tags = skip(bytes, 4)?;
    loop {
        tags = match tags {
            [END, frame @ ..] => return link::decode(envelope, link, frame),
            [PADDING, rest @ ..] => rest,
            [BAD_CHECKSUM, 1, 1, rest @ ..] => {
                envelope.is_damaged = true;
                rest
            }
            [_, length, rest @ ..] => skip(rest, (*length).into())?,
            _ => return Err(Unsupported::CutShort),
        };
    }
}
