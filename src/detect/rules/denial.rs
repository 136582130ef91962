//! `address_denial`: probe after probe is refused, for different addresses.
//!
//! Each segment keeps its latest refusals by MACs that had not been heard with the refused address.
//! Enough of them, for different addresses, are a denial.

use std::collections::VecDeque;

use super::Refusal;
use crate::detect::{
    Context, Detail, Finding, FrameMeta, FrameRef, Occurrences, Replaced, Shows, SignId, Topic,
    Weight,
};
use crate::model::{Kind, SegmentId};
use crate::util::{HashSet, Recent};

const MAX_SEGMENTS: usize = 512;
const MAX_REFUSALS: usize = 16;
pub const TOPIC: Topic = Topic::Segment(Kind::AddressDenial);

pub struct Denials(Recent<SegmentId, VecDeque<(FrameRef, Refusal)>>);

impl Default for Denials {
    fn default() -> Self {
        Self(Recent::new(MAX_SEGMENTS))
    }
}

impl Denials {
    /// Returns whether the refusal is a part of a denial.
    pub fn count(&mut self, cx: &mut Context, at: FrameMeta, refusal: Refusal) -> bool {
        if cx.network.settings.ignores(refusal.ip) {
            return false;
        }
        let (limits, latest) = (cx.network.limits(), self.0.entry(at.segment));
        latest.retain(|(mark, _)| mark.time.within(limits.owner_timeout, at.time));
        // A client that declines an address has had its probe refused, and that is one refusal.
        let is_same = |(mark, other): &mut (FrameRef, Refusal)| {
            (other.ip, other.prober) == (refusal.ip, refusal.prober)
                && !refusal.ip.is_v6()
                && mark.time.within(limits.probe_patience, at.time)
        };
        let earlier = latest.iter_mut().position(is_same).and_then(|place| latest.remove(place));
        latest.drain(..(latest.len() + 1).saturating_sub(MAX_REFUSALS));
        latest.push_back((at.mark(), refusal));

        // An IPv6 host may try only once, and its addresses are too many to collide by chance. A
        // bridge that repeats probes does so from one MAC.
        let is_alike = |other: &Refusal| {
            (other.ip.is_v6(), other.is_by_probe) == (refusal.ip.is_v6(), refusal.is_by_probe)
                && (refusal.ip.is_v6()
                    || other.prober == refusal.prober
                    || (other.objector.is_some() && other.objector == refusal.objector))
        };
        let alike: Vec<_> = latest.iter().filter(|(_, other)| is_alike(other)).collect();
        let addresses = HashSet::from_iter(alike.iter().map(|(_, each)| each.ip));
        let objectors = HashSet::from_iter(alike.iter().map(|(_, each)| each.objector));
        let victims = HashSet::from_iter(alike.iter().map(|(_, each)| each.prober)).len();
        if addresses.len() < limits.denied_addresses
            || (refusal.is_by_probe && objectors.len() < limits.denied_addresses)
        {
            return false;
        }
        let (first, objector) = (alike[0], refusal.objector.filter(|_| objectors.len() == 1));
        let (detail, macs) = (Detail::Denial { victims }, [objector, Some(first.1.prober)]);
        let mut finding = Finding {
            ips: vec![refusal.ip],
            count: earlier.is_none().into(),
            ..cx.network.finding(at, Kind::AddressDenial, detail, Some(first.1.ip), macs)
        };
        if !cx.tracker.is_held(at, TOPIC) {
            let seen =
                Occurrences { count: addresses.len() as u32, first: first.0, last: at.mark() };
            (finding.time, finding.count) = (first.0.time.min(at.time), alike.len() as u64);
            finding.signs.push(SignId::KeepsRefusing.weighing(Weight::Strong, seen));
            for (mark, Refusal { ip, prober, objector, .. }) in alike {
                finding.add_ip(*ip);
                let shows = objector.map(|mac| Shows::Refuses { mac, ip: *ip, prober: *prober });
                finding.cite(*mark, shows.unwrap_or(Shows::Sign(SignId::LeaseDeclined)));
                finding.replaces.push(Replaced::Open(Topic::Refusal(*ip)));
            }
        }
        cx.tracker.holds(at, TOPIC, finding);
        true
    }
}
