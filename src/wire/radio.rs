//! The headers that a capture puts before an 802.11 frame: radiotap, Prism, AVS and PPI.

use pcap_file::DataLink;

use super::wifi::{self, Framing};
use super::{Decoded, Envelope, be32, checksum, field, link, skip};

pub(super) fn radiotap<'a>(envelope: &mut Envelope<'a>, bytes: &'a [u8]) -> Decoded<'a> {
    const HAS_CHECKSUM: u8 = 0x10;
    const PADDED: u8 = 0x20;
    const BAD_CHECKSUM: u8 = 0x40;
    let length = usize::from(u16::from_le_bytes(field(bytes, 2)?));
    let rest = skip(bytes, length)?;
    let flags = radiotap_flags(&bytes[..length]).unwrap_or(0);
    envelope.is_damaged |= flags & BAD_CHECKSUM != 0;
    let framing =
        Framing { has_checksum: flags & HAS_CHECKSUM != 0, is_padded: flags & PADDED != 0 };
    wifi::frame(envelope, rest, framing)
}

/// The flags follow the chain of presence words and an optional, aligned 64-bit timer.
fn radiotap_flags(header: &[u8]) -> Option<u8> {
    let word = |offset| field(header, offset).ok().map(u32::from_le_bytes);
    let present = word(4)?;
    let mut offset = 8;
    while word(offset - 4)? & 1 << 31 != 0 {
        offset += 4;
    }
    if present & 1 != 0 {
        offset = offset.next_multiple_of(8) + 8;
    }
    header.get(offset).copied().filter(|_| present & 2 != 0)
}

pub(super) fn prism<'a>(envelope: &mut Envelope<'a>, bytes: &'a [u8]) -> Decoded<'a> {
    const PRISM_LENGTH: usize = 144;
    let is_avs = be32(bytes, 0)? >> 4 == 0x0802_1100;
    let length = if is_avs { be32(bytes, 4)? as usize } else { PRISM_LENGTH };
    wifi::frame(envelope, skip(bytes, length)?, Framing::default())
}

pub(super) fn per_packet_information<'a>(
    envelope: &mut Envelope<'a>,
    bytes: &'a [u8],
) -> Decoded<'a> {
    const WIFI_COMMON: u16 = 2;
    const ETHERNET_EXTENSION: u16 = 9;
    const HAS_CHECKSUM: u8 = 0x01;
    const BAD_CHECKSUM_OR_SIGNAL: u8 = 0x0c;
    envelope.descend()?;
    let length = usize::from(u16::from_le_bytes(field(bytes, 2)?));
    let inner = DataLink::from(u32::from_le_bytes(field(bytes, 4)?));
    let frame = skip(bytes, length)?;
    let mut has_checksum = false;
    for (kind, value) in ppi_fields(&bytes[..length]) {
        let (flags, errors) = match (kind, value) {
            (WIFI_COMMON, &[_, _, _, _, _, _, _, _, flags, ..]) => {
                (flags, flags & BAD_CHECKSUM_OR_SIGNAL)
            }
            (ETHERNET_EXTENSION, &[flags, _, _, _, errors, ..]) => (flags, errors),
            _ => continue,
        };
        has_checksum |= flags & HAS_CHECKSUM != 0;
        envelope.is_damaged |= errors != 0;
    }
    match inner {
        DataLink::IEEE802_11 => {
            wifi::frame(envelope, frame, Framing { has_checksum, is_padded: false })
        }
        DataLink::ETHERNET if has_checksum && envelope.is_whole => {
            envelope.is_damaged |= checksum::is_wrong(&[frame]);
            link::ethernet(envelope, frame)
        }
        other => link::decode(envelope, other, frame),
    }
}

/// The type and the value of each field in a PPI header.
fn ppi_fields(header: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    let alignment = if header.get(1).is_some_and(|flags| flags & 1 == 1) { 4 } else { 1 };
    let mut rest = header.get(8..).unwrap_or_default();
    std::iter::from_fn(move || {
        let (&[a, b, c, d], after) = rest.split_first_chunk()?;
        let length = usize::from(u16::from_le_bytes([c, d]));
        rest = after.get(length.next_multiple_of(alignment)..).unwrap_or_default();
        Some((u16::from_le_bytes([a, b]), after.get(..length)?))
    })
}
