//! Signs that only IPv6 Neighbor Discovery carries.

use super::Contest;
use crate::detect::{Occurrences, Sign, SignId, Weight};

/// An honest unsolicited advertisement goes to everyone (RFC 4861, 7.2.6).
pub fn overrides_unasked(contest: &Contest<'_>) -> Option<Sign> {
    let stats = contest.claimant.stats;
    let answers_beside = contest.holder.is_some() && stats.most(|pair| pair.joint_answers).any();
    let is_opposed =
        answers_beside || contest.holder_was_there() || contest.holder_heard_since().is_some();
    let is_telling = is_opposed && stats.mostly_replies_unasked() && !stats.is_open();
    let is_certain = is_telling && (stats.volunteered.is_repeated() || answers_beside);
    SignId::OverridesUnasked
        .if_seen(Weight::by(is_certain, is_telling).unwrap_or(Weight::Minor), stats.volunteered)
}

/// It answers beside many holders as a proxy would, but a proxy leaves Override clear (7.2.8).
pub fn overrides_holders(
    Contest { facts, claimant, holder, limits }: &Contest<'_>,
) -> Option<Sign> {
    let joint_answers = claimant.stats.most(|pair| pair.joint_answers);
    let is_beside_many = claimant.holders_beside >= limits.proxy_holders
        && holder.is_some_and(|holder| holder.holders_beside < claimant.holders_beside);
    let seen = Occurrences { count: claimant.holders_beside, ..joint_answers };
    (facts.ip.is_v6() && is_beside_many && joint_answers.any() && !claimant.stats.yields)
        .then(|| SignId::OverridesHolders.weighing(Weight::Strong, seen))
}

/// It withdraws a router or redirects its hosts, and makes no other use of the router's address. A
/// successor that has no uplink yet would probe for the address, and answer for it.
pub fn usurps_router(contest: &Contest<'_>) -> Option<Sign> {
    let stats = contest.holder.and(Some(contest.claimant.stats))?;
    let is_another_machine =
        contest.claimant.own_address.is_some() || contest.holder_heard_since().is_some();
    let weight = match stats.is_open() || stats.answers().any() {
        true => Weight::Minor,
        false if is_another_machine => Weight::Strong,
        false => Weight::Weak,
    };
    SignId::WithdrawsRouter
        .if_seen(weight, stats.withdrawals)
        .or(SignId::RedirectsAsRouter.if_seen(weight, stats.redirects))
}

/// The address is made from the holder's MAC. A sleep proxy announces such an address too, but only
/// while the holder is silent.
pub fn derived_from_owner(Contest { claimant, holder, limits, .. }: &Contest<'_>) -> Option<Sign> {
    let stats = claimant.stats;
    let persists = claimant.unasked_rounds() > 1
        || (stats.announcements.count >= limits.poison_repeats && stats.contested.any())
        || stats.announcements.count >= limits.endless_rounds;
    let weight = if persists && !stats.yields { Weight::Strong } else { Weight::Minor };
    (*holder)?.is_derived.then(|| SignId::DerivedFromOwner.weighing(weight, stats.claims))
}

pub fn derived_from_it(Contest { claimant, .. }: &Contest<'_>) -> Option<Sign> {
    claimant
        .is_derived
        .then(|| SignId::DerivedFromIt.weighing(Weight::Strong, claimant.stats.claims))
}
