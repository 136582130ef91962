//! Two routers of one VRRP, CARP or HSRP group are both active.

use super::{Assessment, Definition, Excuse, FrameKind, Pair, Relation};
use crate::detect::{Occurrences, Sign, SignId, Weight};
use crate::model::{Cause, Kind, Severity};
use crate::settings::Thresholds;

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::Conflict,
    excuse: Excuse::Deliberate,
    event: Some((Kind::IpConflict, Severity::Warning)),
    cause: Some(Cause::SplitBrain),
};

/// Routers that hold an election talk over each other for a moment, so it must last.
pub fn both_advertise(split: Occurrences, limits: &Thresholds) -> Option<Sign> {
    let lasts = split.count >= limits.split_turns
        && !split.first.time.within(limits.split_brain, split.last.time);
    lasts.then(|| SignId::BothAdvertise.weighing(Weight::Strong, split))
}

fn assess(pair: &Pair<'_>) -> Assessment {
    // Under one virtual MAC the routers do not compete in ARP, and the hosts notice little.
    if !pair.both().iter().all(|party| party.advertised.is_some() && !party.is_virtual) {
        return Assessment::default();
    }
    Assessment::of([
        both_advertise(pair.facts.split, pair.limits),
        SignId::BothAnswer.if_seen(Weight::Minor, pair.stats().joint_answers),
    ])
    .accounting_for(FrameKind::OF_A_TAKEOVER)
}
