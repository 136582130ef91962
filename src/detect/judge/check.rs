//! How a claimant did when this host asked for the address.
//!
//! A forger can answer too, so these answers are kept apart from those to other hosts, and buy it
//! no credit for as long as it goes on claiming the address unasked.

use super::{ClaimStats, Party};
use crate::detect::{FrameRef, Occurrences, Sign, SignId, Weight};
use crate::model::Time;
use crate::settings::Thresholds;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    AnswersAlone,
    /// It answered a question to everyone, and so did another MAC.
    AnswersToo,
    /// It left every question unanswered, while another MAC answered.
    Silent,
    Unclear,
}

/// The latest inquiry.
#[derive(Clone, Copy, Debug)]
pub struct Check {
    pub outcome: Outcome,
    /// Those to everyone, and those to this MAC.
    pub questions: Occurrences,
    pub answers: Occurrences,
    pub ended: Time,
    /// The earlier inquiries in a row that had this outcome too, and the first question of them all.
    pub repeats: u32,
    pub since: FrameRef,
    /// The inquiries in a row in which it was silent right after an unsolicited claim.
    pub evasions: u32,
    /// The replies just before it that had passed for late answers, if it was silent.
    pub chance_replies: Occurrences,
}

impl ClaimStats {
    pub fn add_check(
        &mut self,
        outcome: Outcome,
        (questions, answers): (Occurrences, Occurrences),
        ended: Time,
        limits: &Thresholds,
    ) {
        let earlier = self.check.filter(|earlier| earlier.outcome == outcome);
        let fresh_from = questions.first.time.before(limits.announced_within);
        let fresh_from = earlier.map_or(fresh_from, |earlier| fresh_from.max(earlier.ended));
        let evades = outcome == Outcome::Silent && self.unsolicited.last.time > fresh_from;
        let mut chance_replies = Occurrences::default();
        if outcome == Outcome::Silent {
            if !self.prompt_answers.any() && self.late_answers.last.time > fresh_from {
                chance_replies = self.late_answers;
            }
            // It does not answer, so its replies followed other hosts' requests by chance.
            (self.prompt_answers, self.late_answers) = Default::default();
        }
        self.check = Some(Check {
            outcome,
            questions,
            answers,
            ended,
            repeats: earlier.map_or(0, |earlier| earlier.repeats.saturating_add(1)),
            since: earlier.map_or(questions.first, |earlier| earlier.since),
            evasions: earlier.map_or(0, |earlier| earlier.evasions).saturating_add(evades.into()),
            chance_replies,
        });
    }

    pub fn check_with(&self, outcome: Outcome) -> Option<Check> {
        self.check.filter(|check| check.outcome == outcome)
    }

    pub fn has_answered_us(&self) -> bool {
        self.check.is_some_and(|check| check.answers.any())
    }

    pub fn has_evaded_us(&self) -> bool {
        self.check.is_some_and(|check| check.evasions > 0)
    }
}

impl Party<'_> {
    /// It answered us, and `other` has not been heard since we began to ask.
    pub fn answers_alone(&self, other: Option<&Party<'_>>) -> Option<Sign> {
        let check = self.stats.check_with(Outcome::AnswersAlone)?;
        other
            .is_none_or(|other| other.stats.claims.last < check.questions.first)
            .then(|| SignId::AnswersAlone.weighing(Weight::Strong, check.answers))
    }
}
