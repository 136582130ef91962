//! Link layers: Ethernet and its tags, LLC/SNAP, Linux cooked captures and IPoIB.

use etherparse::{Ethernet2HeaderSlice, SingleVlanHeaderSlice};
use pcap_file::DataLink;
use pnet::packet::sll2::SLL2Packet;

use super::{
    Decoded, Delivery, Envelope, Payload, Tunnel, Unsupported, be16, be32, ip, radio, skip,
    undecoded, wifi,
};

const ARP: u16 = 0x0806;
const RARP: u16 = 0x8035;
const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const BRIDGED_ETHERNET: u16 = 0x6558;
const PROVIDER_BACKBONE: u16 = 0x88e7;
const VN_TAG: u16 = 0x8926;
const PORT_EXTENDER_TAG: u16 = 0x893f;
const MACSEC: u16 = 0x88e5;
const FABRIC_PATH: u16 = 0x8903;
const TRILL: u16 = 0x22f3;
/// A hardware type whose "protocol" is no Ethernet type.
const NETLINK: u16 = 824;
/// Up to here the type field is an 802.3 length.
const MAX_LENGTH: u16 = 1500;

pub(super) fn decode<'a>(
    envelope: &mut Envelope<'a>,
    link: DataLink,
    frame: &'a [u8],
) -> Decoded<'a> {
    match link {
        DataLink::ETHERNET => ethernet(envelope, frame),
        DataLink::LINUX_SLL => cooked(envelope, frame),
        DataLink::LINUX_SLL2 => cooked_v2(envelope, frame),
        DataLink::IEEE802_11 => wifi::frame(envelope, frame, wifi::Framing::default()),
        DataLink::IEEE802_11_RADIOTAP => radio::radiotap(envelope, frame),
        DataLink::IEEE802_11_PRISM | DataLink::IEEE802_11_AVS => radio::prism(envelope, frame),
        DataLink::PPI => radio::per_packet_information(envelope, frame),
        DataLink::IPOIB => infiniband(envelope, frame),
        DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => ip::any_version(envelope, frame),
        DataLink::NULL | DataLink::LOOP => ip::any_version(envelope, skip(frame, 4)?),
        other => Err(Unsupported::LinkType(other.into())),
    }
}

pub(super) fn ethernet<'a>(envelope: &mut Envelope<'a>, frame: &'a [u8]) -> Decoded<'a> {
    let header = Ethernet2HeaderSlice::from_slice(frame).map_err(|_| Unsupported::CutShort)?;
    // The view's accessors copy the addresses, and the envelope borrows them.
    envelope.address(&frame[6..12], &frame[..6]);
    by_type(envelope, header.ether_type().0, &frame[header.slice().len()..])
}

/// Follows an Ethernet type field, through any tags.
pub(super) fn by_type<'a>(
    envelope: &mut Envelope<'a>,
    mut ether_type: u16,
    mut payload: &'a [u8],
) -> Decoded<'a> {
    while matches!(ether_type, 0x8100 | 0x88a8 | 0x9100) {
        let tag = SingleVlanHeaderSlice::from_slice(payload).map_err(|_| Unsupported::CutShort)?;
        envelope.tag(tag.vlan_identifier().value())?;
        ether_type = tag.ether_type().0;
        payload = &payload[tag.slice().len()..];
    }
    match ether_type {
        ARP | RARP => Ok(Payload::Arp(payload)),
        IPV4 => ip::v4(envelope, payload),
        IPV6 => ip::v6(envelope, payload),
        ..=MAX_LENGTH => snap(envelope, payload),
        BRIDGED_ETHERNET => {
            envelope.descend()?;
            ethernet(envelope, payload)
        }
        PROVIDER_BACKBONE => {
            envelope.enter(Tunnel::Pbb(be32(payload, 0)? & 0x00ff_ffff))?;
            ethernet(envelope, skip(payload, 4)?)
        }
        VN_TAG | PORT_EXTENDER_TAG => {
            envelope.descend()?;
            let length = if ether_type == VN_TAG { 4 } else { 6 };
            by_type(envelope, be16(payload, length)?, skip(payload, length + 2)?)
        }
        MACSEC => Err(Unsupported::Wrapper("MACsec")),
        FABRIC_PATH => Err(Unsupported::Wrapper("FabricPath")),
        TRILL => Err(Unsupported::Wrapper("TRILL")),
        other => undecoded::in_ether_type(other, payload).map_or(Ok(Payload::Other), Err),
    }
}

pub(super) fn starts_with_snap(payload: &[u8]) -> bool {
    // The second organisation code is 802.1H bridge tunnelling.
    matches!(payload, [0xaa, 0xaa, 0x03, 0, 0, 0x00 | 0xf8, ..])
}

pub(super) fn snap<'a>(envelope: &mut Envelope<'a>, payload: &'a [u8]) -> Decoded<'a> {
    if !starts_with_snap(payload) {
        return undecoded::in_llc(envelope.destination, payload).map_or(Ok(Payload::Other), Err);
    }
    envelope.descend()?;
    by_type(envelope, be16(payload, 6)?, skip(payload, 8)?)
}

/// What both versions of the Linux cooked header say.
struct Cooked<'a> {
    packet_type: u16,
    hardware_type: u16,
    address_length: usize,
    address: &'a [u8],
    protocol: u16,
    payload: &'a [u8],
}

fn cooked<'a>(envelope: &mut Envelope<'a>, frame: &'a [u8]) -> Decoded<'a> {
    let payload = skip(frame, 16)?;
    let header = Cooked {
        packet_type: be16(frame, 0)?,
        hardware_type: be16(frame, 2)?,
        address_length: be16(frame, 4)?.into(),
        address: &frame[6..14],
        protocol: be16(frame, 14)?,
        payload,
    };
    header.decode(envelope)
}

fn cooked_v2<'a>(envelope: &mut Envelope<'a>, frame: &'a [u8]) -> Decoded<'a> {
    let payload = skip(frame, 20)?;
    let view = SLL2Packet::new(frame).ok_or(Unsupported::CutShort)?;
    envelope.place.ifindex = Some(view.get_interface_index());
    let header = Cooked {
        packet_type: view.get_packet_type().into(),
        hardware_type: view.get_arphrd_type(),
        address_length: view.get_link_layer_address_length().into(),
        address: &frame[12..20],
        protocol: view.get_protocol_type().0,
        payload,
    };
    header.decode(envelope)
}

impl<'a> Cooked<'a> {
    fn decode(self, envelope: &mut Envelope<'a>) -> Decoded<'a> {
        // An address longer than the field is cut, and so says nothing.
        envelope.source = self.address.get(..self.address_length).filter(|a| !a.is_empty());
        envelope.delivery = match u8::try_from(self.packet_type) {
            Ok(libc::PACKET_HOST | libc::PACKET_OTHERHOST) => Delivery::Unicast,
            Ok(libc::PACKET_BROADCAST | libc::PACKET_MULTICAST) => Delivery::Everyone,
            _ => Delivery::Unknown,
        };
        match self.hardware_type {
            libc::ARPHRD_IEEE80211_RADIOTAP => radio::radiotap(envelope, self.payload),
            NETLINK => Ok(Payload::Other),
            _ => by_type(envelope, self.protocol, self.payload),
        }
    }
}

/// Forty bytes of pseudo-header, of which only the destination's half can be relied on.
fn infiniband<'a>(envelope: &mut Envelope<'a>, frame: &'a [u8]) -> Decoded<'a> {
    let payload = skip(frame, 44)?;
    let is_multicast_group = frame[24] == 0xff;
    if is_multicast_group {
        envelope.delivery = Delivery::Everyone;
    }
    by_type(envelope, be16(frame, 40)?, payload)
}
