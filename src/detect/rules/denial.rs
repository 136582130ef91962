//! `address_denial`: probe after probe is refused, for different addresses.
//!
//! Each segment keeps its latest refusals by MACs that had not been heard with the refused address.
//! Enough of them, for different addresses, are a denial.

use std::collections::VecDeque;

use super::probes::Refusal;
use crate::detect::{
    Claim, Detail, Engine, Finding, FrameMeta, FrameRef, Occurrences, Shows, SignId, Topic, Weight,
};
use crate::model::{Kind, SegmentId};
use crate::util::{HashSet, Recent};

const CAPACITY: usize = 512;
const MAX_REFUSALS: usize = 16;
const TOPIC: Topic = Topic::Segment(Kind::AddressDenial);

/// Each segment's latest refusals by MACs that had not been heard with the address.
pub struct Refusals(Recent<SegmentId, VecDeque<(FrameRef, Refusal)>>);

impl Default for Refusals {
    fn default() -> Self {
        Self(Recent::new(CAPACITY))
    }
}

impl Engine {
    /// Returns whether the refusal is a part of a denial.
    pub(super) fn count_refusal(&mut self, at: FrameMeta, refusal: Refusal) -> bool {
        let Self { network, incidents, refusals, .. } = self;
        let (limits, latest) = (network.limits(), refusals.0.entry(at.segment));
        latest.retain(|(mark, _)| mark.time.within(limits.owner_timeout, at.time));
        latest.drain(..(latest.len() + 1).saturating_sub(MAX_REFUSALS));
        latest.push_back((at.mark(), refusal));

        // An IPv6 host may try only once, and its addresses are too many to collide by chance. A
        // bridge that repeats probes does so from one MAC.
        let is_alike = |other: &Refusal| {
            (other.ip.is_v6(), other.is_by_probe) == (refusal.ip.is_v6(), refusal.is_by_probe)
                && (refusal.ip.is_v6() || other.prober == refusal.prober)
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
        let objector = refusal.objector.filter(|_| objectors.len() == 1);
        if let Some(open) = incidents.repeat(at, TOPIC) {
            open.add_ip(refusal.ip);
            open.mac = open.mac.filter(|mac| objector == Some(*mac));
            if let Detail::Denial { victims: most } = &mut open.detail {
                *most = victims.max(*most);
            }
            return true;
        }
        let replaces = alike
            .iter()
            .filter_map(|(_, each)| incidents.withdraw(at, Topic::Refusal(each.ip)))
            .collect();
        let finding = {
            let (first, macs) = (alike[0], [objector, Some(alike[0].1.prober)]);
            let seen =
                Occurrences { count: addresses.len() as u32, first: first.0, last: at.mark() };
            let mut finding = Finding {
                ip: Some(first.1.ip),
                time: first.0.time.min(at.time),
                count: alike.len() as u64,
                signs: vec![SignId::KeepsRefusing.weighing(Weight::Strong, seen)],
                ..network.finding_on(at, Kind::AddressDenial, Detail::Denial { victims }, macs)
            };
            for (mark, Refusal { ip, prober, objector, .. }) in alike {
                finding.add_ip(*ip);
                let shows = objector.map(|mac| Shows::Refuses { mac, ip: *ip, prober: *prober });
                finding.cite(*mark, shows.unwrap_or(Shows::Sign(SignId::LeaseDeclined)));
            }
            finding
        };
        incidents.file(at, TOPIC, replaces, finding);
        true
    }

    /// During a denial, an unknown MAC's answer to an IPv6 probe is counted into it and teaches nothing.
    pub(in crate::detect) fn joins_denial(&mut self, at: FrameMeta, answer: &Claim) -> bool {
        answer.ip.is_v6()
            && self.incidents.get(at, TOPIC).is_some()
            && self.network.table.binding(at.key(answer.ip), answer.mac).is_none()
            && self
                .probes
                .refusal(at, answer, self.network.limits())
                .is_some_and(|refusal| self.count_refusal(at, refusal))
    }
}
