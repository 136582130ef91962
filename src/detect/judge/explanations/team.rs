//! One machine spreads its clients over several cards, as `balance-alb` and NIC teaming do.

use crate::detect::judge::{Assessment, Facts, Party};
use crate::detect::{Sign, SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let Some(pair @ [claimant, rival]) = facts.pair() else { return Assessment::default() };
    let either = |test: &dyn Fn(&Party, &Party) -> Option<Sign>| {
        test(claimant, rival).or_else(|| test(rival, claimant))
    };
    let joint = claimant.stats.joint_answers;
    let lives_elsewhere = pair.iter().all(|party| party.own_address.is_some());
    Assessment::new(
        [one_answer_each(pair), either(&corrects_clients), either(&siblings), either(&same_sender)],
        [
            SignId::BothAnswer.if_seen(Weight::Strong, joint),
            lives_elsewhere.then(|| SignId::SeparateHosts.weighing(Weight::Strong, joint)),
            (claimant.stats.announcements.count >= limits.insistent_rounds)
                .then(|| SignId::Insists.weighing(Weight::Strong, claimant.stats.announcements)),
        ],
    )
}

/// Both answer, in the same period and never the same request, and each client keeps its card.
fn one_answer_each([one, other]: [&Party; 2]) -> Option<Sign> {
    let (one, other) = (&one.stats, &other.stats);
    let answers = one.broadcast_answers.plus(other.broadcast_answers);
    let fits = one.lone_answers() > 0
        && other.lone_answers() > 0
        && one.quiet_returns.plus(other.quiet_returns).any()
        && !one.announcements.plus(other.announcements).any()
        && one.client_switches.plus(other.client_switches).count <= answers.count / 8;
    fits.then(|| SignId::OneAnswerEach.weighing(Weight::Strong, answers))
}

/// One card's broadcast draws every client to it, so the other takes its own back.
fn corrects_clients(card: &Party, _: &Party) -> Option<Sign> {
    let (corrections, replies) = (card.stats.corrections, card.stats.unsolicited_replies);
    // A lossy capture adds answers whose requests it lacks.
    let strays = replies.count / if card.stats.answers_as_holder() { 2 } else { 4 };
    let fits = card.own_address.is_none() && corrections.count >= 2.max(replies.count - strays);
    fits.then(|| SignId::CorrectsClients.weighing(Weight::Strong, corrections))
}

/// One client's port shows its own card's answers, and only the broadcasts of the other. Virtual
/// machines are numbered in a row too, so the MACs alone say nothing.
fn siblings(card: &Party, other: &Party) -> Option<Sign> {
    let fits = card.mac.is_sibling_of(other.mac)
        && card.own_address.or(other.own_address).is_none()
        && card.stats.corrections.any()
        && card.stats.contested.any()
        && (card.stats.answers().any() || other.stats.unsolicited_replies.any());
    fits.then(|| SignId::SiblingMacs.weighing(Weight::Strong, card.stats.claims))
}

/// The machine answers from one card with the address of another.
fn same_sender(card: &Party, other: &Party) -> Option<Sign> {
    let fits = card.stats.sent_by == Some(other.mac) && card.stats.answers_as_holder();
    fits.then(|| SignId::SameSender.weighing(Weight::Strong, card.stats.claims))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::detect::judge::sample::*;

    fn both_answering_alone() -> Facts {
        let mut facts = facts();
        facts.owner().answers(4).stats.quiet_returns = every(20.0, 2);
        facts.claimant.answers(4);
        facts
    }

    #[test]
    fn each_request_has_one_answer_and_each_client_one_card() {
        let mut facts = both_answering_alone();
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::OneAnswerEach)));
        facts.claimant.stats.client_switches = every(20.0, 2);
        assert_eq!(facts.best(assess), None);
    }

    #[test]
    fn cards_of_a_team_never_answer_together() {
        let mut facts = both_answering_alone();
        facts.claimant.stats.joint_answers = every(20.0, 1);
        assert_eq!(facts.best(assess), None);
    }

    #[test]
    fn unasked_replies_are_corrections_only_if_nearly_all_follow_a_broadcast() {
        let mut facts = facts();
        facts.claimant.tells(8).stats.corrections = every(2.0, 7);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::CorrectsClients)));
        facts.claimant.stats.corrections = every(2.0, 3);
        assert_eq!(facts.best(assess), None);
    }

    #[test]
    fn borrowing_the_owners_source_makes_no_team() {
        let mut facts = facts();
        facts.claimant.stats.sent_by = Some(facts.owner().mac);
        facts.claimant.answers(1);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::SameSender)));
        facts.claimant.tells(5);
        assert_eq!(facts.best(assess), None);
    }
}
