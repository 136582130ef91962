//! Switches check on their hosts with unicast requests, from a spare address that none of them holds.

use super::{Assessment, Definition, Excuse, Explanation, FrameKind, Pair, Party, Relation};
use crate::detect::{SignId, Weight};
use crate::model::{Cause, Kind, Severity};

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::OneMachine,
    excuse: Excuse::Deliberate,
    event: Some((Kind::MacChanged, Severity::Info)),
    cause: Some(Cause::Unknown),
};

fn assess(pair: &Pair<'_>) -> Assessment {
    let (stats, limits) = (pair.claimant.stats, pair.limits);
    // A first poll from a second MAC is also how a quiet move looks.
    let take_turns = pair.stats().quiet_returns.plus(pair.reversed().stats().quiet_returns).any();
    let sign = (take_turns && pair.both().into_iter().all(only_probes))
        .then(|| SignId::OnlyProbes.weighing(Weight::Strong, stats.unicast_requests));
    let pesters = stats.requests_to_one.is_run(limits.insistent_requests, limits.tool_rhythm);
    // A switch may answer for the address now and then, but it does not ask everyone as it.
    let remembered = pair
        .remembered(Explanation::TrackingProbes)
        .filter(|_| !pair.both().iter().any(|party| party.stats.is_open()));
    Assessment::of([sign.or(remembered)])
        .unless([
            pesters.then(|| SignId::Pesters.weighing(Weight::Strong, stats.requests_to_one)),
            pair.both_answer(),
        ])
        .accounting_for(&[FrameKind::Requests])
}

fn only_probes(Party { stats, .. }: &Party<'_>) -> bool {
    stats.unicast_requests.any()
        && !stats.is_open()
        && !stats.began_by_answering
        && !stats.answers().plus(stats.unsolicited_replies).plus(stats.traffic).any()
}
