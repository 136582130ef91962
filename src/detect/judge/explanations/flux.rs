//! The cards of one host each answer for all of its addresses. IPv6 has no such flux.

use super::{Assessment, Definition, Excuse, FrameKind, Pair, Relation};
use crate::detect::{Occurrences, SignId, Weight};
use crate::model::{Kind, Severity};

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::OneMachine,
    excuse: Excuse::Doubt,
    event: Some((Kind::ArpFlux, Severity::Warning)),
    cause: None,
};

fn assess(pair: &Pair<'_>) -> Assessment {
    let Pair { facts, limits, claimant, other } = *pair;
    let shared = claimant
        .partner(other.mac)
        .map_or(&[][..], |partner| partner.shared_lately(facts.now, limits));
    let count = shared.iter().filter(|ip| !ip.is_v6() && !facts.ip.is_v6()).count() as u32;
    let seen = Occurrences { count, ..claimant.stats.claims };
    Assessment::of([seen
        .is_repeated()
        .then(|| SignId::ShareAddresses.weighing(Weight::Strong, seen))])
    .unless([pair.are_separate_hosts()])
    .accounting_for(FrameKind::OF_A_TAKEOVER)
}
