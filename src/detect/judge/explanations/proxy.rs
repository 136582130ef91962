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
    if stats.requests.any() {
        return None;
    }
    let answers = Some(stats.answers()).filter(Occurrences::any);
    match facts.ip.is_v6() {
        // In IPv6 a proxy says what it is.
        true => answers
            .filter(|_| stats.yields && !stats.volunteered.any())
            .map(|answers| SignId::Yields.weighing(Weight::Strong, answers)),
        false => answers
            .or_else(|| first_answers_without_requests(party, facts))
            .filter(|_| party.holders_beside >= facts.limits.proxy_holders)
            .map(|answers| Occurrences { count: party.holders_beside, ..answers })
            .map(|seen| SignId::AnswersBesideMany.weighing(Weight::Strong, seen)),
    }
}

/// Among a proxy's many addresses, a lossy capture lacks the first request for some. The gateway's
/// is the one that a forger wants, and gets no such benefit of the doubt.
fn first_answers_without_requests(party: &Party<'_>, facts: &Facts<'_>) -> Option<Occurrences> {
    let replies = party.stats.unsolicited_replies;
    (replies.any() && replies.count < facts.limits.poison_repeats && !facts.is_gateway)
        .then_some(replies)
}
