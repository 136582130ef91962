//! The members of a virtual router or cluster ask from their own cards, as the shared address.

use super::{Assessment, Definition, Excuse, FrameKind, Pair, Party, Relation};
use crate::detect::{SignId, Weight};
use crate::settings::Thresholds;

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::OneMachine,
    excuse: Excuse::Deliberate,
    event: None,
    cause: None,
};

fn assess(pair: &Pair<'_>) -> Assessment {
    let [claimant, other] = pair.both();
    let fits = match (claimant.is_virtual, other.is_virtual) {
        // GLBP gives each of its routers a virtual MAC, and only one of them answers each request.
        (true, true) => !pair.stats().joint_answers.any() && !claimant.stats.announcements.any(),
        (true, false) => is_member(other, claimant, pair.limits),
        (false, true) => is_member(claimant, other, pair.limits),
        (false, false) => false,
    };
    Assessment::of([
        fits.then(|| SignId::VirtualMac.weighing(Weight::Strong, claimant.stats.claims))
    ])
    .accounting_for(FrameKind::OF_A_TAKEOVER)
}

fn is_member(party: &Party<'_>, shared: &Party<'_>, limits: &Thresholds) -> bool {
    let stats = party.stats;
    let only_asks =
        !stats.answers().plus(stats.unsolicited_replies).plus(stats.usurpations()).any();
    let is_patient = !party.is_impatient(limits.poison_repeats + 1, limits);
    // Where the members are known by their advertisements, a MAC that lives elsewhere is suspect.
    let is_stranger = party.own_address.is_some() && shared.advertised.is_some();
    let asks_as_a_member = match is_stranger {
        true => stats.has_asked_everyone && is_patient,
        false => stats.has_asked_everyone || is_patient,
    };
    !stats.announcements.any() && (party.advertised.is_some() || (only_asks && asks_as_a_member))
}
