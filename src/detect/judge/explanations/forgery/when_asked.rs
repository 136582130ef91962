//! Signs in what a claimant does when this host asks for the address.

use crate::detect::judge::{Facts, Outcome};
use crate::detect::{Sign, SignId, Weight};
use crate::settings::Thresholds;

/// It pushes the address, and leaves our questions to the owner. That alone may be a host that has
/// just let go, so it must also push again: at once, or before a second inquiry that it evades.
pub fn ignores_questions(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let (claimant, stats) = (&facts.claimant, &facts.claimant.stats);
    let check = stats.check_with(Outcome::Silent).filter(|check| check.evasions > 0)?;
    facts.rival.as_ref().filter(|owner| owner.stats.has_answered_us())?;
    let (asked, pushed) = (check.questions.last, stats.pushes.last);
    let goes_on = check.evasions > 1
        || (pushed > asked && pushed.time.within(limits.last_answer, asked.time));
    // A host that cannot hear announces itself twice (RFC 5227, 2.3), and asks again and again.
    let is_campaign = stats.unsolicited_replies.count >= 2
        || stats.announcements.count >= limits.poison_repeats
        || (claimant.is_impatient(limits.poison_repeats, limits)
            && (!stats.is_open() || claimant.own_address.is_some()));
    let is_certain = goes_on && is_campaign;
    let weight = if is_certain { Weight::Strong } else { Weight::Weak };
    (is_certain || stats.unasked_rounds() > 0)
        .then(|| SignId::IgnoresQuestions.weighing(weight, check.questions))
}

/// It has the address, and nobody else does. A forger that is known, or is at both ends, may just
/// have found the owner asleep.
pub fn answers_alone(facts: &Facts) -> Option<Sign> {
    let claimant = &facts.claimant;
    let is_implicated = claimant.stats.two_way.is_some()
        || claimant.convicted.is_some_and(|conviction| conviction.time < claimant.since);
    facts.answers_alone().filter(|_| !is_implicated)
}

/// It has the address as the other does, and has not pushed it since we found that out.
pub fn answers_too(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let (claimant, stats) = (&facts.claimant, &facts.claimant.stats);
    let check = stats.check_with(Outcome::AnswersToo)?;
    let has_pushed = stats.unsolicited_replies.plus(stats.announcements).last > check.since
        || (stats.requests_to_one.last > check.since
            && claimant.is_impatient(limits.poison_repeats, limits));
    (!has_pushed).then(|| SignId::BothAnswer.weighing(Weight::Strong, check.answers))
}

#[cfg(test)]
mod tests {
    use super::super::assess;
    use super::*;
    use crate::detect::Occurrences;
    use crate::detect::judge::sample::*;
    use crate::detect::judge::{Explanation, Verdict, rule};

    /// An inquiry that takes the second from `start`.
    fn ask(facts: &mut Facts, start: f64, outcomes: [Outcome; 2]) {
        let questions = Occurrences { count: 6, first: at(start), last: at(start + 1.0) };
        let parties = [&mut facts.claimant].into_iter().chain(&mut facts.rival);
        for (party, outcome) in parties.zip(outcomes) {
            let answers =
                if outcome == Outcome::Silent { Occurrences::default() } else { questions };
            let stats = &mut party.stats;
            stats.claims = stats.claims.plus(answers);
            let ended = at(start + 2.0).time;
            stats.add_check(outcome, (questions, answers), ended, &Thresholds::default());
        }
    }

    fn verdict(facts: &Facts) -> Verdict {
        rule(facts, &Thresholds::default()).verdict
    }

    const OWNER_ONLY: [Outcome; 2] = [Outcome::Silent, Outcome::AnswersAlone];

    #[test]
    fn silence_is_certain_only_once_it_pushes_again() {
        let mut facts = facts();
        facts.claimant.tells(1);
        ask(&mut facts, 10.2, OWNER_ONLY);
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::IgnoresQuestions)));
        facts.claimant.tells(2);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::IgnoresQuestions)));
    }

    #[test]
    fn a_forger_that_lies_low_while_we_ask_is_caught_the_second_time() {
        let mut facts = facts();
        facts.claimant.tells(1);
        ask(&mut facts, 10.2, OWNER_ONLY);
        ask(&mut facts, 13.0, OWNER_ONLY);
        let stats = &mut facts.claimant.stats;
        stats.unsolicited_replies.add(at(70.0));
        stats.pushes.add(at(70.0));
        assert_eq!(facts.best(assess), Some((Weight::Weak, SignId::IgnoresQuestions)));
        ask(&mut facts, 70.2, OWNER_ONLY);
        assert_eq!(facts.best(assess), Some((Weight::Strong, SignId::IgnoresQuestions)));
    }

    #[test]
    fn a_host_that_announced_itself_and_let_go_is_no_forger() {
        let mut facts = facts();
        facts.claimant.announces(2);
        ask(&mut facts, 10.2, OWNER_ONLY);
        assert_eq!(facts.best(assess), None);
    }

    #[test]
    fn answering_alone_clears_until_the_owner_is_heard() {
        let mut facts = facts();
        facts.claimant.tells(3);
        ask(&mut facts, 15.0, [Outcome::AnswersAlone, Outcome::Silent]);
        assert_eq!(verdict(&facts), Verdict::Explained(Explanation::Replacement));
        facts.owner().stats.claims.add(at(20.0));
        assert_eq!(verdict(&facts), Verdict::Forged);
    }

    #[test]
    fn answering_beside_the_owner_excuses_no_further_push() {
        let mut facts = facts();
        facts.claimant.tells(1).has_own_address().stats.joint_answers = every(1.0, 1);
        ask(&mut facts, 10.2, [Outcome::AnswersToo; 2]);
        assert_eq!(verdict(&facts), Verdict::Explained(Explanation::DuplicateAddress));
        facts.claimant.tells(3);
        ask(&mut facts, 15.0, [Outcome::AnswersToo; 2]);
        assert_eq!(verdict(&facts), Verdict::Forged);
    }
}
