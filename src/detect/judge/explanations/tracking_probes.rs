//! Switches check on their hosts with unicast requests, from a spare address that none of them holds.

use crate::detect::judge::{Assessment, Facts, Party};
use crate::detect::{SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some(pair @ [claimant, _]) = facts.pair() else { return Assessment::default() };
    let only_probes = |party: &&Party| {
        let stats = &party.stats;
        stats.unicast_requests.any()
            && !stats.is_open()
            && !stats.began_by_answering
            && !stats.answers().plus(stats.unsolicited_replies).plus(stats.traffic).any()
    };
    // A first poll from a second MAC is also how a quiet move looks.
    let fits =
        pair.iter().all(only_probes) && pair.iter().any(|party| party.stats.quiet_returns.any());
    let (probes, asks) = (claimant.stats.unicast_requests, claimant.stats.requests_to_one);
    let pesters = asks.count >= limits.insistent_rounds && asks.average_gap() <= limits.tool_rhythm;
    Assessment::new(
        [fits.then(|| SignId::OnlyProbes.weighing(Weight::Strong, probes))],
        [pesters.then(|| SignId::Pesters.weighing(Weight::Strong, asks))],
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    fn two_switches(gap: f64) -> Facts {
        let mut facts = facts();
        facts.owner().stats = Default::default();
        facts.owner().polls(30.0, 6).stats.quiet_returns = every(30.0, 5);
        facts.claimant.polls(gap, 6);
        facts
    }

    #[test]
    fn nobody_may_hold_the_address() {
        let mut facts = two_switches(30.0);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::OnlyProbes)));
        facts.owner().answers(1);
        assert_eq!(facts.best(assess), None);
    }

    #[test]
    fn no_switch_probes_every_second() {
        assert_eq!(two_switches(1.0).best(assess), None);
    }
}
