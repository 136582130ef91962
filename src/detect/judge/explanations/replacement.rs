//! Another machine has taken the address over. This is what is left when nothing else fits.

use crate::detect::judge::{Assessment, Facts};
use crate::detect::{FrameRef, SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some([claimant, rival]) = facts.pair() else { return Assessment::default() };
    let (stats, heard) = (&claimant.stats, rival.stats.last_heard());
    let announced = stats.announcements.plus(stats.objections);
    let is_idle =
        |heard: FrameRef| !heard.time.within(limits.owner_timeout, stats.claims.last.time);
    let sign = if announced.last.time.within(limits.announced_within, stats.claims.last.time) {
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
        facts.claimant.stats.claims.add(at(700.0));
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::OwnerIdle)));
        facts.claimant.stats.announcements.add(at(700.0));
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::Announced)));
    }

    #[test]
    fn it_needs_someone_to_replace() {
        assert_eq!(Facts { rival: None, ..facts() }.best(assess), None);
    }
}
