//! DHCP gave the address to another client.

use crate::detect::judge::{Assessment, Facts};
use crate::detect::{SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some([_, rival]) = facts.pair() else { return Assessment::default() };
    let heard = rival.stats.last_heard().unwrap_or_default().time;
    let release = facts.release.filter(|gone| heard < gone.time.after(limits.announced_within));
    Assessment::new(
        [
            SignId::Leased.if_seen(Weight::Strong, facts.lease.into()),
            SignId::Released.if_seen(Weight::Strong, release.into()),
        ],
        [
            SignId::OwnerIsAlive.if_seen(Weight::Strong, facts.rival_heard_since(limits).into()),
            facts.private_campaign(limits),
        ],
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    #[test]
    fn a_lease_explains_a_move_but_no_contest() {
        let mut facts = Facts { lease: Some(at(9.0)), ..facts() };
        facts.claimant.polls(2.0, 10);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::Leased)));
        facts.owner_lives();
        assert_eq!(facts.best(assess), None);
    }

    #[test]
    fn a_release_is_void_once_its_sender_uses_the_address_again() {
        let mut facts = Facts { release: Some(at(2.0)), ..facts() };
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::Released)));
        facts.owner().stats.claims.add(at(9.0));
        assert_eq!(facts.best(assess), None);
    }
}
