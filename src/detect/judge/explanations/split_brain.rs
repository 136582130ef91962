//! Two routers of one VRRP, CARP or HSRP group are both active.

use crate::detect::judge::{Assessment, Facts};
use crate::detect::{Occurrences, Sign, SignId, Weight};
use crate::settings::Thresholds;

/// Routers that hold an election talk over each other for a moment, so it must last.
pub fn both_advertise(split: Occurrences, limits: &Thresholds) -> Option<Sign> {
    let lasts = split.count >= limits.insistent_rounds
        && !split.first.time.within(limits.split_brain, split.last.time);
    lasts.then(|| SignId::BothAdvertise.weighing(Weight::Strong, split))
}

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    // Under one virtual MAC the routers do not compete in ARP, and the hosts notice little.
    if facts.pair().is_none_or(|pair| pair.iter().any(|party| party.is_virtual)) {
        return Assessment::default();
    }
    Assessment::new(
        [
            both_advertise(facts.split, limits),
            SignId::BothAnswer.if_seen(Weight::Minor, facts.claimant.stats.joint_answers),
        ],
        [facts.private_campaign(limits)],
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    #[test]
    fn two_masters_must_outlast_an_election() {
        let split = |rounds| Facts { split: every(1.0, rounds), ..facts() }.best(assess);
        assert_eq!(split(3), None);
        assert_eq!(split(9), Some((Weight::Strong, SignId::BothAdvertise)));
    }

    #[test]
    fn forged_advertisements_excuse_no_poison() {
        let mut facts = Facts { split: every(1.0, 9), ..facts() };
        facts.claimant.tells(6);
        assert_eq!(facts.best(assess), None);
    }
}
