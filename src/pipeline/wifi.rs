//! Leaving out what a Wi-Fi monitor hears too often, or hears wrongly.
//!
//! A station sends a frame again until it is acknowledged, with the same sequence number and the
//! retry bit. Only the first copy counts. Many drivers also pass on damaged frames without their
//! checksums. A sender that differs from a known one by a byte or two is therefore taken for damage,
//! until it has been heard too often to be chance. Anything else that is odd must be heard twice.

use std::time::Duration;

use crate::detect::{Claim, FrameMeta, FrameRef};
use crate::model::{Ip, Mac, SegmentId};
use crate::util::Recent;
use crate::wire::Radio;

const CAPACITY: usize = 16_384;
/// No retransmission comes later than this, even after a pause to save power.
const LAST_RETRY: Duration = Duration::from_secs(2);
const MOST_DAMAGED_BYTES: usize = 2;
/// The same damage does not hit more than one in this many of a sender's frames.
const FRAMES_PER_SAME_DAMAGE: u32 = 16;

pub struct WifiFilter {
    /// The frames that were passed on, by transmitter and sequence number.
    passed: Recent<([u8; 6], u16), FrameRef>,
    frames: Recent<(SegmentId, Ip, Mac), u32>,
    /// The sender that was last believed with an address, and with a MAC in IPv6 or not.
    by_ip: Recent<(SegmentId, Ip), Mac>,
    by_mac: Recent<(SegmentId, Mac, bool), Ip>,
    segments: Recent<SegmentId, ()>,
}

impl Default for WifiFilter {
    fn default() -> Self {
        Self {
            passed: Recent::new(CAPACITY),
            frames: Recent::new(CAPACITY),
            by_ip: Recent::new(CAPACITY),
            by_mac: Recent::new(CAPACITY),
            segments: Recent::new(CAPACITY),
        }
    }
}

impl WifiFilter {
    /// Whether this is the first frame from the air on its segment.
    pub fn is_first_on(&mut self, segment: SegmentId) -> bool {
        let is_first = self.segments.get(&segment).is_none();
        self.segments.insert(segment, ());
        is_first
    }

    /// The packets of one aggregate share a frame, and are no copies of each other.
    pub fn is_retransmission(&self, at: FrameMeta, radio: Radio) -> bool {
        let first = self.passed.get(&(radio.transmitter, radio.sequence));
        radio.is_retry
            && first.is_some_and(|first| {
                first.frame != at.frame && first.time.within(LAST_RETRY, at.time)
            })
    }

    pub fn note_passed(&mut self, at: FrameMeta, radio: Radio) {
        self.passed.insert((radio.transmitter, radio.sequence), at.mark());
    }

    /// Takes a claim whose checksum is missing. Returns it, mended if need be, unless it is damage.
    pub fn believe(&mut self, at: FrameMeta, mut claim: Claim) -> Option<Claim> {
        let (segment, Claim { ip, mac, .. }) = (at.segment, claim);
        let frames = self.count(segment, ip, mac);
        let source = claim.sent_by.take_if(|source| is_near(source, mac.bytes())).map(Mac::from);
        let holder = self.by_ip.get(&(segment, ip)).copied();
        let earlier_ip = self.by_mac.get(&(segment, mac, ip.is_v6())).copied();
        let other_mac = holder.filter(|other| is_near(other.bytes(), mac.bytes()));
        let other_ip = earlier_ip
            .filter(|other| is_near(&other.bits().to_be_bytes(), &ip.bits().to_be_bytes()));
        let alike = [
            source.map(|mac| (ip, mac)),
            other_mac.map(|mac| (ip, mac)),
            other_ip.map(|ip| (ip, mac)),
        ];
        let is_damage = alike.into_iter().flatten().any(|(ip, mac)| {
            let theirs = self.frames.get(&(segment, ip, mac)).copied().unwrap_or(0);
            frames <= (theirs / FRAMES_PER_SAME_DAMAGE).max(1)
        });
        let is_probe = ip.is_unspecified() && !claim.is_reply;
        let is_impossible = !(ip.is_unicast() || is_probe) || !mac.is_a_card();
        // Neighbor Discovery has a checksum of its own over the addresses.
        let is_second_address =
            !ip.is_v6() && !is_probe && holder.is_none() && earlier_ip.is_some();
        let is_lone_mismatch = claim.sent_by.map(Mac::from).is_some_and(|card| {
            let is_holders =
                holder == Some(card) || self.by_mac.get(&(segment, card, ip.is_v6())) == Some(&ip);
            // A forger may name a new MAC in each frame, so a stranger's frames count together.
            (if is_holders { frames } else { self.count(segment, ip, card) }) == 1
        });
        if (is_damage && !is_probe)
            || is_lone_mismatch
            || (frames == 1 && (is_impossible || is_second_address))
        {
            return None;
        }
        if !is_probe {
            self.by_ip.insert((segment, ip), mac);
            self.by_mac.insert((segment, mac, ip.is_v6()), ip);
        }
        Some(claim)
    }

    /// Returns how often the pair has now been heard.
    fn count(&mut self, segment: SegmentId, ip: Ip, mac: Mac) -> u32 {
        let frames = self.frames.entry((segment, ip, mac));
        *frames = frames.saturating_add(1);
        *frames
    }
}

/// Whether they differ, but only in a few bytes.
fn is_near(one: &[u8], other: &[u8]) -> bool {
    let differing = one.iter().zip(other).filter(|(one, other)| one != other).count();
    (1..=MOST_DAMAGED_BYTES).contains(&differing)
}
