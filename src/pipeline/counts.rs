//! What became of the frames that were read.

use std::collections::BTreeMap;

use super::Histogram;
use crate::model::Period;
use crate::model::Stamp;
use crate::wire::Unsupported;

/// Reasons are few, but a frame can name any link type or Ethernet type.
const MAX_REASONS: usize = 32;

#[derive(Clone, Debug, Default)]
pub struct FrameCounts {
    pub arp: u64,
    /// Whole Neighbor Discovery messages. The invalid among them are malformed too.
    pub nd: u64,
    /// Those that were passed over because IPv6 is off.
    pub nd_left_out: u64,
    /// DHCPv6 too.
    pub dhcp: u64,
    pub malformed: u64,
    pub unsupported: u64,
    pub reasons: BTreeMap<Unsupported, u64>,
    /// ARP frames that found the queue full.
    pub dropped: u64,
    /// The earliest and the latest frame of ARP or Neighbor Discovery.
    pub span: Option<(Stamp, Stamp)>,
    /// When those frames came.
    pub rate: Histogram,
}

impl FrameCounts {
    /// From the first frame to the last.
    pub fn period(&self) -> Option<Period> {
        self.span.map(|(first, last)| Period { first: first.time, last: last.time })
    }

    pub fn count_unsupported(&mut self, reason: Unsupported) {
        self.unsupported += 1;
        if self.reasons.len() < MAX_REASONS || self.reasons.contains_key(&reason) {
            *self.reasons.entry(reason).or_default() += 1;
        }
    }

    pub fn count_arp(&mut self, stamp: Stamp) {
        self.arp += 1;
        self.widen_span(stamp);
    }

    pub fn count_nd(&mut self, stamp: Stamp) {
        self.nd += 1;
        self.widen_span(stamp);
    }

    /// The frames that `--count` is about.
    pub fn resolutions(&self) -> u64 {
        self.arp + self.nd
    }

    fn widen_span(&mut self, stamp: Stamp) {
        self.rate.count(stamp.time);
        let (first, last) = self.span.get_or_insert((stamp, stamp));
        if stamp.time > last.time {
            *last = stamp;
        } else if stamp.time < first.time {
            *first = stamp;
        }
    }
}
