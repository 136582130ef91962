//! The A-MSDU: several packets in one 802.11 frame, each with its own addresses.

use super::{Decoded, Envelope, Payload, Unsupported, be16, link};

/// Destination, source and length.
const HEADER: usize = 14;
/// The largest frame of the standard holds 220 ARP packets.
const MAX_SUBFRAMES: usize = u8::MAX as usize;

/// Counts the subframes, and opens the one that the envelope asks for or else the first with ARP, or
/// failing that with Neighbor Discovery.
pub(super) fn open<'a>(envelope: &mut Envelope<'a>, body: &'a [u8], padding: usize) -> Decoded<'a> {
    if envelope.subframe_count > 0 {
        return Err(Unsupported::Wrapper("an A-MSDU inside another"));
    }
    // Not every capture says that it pads the 802.11 header.
    let body = likeliest(body, &[padding, 0, 2]);
    envelope.subframe_count = u8::try_from(subframes(body).take(MAX_SUBFRAMES + 1).count())
        .map_err(|_| Unsupported::Wrapper("an A-MSDU of more than 255 packets"))?;
    if let Some(index) = envelope.wanted_subframe {
        let subframe = subframes(body).nth(index.into()).ok_or(Unsupported::CutShort)?;
        return open_subframe(envelope, subframe);
    }
    let opened = subframes(body).filter_map(|subframe| {
        let mut inner = *envelope;
        match open_subframe(&mut inner, subframe) {
            Ok(payload @ (Payload::Arp(_) | Payload::Nd(_))) => Some((inner, payload)),
            _ => None,
        }
    });
    let Some((inner, payload)) = opened.min_by_key(|(_, found)| matches!(found, Payload::Nd(_)))
    else {
        return Ok(Payload::Other);
    };
    *envelope = inner;
    Ok(payload)
}

fn open_subframe<'a>(envelope: &mut Envelope<'a>, subframe: &'a [u8]) -> Decoded<'a> {
    envelope.address(&subframe[6..12], &subframe[..6]);
    link::snap(envelope, snap_of(subframe).unwrap_or_default())
}

/// Each has a whole header. The standard pads all but the last to four bytes; not every sender does.
fn subframes(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let end = HEADER + usize::from(be16(rest, HEADER - 2).ok()?);
        let subframe = &rest[..end.min(rest.len())];
        rest = likeliest(rest, &[end.next_multiple_of(4), end]);
        Some(subframe)
    })
}

/// `bytes` from the first of `offsets` at which a subframe with SNAP begins, or else from the first.
fn likeliest<'a>(bytes: &'a [u8], offsets: &[usize]) -> &'a [u8] {
    let mut starts = offsets.iter().map(|offset| bytes.get(*offset..).unwrap_or_default());
    starts.clone().find(|start| snap_of(start).is_some()).or(starts.next()).unwrap_or_default()
}

/// A mesh puts a control field of 6, 12 or 18 bytes after the header.
fn snap_of(subframe: &[u8]) -> Option<&[u8]> {
    let mut bodies = [0, 6, 12, 18].into_iter().filter_map(|mesh| subframe.get(HEADER + mesh..));
    bodies.find(|body| link::starts_with_snap(body))
}
