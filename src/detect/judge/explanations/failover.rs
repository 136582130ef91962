//! VRRP, CARP or HSRP moved the address to another router.

use crate::detect::judge::{Assessment, Facts, Party};
use crate::detect::{Occurrences, SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some([claimant, rival]) = facts.pair() else { return Assessment::default() };
    let claims = claimant.stats.claims;
    let is_active = |party: &Party| {
        party.advertised.filter(|advert| advert.time.within(limits.router_hold, claims.last.time))
    };
    // The two talk over each other during an election, and the loser may not have said more yet.
    let takes_over = claimant.stats.announcements.any() || is_active(rival).is_some();
    let elected = is_active(claimant).filter(|_| takes_over && facts.protocol.is_some());
    Assessment::new(
        [match elected {
            Some(advert) => {
                Some(SignId::Advertised.weighing(Weight::Strong, Occurrences::once(advert)))
            }
            None => facts.protocol.map(|_| SignId::Advertised.weighing(Weight::Weak, claims)),
        }],
        [facts.private_campaign(limits)],
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    #[test]
    fn a_member_is_shown_and_anyone_else_only_possible() {
        let mut facts = Facts { protocol: Some(crate::model::Cause::Vrrp), ..facts() };
        facts.claimant.announces(2);
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::Advertised)));
        facts.claimant.advertised = Some(at(10.0));
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::Advertised)));
    }

    #[test]
    fn it_needs_a_protocol_and_excuses_no_poison() {
        assert_eq!(facts().best(assess), None);
        let mut facts = Facts { protocol: Some(crate::model::Cause::Vrrp), ..facts() };
        facts.claimant.announces(1).tells(6).advertised = Some(at(20.0));
        assert_eq!(facts.best(assess), None);
    }
}
