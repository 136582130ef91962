//! A router or firewall answers for hosts that are on the segment themselves.

use crate::detect::judge::{Assessment, Facts};
use crate::detect::{Occurrences, SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some(pair) = facts.pair() else { return Assessment::default() };
    let proxy = pair.into_iter().find(|party| {
        // In IPv6 a proxy says what it is.
        !facts.is_ipv6
            && party.holders_beside >= limits.proxy_holders
            && party.stats.answers().any()
    });
    let beside = proxy.map(|proxy| {
        let seen = Occurrences { count: proxy.holders_beside, ..proxy.stats.answers() };
        SignId::AnswersBesideMany.weighing(Weight::Strong, seen)
    });
    // Its answers come late, so a lost request makes one look unasked. But they keep no rhythm.
    let pushes = proxy.filter(|proxy| {
        proxy.stats.unasked_rounds() >= 2 * limits.poison_repeats
            && proxy.stats.unsolicited_to_one.average_gap() <= limits.slowest_rhythm
    });
    let pushes = pushes.map(|proxy| proxy.stats.unsolicited_replies).unwrap_or_default();
    let yielding =
        pair.into_iter().find(|party| party.stats.yields && !party.stats.volunteered.any());
    let yields =
        yielding.and_then(|party| SignId::Yields.if_seen(Weight::Strong, party.stats.answers()));
    Assessment::new([beside, yields], [SignId::RepeatsUnasked.if_seen(Weight::Strong, pushes)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    #[test]
    fn it_answers_beside_many_holders_and_never_pushes() {
        let mut facts = facts();
        facts.claimant.answers(1).holders_beside = 2;
        assert_eq!(facts.best(assess), None);
        facts.claimant.holders_beside = 3;
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::AnswersBesideMany)));
        facts.claimant.tells(6);
        assert_eq!(facts.best(assess), None);
    }

    #[test]
    fn the_proxy_may_have_been_heard_first() {
        let mut facts = facts();
        facts.owner().holders_beside = 5;
        assert!(facts.best(assess).is_some());
    }
}
