//! A router or firewall answers for hosts that are on the segment themselves.

use super::{Assessment, Definition, Excuse, Facts, FrameKind, Pair, Party, Relation};
use crate::detect::{Occurrences, Sign, SignId, Weight};
use crate::model::{Cause, Kind, Severity};

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::Proxy,
    excuse: Excuse::Deliberate,
    event: Some((Kind::IpConflict, Severity::Warning)),
    cause: Some(Cause::Proxy),
};

fn assess(pair: &Pair<'_>) -> Assessment {
    let own = sign(pair.claimant, pair.facts);
    // Its answers come late, so a lost request makes one look unasked. But those keep no rhythm.
    let has_rhythm =
        pair.claimant.stats.unsolicited_to_one.average_gap() <= pair.limits.slowest_rhythm;
    Assessment::of([own.or_else(|| sign(pair.other, pair.facts))]).accounting_for(match own {
        None => &[],
        Some(_) if has_rhythm => &[FrameKind::StrayReplies],
        Some(_) => &[FrameKind::StrayReplies, FrameKind::ReplyRun],
    })
}

/// What shows that it answers for this address as a proxy. One that asks as the address has it.
pub fn sign(party: &Party<'_>, facts: &Facts<'_>) -> Option<Sign> {
    let stats = party.stats;
    let answers = Some(stats.answers()).filter(|answers| answers.any() && !stats.requests.any())?;
    match facts.ip.is_v6() {
        // In IPv6 a proxy says what it is.
        true => (stats.yields && !stats.volunteered.any())
            .then(|| SignId::Yields.weighing(Weight::Strong, answers)),
        false => (party.holders_beside >= facts.limits.proxy_holders).then(|| {
            SignId::AnswersBesideMany
                .weighing(Weight::Strong, Occurrences { count: party.holders_beside, ..answers })
        }),
    }
}
