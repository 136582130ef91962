//! Which claimant behaves most like the true holder. The first MAC heard is not always that one.

use super::{Contest, in_discovery};
use crate::detect::judge::explanations::proxy;
use crate::detect::judge::{Facts, Party};
use crate::detect::{Sign, SignId, Weight};
use crate::settings::Thresholds;

/// From least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Credibility {
    /// It keeps claiming the address unasked, and has another.
    IntrudesFromElsewhere,
    Intrudes,
    Unproven,
    Uses,
    Answers,
    Derived,
}

impl Contest<'_> {
    /// The one of `others` that the claimant is weighed against. A host is not weighed against its
    /// proxy, and a MAC does not become the holder by what others say of it.
    pub(in crate::detect::judge) fn best_rival(
        facts: &Facts<'_>,
        claimant: &Party<'_>,
        others: &[usize],
    ) -> Option<usize> {
        let stats = claimant.stats;
        let is_a_host = (stats.began_by_answering || stats.has_asked_everyone)
            && claimant.own_address.is_none();
        let rate = |index: &usize| {
            let other = &facts.parties[*index];
            let (heard, is_proxy) =
                (other.stats.last_heard()?, proxy::sign(other, facts).is_some());
            let has_claimed = other.stats.claims.any();
            let is_out = (is_proxy && is_a_host) || (!has_claimed && other.convicted.is_some());
            let is_lately = heard.time.within(facts.limits.owner_timeout, facts.now);
            let credibility = other.credibility(claimant, facts.limits);
            (!is_out).then_some(((is_lately, credibility, !is_proxy, has_claimed, heard), *index))
        };
        others.iter().filter_map(rate).max().map(|(_, index)| index)
    }
}

impl Party<'_> {
    pub(super) fn credibility(&self, other: &Party<'_>, limits: &Thresholds) -> Credibility {
        let stats = self.stats;
        // A proxy that is quicker than the holder is always the first to be heard.
        let is_a_proxy = self.holders_beside >= limits.proxy_holders && !stats.has_asked_everyone;
        let is_established = stats.began_by_answering
            && !is_a_proxy
            && !(stats.volunteered.any() && stats.mostly_replies_unasked())
            && self.since <= other.since
            && stats.missed_requests.count < limits.ignored_requests;
        let (intrudes, is_private) = (self.intrudes(other, limits), !stats.is_open());
        match self.own_address {
            _ if self.is_derived => Credibility::Derived,
            _ if is_established || stats.answers_as_holder() => Credibility::Answers,
            Some(_) if intrudes || (is_private && stats.unasked_rounds() > 0) => {
                Credibility::IntrudesFromElsewhere
            }
            None if intrudes => Credibility::Intrudes,
            _ if !is_private || stats.traffic.any() || stats.has_answered_us() => Credibility::Uses,
            _ => Credibility::Unproven,
        }
    }

    /// Whether it claims the address unasked more than a holder needs to.
    fn intrudes(&self, other: &Party<'_>, limits: &Thresholds) -> bool {
        let stats = self.stats;
        // A gateway may refresh its clients, if it was there first and lives nowhere else.
        let lives_here =
            stats.has_asked_everyone && self.since < other.since && self.own_address.is_none();
        (stats.unasked_rounds() >= limits.poison_repeats && !lives_here)
            || stats.volunteered.plus(stats.usurpations()).any()
            || stats.announcements.is_run(limits.insistent_announcements, limits.slowest_rhythm)
            || (self.is_impatient(limits.insistent_requests, limits) && stats.answered_requests > 1)
            || (!stats.is_open() && self.is_impatient(limits.poison_repeats, limits))
    }
}

/// It behaves as much like the holder as its rival does, and nothing else implicates it.
pub fn no_less_credible(contest: &Contest<'_>) -> Option<Sign> {
    let (claimant, rival, limits) = (contest.claimant, contest.holder?, contest.limits);
    let [own, rivals] = [claimant.credibility(rival, limits), rival.credibility(claimant, limits)];
    // Of two that both intrude, the senior that does so in the open is the likelier holder.
    let is_more_secret = own == Credibility::Intrudes
        && rival.since < claimant.since
        && rival.stats.is_open()
        && !claimant.stats.is_open();
    let is_outranked = own < rivals
        || (own == rivals && is_more_secret)
        || (claimant.stats.has_evaded_us() && rival.stats.has_answered_us());
    let is_implicated = claimant.stats.two_way.is_some()
        || in_discovery::overrides_holders(contest).is_some()
        || (claimant.convicted.is_some() && rival.since < claimant.since);
    (!is_outranked && !is_implicated)
        .then(|| SignId::NoLessCredible.weighing(Weight::Strong, claimant.stats.claims))
}
