//! Signs in claims that everyone hears. Failovers and duplicate addresses make such claims too, so
//! these signs ask for more.

use super::Contest;
use crate::detect::judge::Party;
use crate::detect::{Sign, SignId, Weight};
use crate::settings::Thresholds;

/// It goes on claiming the address, and leaves the requests for it to the holder.
pub fn ignores_requests(contest: &Contest<'_>) -> Option<Sign> {
    let (claimant, holder, limits) = (contest.claimant, contest.holder?, contest.limits);
    let stats = claimant.stats;
    let runs = [stats.announcements, stats.requests_to_one, stats.unsolicited_to_one];
    let goes_on =
        runs.iter().any(|run| run.is_run(limits.poison_repeats + 1, limits.slowest_rhythm));
    (goes_on && claimant.leaves_requests_to(holder, limits))
        .then(|| SignId::IgnoresRequests.weighing(Weight::Strong, stats.missed_requests))
}

/// It announces for longer than a takeover does, in one of three ways that no takeover has.
pub fn insists(contest: &Contest<'_>) -> Option<Sign> {
    let Contest { claimant, limits, .. } = *contest;
    let run = claimant.stats.announcements;
    let lives_here = claimant.stats.has_asked_everyone && !claimant.lives_elsewhere(limits);
    if lives_here || !run.is_run(limits.insistent_announcements, limits.slowest_rhythm) {
        return None;
    }
    let weight = [aims_at_a_victim, drowns_out_the_holder, never_stops]
        .iter()
        .filter_map(|way| way(contest))
        .max()?;
    Some(SignId::Insists.weighing(weight, run))
}

/// Its announcements are replies that name one host.
fn aims_at_a_victim(contest: &Contest<'_>) -> Option<Weight> {
    let Contest { claimant, holder, limits, .. } = *contest;
    let (stats, run) = (claimant.stats, claimant.stats.announcements);
    if stats.aimed_announcements.count <= run.count / 2 {
        return None;
    }
    let persists = is_opposed(contest) || run.count >= limits.endless_rounds;
    let clues = [holder.is_some(), claimant.lives_elsewhere(limits)].map(|clue| clue && persists);
    let has_prepared = claimant.lives_elsewhere(limits) && stats.asked_for_it.any();
    let is_certain = holder.is_some()
        && (clues == [true; 2] || has_prepared)
        && run.count > limits.insistent_announcements;
    Weight::by(is_certain, clues.contains(&true) || has_prepared)
}

/// It goes on though the holder is heard. Two hosts that only defend one address are a conflict.
fn drowns_out_the_holder(contest: &Contest<'_>) -> Option<Weight> {
    let (claimant, holder, limits) = (contest.claimant, contest.holder?, contest.limits);
    if !is_opposed(contest) || is_service_address(holder, limits) {
        return None;
    }
    let (stats, has_own) = (claimant.stats, claimant.lives_elsewhere(limits));
    let is_certain = has_own
        && stats.asked_for_it.any()
        && stats.announcements.count > limits.insistent_announcements;
    Weight::by(is_certain, has_own || holder.stats.objections.last <= stats.announcements.first)
}

/// It lives elsewhere, and announces a plain host's address without end. Once every cache is
/// poisoned nobody asks, so the holder has no reason to speak.
fn never_stops(contest: &Contest<'_>) -> Option<Weight> {
    let (claimant, holder, limits) = (contest.claimant, contest.holder?, contest.limits);
    let fits = claimant.stats.announcements.count >= limits.endless_rounds
        && claimant.lives_elsewhere(limits)
        && contest.holder_was_there()
        && holder.stats.most_announcements == 0
        && !is_service_address(holder, limits);
    fits.then_some(Weight::Weak)
}

fn is_opposed(contest: &Contest<'_>) -> bool {
    let stats = contest.claimant.stats;
    contest.holder.is_some()
        && (stats.contested.any() || contest.objections().last > stats.announcements.first)
}

/// Cluster nodes pass a service address round, and some announce it without end.
fn is_service_address(holder: &Party<'_>, limits: &Thresholds) -> bool {
    holder.stats.most_announcements >= limits.insistent_announcements
        || (holder.own_address.is_some() && !holder.stats.has_asked_everyone)
}

/// As this address, it asks one host again and again, though that host has answered.
pub fn pesters(contest: &Contest<'_>) -> Option<Sign> {
    let Contest { claimant, limits, .. } = *contest;
    let (stats, asks) = (claimant.stats, claimant.stats.requests_to_one);
    let is_opposed =
        contest.holder.is_some() && (stats.contested.any() || contest.objections().any());
    let is_disputed = is_opposed || contest.holder_was_there();
    if asks.count < limits.insistent_requests
        || stats.answered_requests < asks.count / 2
        || stats.most_announcements > 0
    {
        return None;
    }
    // A stack that has an answer checks it by unicast, and not for a quarter of a minute.
    let is_needless = claimant.is_impatient(asks.count, limits)
        || (stats.requests.count >= asks.count && asks.average_gap() <= limits.slowest_rhythm);
    let is_outsider =
        is_needless && claimant.lives_elsewhere(limits) && asks.count >= limits.doubtful_repeats();
    let is_likely = (is_opposed && asks.average_gap() <= limits.tool_rhythm)
        || (is_outsider && stats.asked_for_it.any());
    Some(SignId::Pesters.weighing(Weight::by(is_outsider && is_disputed, is_likely)?, asks))
}
