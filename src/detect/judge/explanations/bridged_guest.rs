//! A virtual machine is bridged over Wi-Fi: its host repeats each frame with the card's own MAC.

use crate::detect::judge::{Assessment, Facts};
use crate::detect::{Occurrences, SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some([claimant, _]) = facts.pair() else { return Assessment::default() };
    let stats = &claimant.stats;
    // Two machines with one address also answer together, but do not ask together.
    let asks = stats.requests.plus(stats.unicast_requests).count;
    let twins = if stats.twins.count > asks / 2 { stats.twins } else { Occurrences::default() };
    Assessment::new(
        [SignId::TwinFrames.if_seen(Weight::Strong, twins.plus(facts.twin_packet.into()))],
        [facts.private_campaign(limits)],
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    const TWINS: Option<(Weight, SignId)> = Some((Weight::Strong, SignId::TwinFrames));

    #[test]
    fn most_requests_must_have_a_twin() {
        let mut facts = facts();
        facts.claimant.asks_everyone(30.0, 6).stats.twins = every(30.0, 1);
        assert_eq!(facts.best(assess), None);
        facts.claimant.stats.twins = every(30.0, 5);
        assert_eq!(facts.best(assess), TWINS);
    }

    #[test]
    fn a_repeated_ip_packet_shows_it_where_answers_alone_do_not() {
        let mut facts = facts();
        facts.claimant.answers(1).stats.joint_answers = every(1.0, 1);
        assert_eq!(facts.best(assess), None);
        facts.twin_packet = Some(at(5.0));
        assert_eq!(facts.best(assess), TWINS);
    }
}
