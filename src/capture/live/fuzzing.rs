//! A block of the ring, for the fuzz target.

use super::block;

/// The kernel's blocks are never shorter than their header.
const SHORTEST: usize = size_of::<libc::tpacket_block_desc>();
/// A made-up block can name the same packet four billion times.
const MOST_PACKETS: usize = 64;

pub fn ring_block(bytes: &[u8]) {
    if bytes.len() < SHORTEST {
        return;
    }
    for packet in block::packets(bytes).take(MOST_PACKETS) {
        let _ = (packet.time(), packet.link(), packet.is_between_others(), packet.missing_bytes());
        assert!(packet.as_ethernet(&mut Vec::new()).len() >= packet.as_it_is().len());
        packet.as_cooked(&mut Vec::new());
    }
}
