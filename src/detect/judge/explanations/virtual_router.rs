//! The members of a virtual router or cluster ask from their own cards, as the shared address.

use crate::detect::judge::{Assessment, Facts, Party};
use crate::detect::{SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some([claimant, rival]) = facts.pair() else { return Assessment::default() };
    let is_member = |party: &Party, shared: &Party| {
        let stats = &party.stats;
        // Where the members are known by their advertisements, a stranger's polls are not theirs.
        let is_stranger = party.own_address.is_some() && shared.advertised.is_some();
        let polls_as_a_stack_does = !party.is_impatient(limits.poison_repeats + 1, limits);
        let only_asks = !stats.answers().any() && !stats.unsolicited_replies.any();
        !stats.announcements.any()
            && (party.advertised.is_some()
                || (only_asks && stats.has_asked_everyone)
                || (only_asks && polls_as_a_stack_does && !is_stranger))
    };
    // GLBP gives each of its routers a virtual MAC, and only one of them answers each request.
    let fits = match (claimant.is_virtual, rival.is_virtual) {
        (true, true) => !claimant.stats.joint_answers.any() && !claimant.stats.announcements.any(),
        (true, false) => is_member(rival, claimant),
        (false, true) => is_member(claimant, rival),
        (false, false) => false,
    };
    Assessment::new(
        [fits.then(|| SignId::VirtualMac.weighing(Weight::Strong, claimant.stats.claims))],
        [facts.private_campaign(limits)],
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    fn beside_a_virtual_mac(act: impl Fn(&mut Party)) -> Option<(Weight, SignId)> {
        let mut facts = facts();
        facts.owner().is_virtual = true;
        act(&mut facts.claimant);
        facts.best(assess)
    }

    #[test]
    fn a_member_may_ask_everyone_or_poll_slowly() {
        let member = Some((Weight::Strong, SignId::VirtualMac));
        assert_eq!(beside_a_virtual_mac(|card| _ = card.asks_everyone(2.0, 20)), member);
        assert_eq!(beside_a_virtual_mac(|card| _ = card.polls(40.0, 20)), member);
    }

    #[test]
    fn a_stranger_may_not_pester_tell_or_announce() {
        assert_eq!(beside_a_virtual_mac(|card| _ = card.polls(2.0, 6)), None);
        assert_eq!(beside_a_virtual_mac(|card| _ = card.tells(2)), None);
        assert_eq!(beside_a_virtual_mac(|card| _ = card.announces(1)), None);
    }
}
