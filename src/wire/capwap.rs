//! CAPWAP's data channel (RFC 5415), between access points and their controller.

use super::wifi::{self, Framing};
use super::{Decoded, Envelope, Payload, Tunnel, Unsupported, link, skip};

const WIFI_BINDING: u8 = 1;
const FRAGMENT: u8 = 0x80;
const KEEP_ALIVE: u8 = 0x08;
const RESERVED_FLAGS: u8 = 0x07;

/// `None` for a datagram that carries no frame, or only happens to use the port.
pub(super) fn data<'a>(envelope: &mut Envelope<'a>, bytes: &'a [u8]) -> Option<Decoded<'a>> {
    const DTLS_APPLICATION_DATA: u8 = 23;
    let [0, words, format, flags, _, _, high, low] = *bytes.first_chunk()? else {
        let is_encrypted = bytes.starts_with(&[1, 0, 0, 0, DTLS_APPLICATION_DATA]);
        return is_encrypted.then_some(Err(Unsupported::Wrapper("CAPWAP inside DTLS")));
    };
    let length = 4 * usize::from(words >> 3);
    let (binding, is_native) = (format >> 1 & 0x1f, format & 1 == 1);
    let is_plausible = length >= 8
        && flags & RESERVED_FLAGS == 0
        && (binding == WIFI_BINDING || (binding == 0 && !is_native));
    let is_later_fragment = flags & FRAGMENT != 0 && u16::from_be_bytes([high, low]) >> 3 != 0;
    if !is_plausible || is_later_fragment || flags & KEEP_ALIVE != 0 {
        return None;
    }
    Some(envelope.enter(Tunnel::Capwap).and_then(|()| {
        let frame = skip(bytes, length)?;
        if is_native { native(envelope, frame) } else { link::ethernet(envelope, frame) }
    }))
}

/// Cisco swaps the two bytes of frame control. Data to or from an access point shows the order:
/// the low bits of one byte give its direction, and those of the other the version, which is 0.
fn native<'a>(envelope: &mut Envelope<'a>, frame: &'a [u8]) -> Decoded<'a> {
    let [first, second] = *frame.first_chunk().ok_or(Unsupported::CutShort)?;
    let mut read = |control| wifi::with_control(envelope, control, frame, Framing::default());
    match (first & 3, second & 3) {
        (0, 1..) => read([first, second]),
        (1.., 0) => read([second, first]),
        // Mostly management frames, which in the wrong order can look like encrypted data.
        _ => {
            let readings = [[first, second], [second, first]].into_iter().map(read);
            Ok(readings
                .flatten()
                .find(|payload| *payload != Payload::Other)
                .unwrap_or(Payload::Other))
        }
    }
}
