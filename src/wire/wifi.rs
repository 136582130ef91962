//! 802.11 data frames.

use super::{Decoded, Envelope, Payload, Unsupported, aggregate, checksum, field, link, skip};

const TO_DS: u8 = 0x01;
const FROM_DS: u8 = 0x02;
const RETRY: u8 = 0x08;
const PROTECTED: u8 = 0x40;
const HAS_HT_CONTROL: u8 = 0x80;

/// What a radio header says about the frame behind it.
#[derive(Clone, Copy, Default)]
pub(super) struct Framing {
    pub has_checksum: bool,
    /// The driver has padded the 802.11 header to four bytes.
    pub is_padded: bool,
}

/// How a frame went through the air.
#[derive(Clone, Copy, Debug)]
pub struct Radio {
    pub transmitter: [u8; 6],
    /// A retransmission has the number of the first try.
    pub sequence: u16,
    pub is_retry: bool,
    /// The capture has its checksum, so damage would have been noticed.
    pub is_checked: bool,
}

pub(super) fn frame<'a>(
    envelope: &mut Envelope<'a>,
    bytes: &'a [u8],
    framing: Framing,
) -> Decoded<'a> {
    let control @ [_, flags] = field(bytes, 0)?;
    if let (Ok(transmitter), Ok(sequence)) = (field(bytes, 10), field(bytes, 22)) {
        let (sequence, is_retry) = (u16::from_le_bytes(sequence), flags & RETRY != 0);
        let is_checked = framing.has_checksum && envelope.is_whole;
        envelope.radio = Some(Radio { transmitter, sequence, is_retry, is_checked });
    }
    with_control(envelope, control, bytes, framing)
}

/// Reads a frame as if it began with these two bytes of frame control.
pub(super) fn with_control<'a>(
    envelope: &mut Envelope<'a>,
    [control, flags]: [u8; 2],
    bytes: &'a [u8],
    framing: Framing,
) -> Decoded<'a> {
    let carries_data = control & 0x4f == 0x08;
    if !carries_data {
        return Ok(Payload::Other);
    }
    if flags & PROTECTED != 0 {
        return Err(Unsupported::EncryptedWifi);
    }
    let (source, destination, mut length) = match flags & (TO_DS | FROM_DS) {
        0 => (10, 4, 24),
        TO_DS => (10, 16, 24),
        FROM_DS => (16, 4, 24),
        _ => (24, 16, 30),
    };
    let mut is_aggregate = false;
    let has_qos = control & 0x80 != 0;
    if has_qos {
        let [qos, _] = field(bytes, length)?;
        is_aggregate = qos & 0x80 != 0;
        length += if flags & HAS_HT_CONTROL != 0 { 6 } else { 2 };
    }
    let body = skip(bytes, length)?;
    let padding = if framing.is_padded { length.next_multiple_of(4) - length } else { 0 };
    if framing.has_checksum && envelope.is_whole {
        envelope.is_damaged |= checksum::is_wrong(&[&bytes[..length], skip(body, padding)?]);
    }
    envelope.address(&bytes[source..source + 6], &bytes[destination..destination + 6]);
    if is_aggregate {
        aggregate::open(envelope, body, padding)
    } else {
        // Not every capture says that it pads the header.
        let starts = [padding, 0, 2].into_iter().filter_map(|padding| body.get(padding..));
        let packet = starts.clone().find(|start| link::starts_with_snap(start));
        let packet = packet.or_else(|| starts.into_iter().find_map(|start| mesh(envelope, start)));
        link::snap(envelope, packet.unwrap_or(body))
    }
}

/// What follows the control field of 802.11s. That ends with the addresses of hosts behind the mesh.
fn mesh<'a>(envelope: &mut Envelope<'a>, control: &'a [u8]) -> Option<&'a [u8]> {
    let extension_mode = usize::from(control.first()? & 0b11);
    let (addresses, packet) = control.get(6..)?.split_at_checked(6 * extension_mode)?;
    if !link::starts_with_snap(packet) {
        return None;
    }
    let mut from_the_end = addresses.rchunks(6);
    if let Some(source) = from_the_end.next() {
        envelope.address(source, from_the_end.next().or(envelope.destination)?);
    }
    Some(packet)
}
