//! Another machine has taken the address over. This is what is left when nothing else fits.

use crate::detect::judge::{Assessment, Facts};
use crate::detect::{Mark, SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some([claimant, rival]) = facts.pair() else { return Assessment::default() };
    let (conduct, heard) = (&claimant.conduct, rival.conduct.last_heard());
    let announced = conduct.announcements.plus(conduct.objections);
    let is_idle = |heard: Mark| !heard.time.within(limits.owner_timeout, conduct.claims.last.time);
    let sign = if announced.last.time.within(limits.announced_within, conduct.claims.last.time) {
        SignId::Announced.weighing(Weight::Weak, announced)
    } else if heard.is_some_and(is_idle) {
        SignId::OwnerIdle.weighing(Weight::Weak, heard.into())
    } else {
        SignId::OwnerSilent.weighing(Weight::Weak, heard.into())
    };
    Assessment::new([Some(sign), facts.answers_alone()], [])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    #[test]
    fn it_says_how_the_address_was_taken() {
        let mut facts = facts();
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::OwnerSilent)));
        facts.claimant.conduct.claims.add(at(700.0));
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::OwnerIdle)));
        facts.claimant.conduct.announcements.add(at(700.0));
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::Announced)));
    }

    #[test]
    fn it_needs_someone_to_replace() {
        assert_eq!(Facts { rival: None, ..facts() }.best(assess), None);
    }
}
