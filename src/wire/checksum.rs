//! The frame check sequence of Ethernet and 802.11, where a capture includes it.

/// Whether a frame, given in `parts`, ends in a CRC-32 that does not match it.
///
/// Zero passes: drivers leave it in frames that they send, for the card to fill in.
pub fn is_wrong(parts: &[&[u8]]) -> bool {
    let Some((last, others)) = parts.split_last() else { return false };
    let Some((last, stated)) = last.split_last_chunk() else { return false };
    let mut computed = flate2::Crc::new();
    others.iter().for_each(|part| computed.update(part));
    computed.update(last);
    ![0, computed.sum()].contains(&u32::from_le_bytes(*stated))
}
