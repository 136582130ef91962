//! Signs that only IPv6 Neighbor Discovery carries.

use crate::detect::judge::Facts;
use crate::detect::{Occurrences, Sign, SignId, Weight};
use crate::settings::Thresholds;

/// An honest unsolicited advertisement goes to everyone (RFC 4861, 7.2.6).
pub fn overrides_unasked(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let stats = &facts.claimant.stats;
    let is_opposed = stats.joint_answers.any()
        || facts.rival_was_there(limits)
        || facts.rival_heard_since(limits).is_some();
    let is_repeated = stats.volunteered.count >= 2 || stats.joint_answers.any();
    let is_telling = facts.rival.is_some() && is_opposed && stats.mostly_replies_unasked();
    let weight = match (is_telling && !stats.is_open(), is_repeated) {
        (true, true) => Weight::Strong,
        (true, false) => Weight::Weak,
        (false, _) => Weight::Minor,
    };
    SignId::OverridesUnasked.if_seen(weight, stats.volunteered)
}

/// It answers beside many holders as a proxy would, but a proxy leaves Override clear (7.2.8).
pub fn overrides_holders(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let claimant = &facts.claimant;
    let seen = Occurrences { count: claimant.holders_beside, ..claimant.stats.joint_answers };
    let is_beside_many = claimant.holders_beside >= limits.proxy_holders
        && facts.rival.as_ref().is_some_and(|rival| rival.holders_beside < claimant.holders_beside);
    (facts.is_ipv6
        && is_beside_many
        && claimant.stats.joint_answers.any()
        && !claimant.stats.yields)
        .then(|| SignId::OverridesHolders.weighing(Weight::Strong, seen))
}

/// It withdraws a router or redirects its hosts, and makes no other use of the router's address. A
/// successor that has no uplink yet would probe for the address, and answer for it.
pub fn usurps_router(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let ([claimant, _], stats) = (facts.pair()?, &facts.claimant.stats);
    let is_another_machine =
        claimant.own_address.is_some() || facts.rival_heard_since(limits).is_some();
    let weight = match stats.is_open() || stats.answers().any() {
        true => Weight::Minor,
        false if is_another_machine => Weight::Strong,
        false => Weight::Weak,
    };
    SignId::WithdrawsRouter
        .if_seen(weight, stats.withdrawals)
        .or(SignId::RedirectsAsRouter.if_seen(weight, stats.redirects))
}

/// A sleep proxy announces such an address too, but only while its owner is silent.
pub fn derived_from_owner(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let [claimant, owner] = facts.pair()?;
    let stats = &claimant.stats;
    let pushes = facts.unasked_rounds() >= 2
        || (stats.announcements.count >= limits.poison_repeats && stats.contested.any())
        || stats.announcements.count >= limits.endless_rounds;
    let weight = if pushes && !stats.yields { Weight::Strong } else { Weight::Minor };
    owner.is_derived.then(|| SignId::DerivedFromOwner.weighing(weight, stats.claims))
}

#[cfg(test)]
mod tests {
    use super::super::assess;
    use super::*;
    use crate::detect::judge::sample::*;

    #[test]
    fn one_volunteered_override_is_suspect_and_two_are_certain() {
        let mut facts = facts();
        facts.claimant.tells(1).stats.volunteered = every(2.0, 1);
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::OverridesUnasked)));
        facts.claimant.tells(2).stats.volunteered = every(2.0, 2);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::OverridesUnasked)));
    }

    #[test]
    fn answers_beside_many_holders_are_forged_only_if_they_override() {
        let mut facts = Facts { is_ipv6: true, ..facts() };
        facts.claimant.answers(2).holders_beside = 3;
        facts.claimant.stats.joint_answers = every(20.0, 2);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::OverridesHolders)));
        facts.claimant.stats.yields = true;
        assert_eq!(facts.best(assess), None);
    }

    #[test]
    fn a_withdrawal_convicts_another_machine_but_not_a_successor() {
        let mut facts = facts();
        facts.claimant.has_own_address().stats.withdrawals = every(3.0, 1);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::WithdrawsRouter)));
        facts.claimant.stats.has_asked_everyone = true;
        assert_eq!(facts.best(assess), None);
    }

    #[test]
    fn an_address_made_from_a_mac_speaks_for_that_mac() {
        let mut facts = facts();
        facts.owner().is_derived = true;
        facts.claimant.announces(3);
        assert_eq!(facts.best(assess), None);
        facts.owner_lives();
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::DerivedFromOwner)));
        (facts.owner().is_derived, facts.claimant.is_derived) = (false, true);
        facts.claimant.tells(20);
        assert_eq!(facts.best(assess), None);
    }
}
