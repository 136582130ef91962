//! Two machines have been given one address.

use super::{Assessment, Definition, Excuse, FrameKind, Pair, Relation};
use crate::detect::{Occurrences, Sign, SignId, Weight};
use crate::model::{Kind, Severity};

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::Conflict,
    excuse: Excuse::Doubt,
    event: Some((Kind::IpConflict, Severity::Warning)),
    cause: None,
};

fn assess(pair: &Pair<'_>) -> Assessment {
    let Pair { facts, limits, claimant, other } = *pair;
    let both_ask = pair.both().iter().all(|party| party.stats.has_asked_everyone);
    let turns_weight = if both_ask { Weight::Strong } else { Weight::Weak };
    let is_rush = facts.newcomers.count >= limits.scramble_macs;
    let assessment = Assessment::of([
        pair.both_answer(),
        turns(pair).map(|seen| SignId::TakeTurns.weighing(turns_weight, seen)),
        pair.either(defends),
        is_rush.then(|| SignId::ManyMacs.weighing(Weight::Strong, facts.newcomers)),
    ]);
    // A machine that has an address asks and announces as it, but it also answers for it.
    assessment.accounting_for(match claimant.leaves_requests_to(other, limits) {
        true => &[],
        false => &[FrameKind::Requests, FrameKind::Announcements, FrameKind::RouterMessages],
    })
}

fn turns(pair: &Pair<'_>) -> Option<Occurrences> {
    let (one, other, limits) = (pair.stats(), pair.reversed().stats(), pair.limits);
    let both = |one: Occurrences, other: Occurrences, least: u32| {
        Some(one.plus(other)).filter(|sum| one.any() && other.any() && sum.count >= least)
    };
    // Without any announcement, a single turn each is no pair of failovers if it is quick.
    let is_quick = pair.both().iter().all(|party| party.stats.most_announcements == 0)
        && one.quiet_returns.last.time.within(limits.turn_within, other.quiet_returns.last.time);
    both(one.quiet_returns, other.quiet_returns, limits.conflict_turns - u32::from(is_quick))
        .or_else(|| both(one.restless_returns, other.restless_returns, limits.restless_turns))
        .or_else(|| talks_over(pair).or_else(|| talks_over(&pair.reversed())))
}

/// The claimant announces without a break, and the other is heard in the midst of that.
fn talks_over(pair: &Pair<'_>) -> Option<Occurrences> {
    let (stats, limits) = (pair.claimant.stats, pair.limits);
    let began = stats.announcements.first.time.after(limits.handover_overlap);
    let fits = stats.announcements.count >= limits.insistent_announcements
        && stats.contested.is_repeated()
        && pair.other.stats.last_heard().is_some_and(|heard| heard.time > began);
    fits.then_some(stats.contested)
}

/// The claimant objects to the other's claims (RFC 5227, 2.4). It must have been there first, or
/// the other must go on. Otherwise these are the announcements of a takeover that follows closely.
fn defends(pair: &Pair<'_>) -> Option<Sign> {
    let Pair { claimant: defender, other: intruder, limits, .. } = *pair;
    let (objections, claims) = (defender.stats.objections, intruder.stats.claims);
    let was_first = defender.since < intruder.since
        && claims.first.time.within(limits.announced_within, objections.first.time);
    let goes_on = claims.last.time > objections.first.time.after(limits.handover_overlap)
        && claims.last.time.within(limits.restless_turn, objections.last.time);
    let fits = objections.last > claims.first && (was_first || goes_on);
    SignId::Defended.if_seen(Weight::Weak, objections).filter(|_| fits)
}
