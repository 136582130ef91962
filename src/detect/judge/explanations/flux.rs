//! The cards of one host each answer for all of its addresses.

use crate::detect::judge::{Assessment, Facts};
use crate::detect::{Occurrences, SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some(pair @ [claimant, _]) = facts.pair() else { return Assessment::default() };
    let shared = Occurrences { count: facts.shared_addresses, ..claimant.stats.claims };
    // In one host, an address of either card would be answered for by both.
    let own = pair.map(|party| Occurrences::from(party.own_address.map(|(_, heard)| heard)));
    let are_separate = own.iter().all(Occurrences::any);
    Assessment::new(
        [(shared.count >= 2).then(|| SignId::ShareAddresses.weighing(Weight::Strong, shared))],
        [
            are_separate
                .then(|| SignId::SeparateHosts.weighing(Weight::Strong, own[0].plus(own[1]))),
            facts.private_campaign(limits),
        ],
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    #[test]
    fn one_shared_address_is_not_enough() {
        let sharing = |shared_addresses| Facts { shared_addresses, ..facts() }.best(assess);
        assert_eq!(sharing(1), None);
        assert_eq!(sharing(2), Some((Weight::Strong, SignId::ShareAddresses)));
    }

    #[test]
    fn machines_that_each_keep_an_address_to_themselves_are_not_one_host() {
        let mut facts = Facts { shared_addresses: 3, ..facts() };
        facts.claimant.has_own_address();
        assert!(facts.best(assess).is_some());
        facts.owner().has_own_address();
        assert_eq!(facts.best(assess), None);
    }
}
