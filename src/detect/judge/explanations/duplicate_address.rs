//! Two machines have been given one address.

use crate::detect::judge::{Assessment, Facts, Party};
use crate::detect::{Occurrences, SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some(pair @ [claimant, rival]) = facts.pair() else { return Assessment::default() };
    // A forger takes turns with the owner too, and its frames land among answers by chance.
    let pushes = facts.unasked_rounds() > 0 || facts.leaves_requests_to_rival(limits);
    let weight = |is_plain: bool| if is_plain && !pushes { Weight::Strong } else { Weight::Weak };
    let both_ask = pair.iter().all(|party| party.stats.has_asked_everyone);
    let is_rush = facts.newcomers.count >= limits.scramble_macs;
    Assessment::new(
        [
            SignId::BothAnswer.if_seen(weight(true), claimant.stats.joint_answers),
            turns(pair, limits).map(|seen| SignId::TakeTurns.weighing(weight(both_ask), seen)),
            defence(claimant, rival, limits)
                .or_else(|| defence(rival, claimant, limits))
                .map(|seen| SignId::Defended.weighing(Weight::Weak, seen)),
            is_rush.then(|| SignId::ManyMacs.weighing(Weight::Strong, facts.newcomers)),
        ],
        [],
    )
}

fn turns(pair: [&Party; 2], limits: &Thresholds) -> Option<Occurrences> {
    let [one, other] = pair.map(|party| &party.stats);
    let both = |one: Occurrences, other: Occurrences, least: u32| {
        Some(one.plus(other)).filter(|sum| one.any() && other.any() && sum.count >= least)
    };
    // One announces without a break, and the other is heard in the midst of it.
    let talks_over = [one, other].into_iter().find(|stats| {
        stats.announcements.count >= limits.insistent_rounds && stats.contested.count >= 2
    });
    // Without any announcement, a single turn each is no pair of failovers if it is quick.
    let is_quick = one.most_announcements.max(other.most_announcements) == 0
        && one.quiet_returns.last.time.within(limits.turn_within, other.quiet_returns.last.time);
    both(one.quiet_returns, other.quiet_returns, limits.conflict_turns - u32::from(is_quick))
        .or_else(|| both(one.restless_returns, other.restless_returns, limits.conflict_turns + 2))
        .or(talks_over.map(|stats| stats.contested))
}

/// The defender's objections (RFC 5227, 2.4), if it was there before the intruder or the intruder
/// goes on. Otherwise they are the announcements of a takeover that follows closely.
fn defence(defender: &Party, intruder: &Party, limits: &Thresholds) -> Option<Occurrences> {
    let (objections, claims) = (defender.stats.objections, intruder.stats.claims);
    let was_first = defender.since < intruder.since
        && claims.first.time.within(limits.announced_within, objections.first.time);
    let goes_on = claims.last.time > objections.first.time.after(limits.handover_overlap)
        && claims.last.time.within(limits.restless_turn, objections.last.time);
    (objections.any() && objections.last > claims.first && (was_first || goes_on))
        .then_some(objections)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    #[test]
    fn one_request_with_two_answers_is_enough() {
        let mut facts = facts();
        facts.claimant.answers(1).stats.joint_answers = every(1.0, 1);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::BothAnswer)));
        facts.claimant.tells(5);
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::BothAnswer)));
    }

    #[test]
    fn both_must_come_back_unannounced() {
        let mut facts = facts();
        facts.owner().asks_everyone(30.0, 4).stats.quiet_returns = every(30.0, 3);
        assert_eq!(facts.best(assess), None);
        facts.claimant.asks_everyone(30.0, 2).stats.quiet_returns = every(30.0, 1);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::TakeTurns)));
    }

    #[test]
    fn the_senior_objects_but_a_successor_only_announces() {
        let mut defended = facts();
        defended.owner().stats.objections = Occurrences::once(at(11.0));
        assert_eq!(defended.best(assess), Some((Weight::Weak, SignId::Defended)));
        let mut succeeded = facts();
        succeeded.owner().stats.claims.add(at(9.5));
        succeeded.claimant.stats.objections = Occurrences::once(at(10.0));
        assert_eq!(succeeded.best(assess), None);
    }

    #[test]
    fn a_few_short_lived_containers_are_no_rush() {
        let rush = |macs| Facts { newcomers: every(0.1, macs), ..facts() }.best(assess);
        assert_eq!(rush(8), None);
        assert_eq!(rush(16), Some((Weight::Strong, SignId::ManyMacs)));
    }
}
