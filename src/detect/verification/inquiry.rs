//! One inquiry into one address: the rounds of questions, and who answered them.
//!
//! Each round asks everyone once, and each claimant once by unicast. The next round starts only
//! when the capture has shown these questions leaving. The inquiry ends after the last round, or
//! sooner if more rounds could not change the outcome.

use std::time::Duration;

use smallvec::SmallVec;

use crate::detect::judge::Outcome;
use crate::detect::{Audience, Claim, EthernetAddr, Form, FrameRef, Occurrences};
use crate::model::host::SourceAddress;
use crate::model::{Ip, Mac, Time};
use crate::settings::Thresholds;
use crate::wire::compose::Question;

/// The most claimants that are asked by themselves, and the most MACs whose answers are kept.
pub const MAX_ASKED: usize = 3;
const MAX_RESPONDENTS: usize = 8;
/// Twice what a MAC is asked, for a capture that shows frames twice.
const MAX_ANSWERS: usize = 12;
/// A round that the capture has not shown by now was not sent.
pub const SENDING: Duration = Duration::from_secs(20);
/// This many answers from one MAC, beyond its own questions, were to another MAC's.
const SURPLUS: u32 = 2;

pub struct Inquiry {
    ip: Ip,
    pub from: SourceAddress,
    /// An answer from this MAC alone makes further rounds needless.
    pub expected: Option<Mac>,
    /// A claimant sends unasked replies to `from`, so that only their timing tells them from answers.
    is_addressed: bool,
    rounds: u32,
    /// When the latest round was handed out, and whose questions the capture has yet to show.
    issued: Time,
    unsent: SmallVec<[Option<Mac>; MAX_ASKED + 1]>,
    to_everyone: Occurrences,
    asked: usize,
    /// The first `asked` get questions of their own.
    respondents: Vec<Respondent>,
}

struct Respondent {
    mac: Mac,
    questions: Occurrences,
    answers: Occurrences,
    frames: Vec<u64>,
    /// A bit for each round in which it answered.
    rounds: u32,
    /// It sent something that may or may not have been an answer.
    is_unclear: bool,
}

pub enum Step {
    Wait,
    Ask(Vec<Question>),
    End,
}

impl Inquiry {
    pub fn new(ip: Ip, from: SourceAddress, is_addressed: bool, claimants: &[Mac]) -> Self {
        let respondents: Vec<_> =
            claimants.iter().take(MAX_ASKED).copied().map(Respondent::new).collect();
        Self {
            ip,
            from,
            expected: None,
            is_addressed,
            rounds: 0,
            issued: Time::NEVER,
            unsent: SmallVec::new(),
            to_everyone: Occurrences::default(),
            asked: respondents.len(),
            respondents,
        }
    }

    /// The pace is set by the questions that were seen to leave, so that a slow sender only slows
    /// the inquiry.
    pub fn step(&mut self, now: Time, limits: &Thresholds) -> Step {
        if !self.unsent.is_empty() {
            return if self.issued.within(SENDING, now) { Step::Wait } else { Step::End };
        }
        let is_done = self.rounds == limits.check_rounds || self.is_plain();
        let pause = if is_done { limits.second_answer } else { limits.check_gap };
        if self.rounds > 0 && self.questions().last.time.within(pause, now) {
            return Step::Wait;
        }
        if is_done {
            return Step::End;
        }
        let each = self.respondents[..self.asked].iter().map(|each| Some(each.mac));
        self.unsent = [None].into_iter().chain(each).collect();
        (self.rounds, self.issued) = (self.rounds + 1, now);
        let (from, target) = (self.from, self.ip);
        Step::Ask(self.unsent.iter().map(|&to| Question { from, target, to, vlan: None }).collect())
    }

    pub fn see_question(&mut self, mark: FrameRef, question: &Claim) {
        let to = question.receiver().map(Mac::from);
        let Some(place) = self.unsent.iter().position(|unsent| *unsent == to) else { return };
        self.unsent.remove(place);
        match to.and_then(|mac| self.respondent(mac)) {
            Some(asked) => asked.questions.add(mark),
            None => self.to_everyone.add(mark),
        }
    }

    /// Takes a claim of the address by anyone.
    pub fn see_claim(&mut self, mark: FrameRef, claim: &Claim, limits: &Thresholds) {
        let (questions, round) = (self.questions(), 1 << self.rounds);
        let is_prompt = questions.last.time.within(limits.prompt_answer, mark.time);
        if !questions.any() || !self.may_be_answer(claim, is_prompt) {
            return;
        }
        // An answer that yields is a proxy's, and is judged as if another host had asked.
        let is_doubtful = (self.is_addressed && !is_prompt) || claim.form == Form::Yields;
        if let Some(card) = claim.sent_by.and_then(|card| self.respondent(card.into())) {
            card.is_unclear = true;
        }
        let Some(sender) = self.respondent(claim.mac) else { return };
        if is_doubtful || sender.frames.len() == MAX_ANSWERS {
            sender.is_unclear = true;
        } else {
            sender.answers.add(mark);
            sender.frames.push(mark.frame);
            sender.rounds |= round;
        }
    }

    pub fn took_as_answer(&self, frame: u64) -> bool {
        self.respondents.iter().any(|each| each.frames.contains(&frame))
    }

    /// Every question so far, to whomever.
    pub fn questions(&self) -> Occurrences {
        self.respondents.iter().fold(self.to_everyone, |sum, each| sum.plus(each.questions))
    }

    pub fn answering(&self) -> Vec<Mac> {
        self.respondents.iter().filter(|each| each.answers.any()).map(|each| each.mac).collect()
    }

    /// Whether every round left, as ordinary requests, and nothing came back.
    pub fn met_silence(&self) -> bool {
        self.from.ip.is_some()
            && self.unsent.is_empty()
            && self.respondents.iter().all(Respondent::is_mute)
    }

    /// The questions that a MAC should have heard, and its answers.
    pub fn exchange_with(&self, mac: Mac) -> (Occurrences, Occurrences) {
        let own = self.respondents.iter().find(|each| each.mac == mac);
        let (questions, answers) = own.map(|own| (own.questions, own.answers)).unwrap_or_default();
        (self.to_everyone.plus(questions), answers)
    }

    /// Silence counts only if all questions left, and another MAC's answers show that they arrive.
    pub fn outcome_for(&self, mac: Mac, limits: &Thresholds) -> Outcome {
        let own = self.respondents.iter().find(|each| each.mac == mac);
        let Some(own) = own.filter(|own| !own.is_unclear) else { return Outcome::Unclear };
        let others = || self.respondents.iter().filter(|other| other.mac != mac);
        let is_whole = self.rounds == limits.check_rounds && self.unsent.is_empty();
        // The cards of a bond answer for each other.
        let is_answered_for = others().any(|other| {
            other.answers.count >= self.to_everyone.count + other.questions.count + SURPLUS
        });
        if own.answered_everyone() && others().any(Respondent::answered_everyone) {
            Outcome::AnswersToo
        } else if !is_whole {
            Outcome::Unclear
        } else if own.is_steady() && others().all(Respondent::is_mute) {
            Outcome::AnswersAlone
        } else if own.is_mute()
            && own.questions.any()
            && others().any(Respondent::is_steady)
            && !is_answered_for
        {
            Outcome::Silent
        } else {
            Outcome::Unclear
        }
    }

    /// Hosts answer a probe in several forms, some of which are an announcement's.
    fn may_be_answer(&self, claim: &Claim, is_prompt: bool) -> bool {
        let is_to = |card: EthernetAddr| claim.audience == Audience::Unicast(card);
        let is_for_us = is_to(self.from.mac) || claim.is_to_everyone();
        match self.from.ip {
            Some(_) if self.is_addressed && claim.form == Form::Volunteered => false,
            Some(own) => is_for_us && claim.is_reply && claim.target == own,
            None => is_for_us && claim.peer().is_none() && (is_prompt || is_to(self.from.mac)),
        }
    }

    /// Whether no further round could tell more.
    fn is_plain(&self) -> bool {
        self.respondents.iter().all(Respondent::answered_everyone)
            && match &self.respondents[..] {
                [] => false,
                [only] => Some(only.mac) == self.expected,
                _ => true,
            }
    }

    fn respondent(&mut self, mac: Mac) -> Option<&mut Respondent> {
        let is_new = self.respondents.iter().all(|each| each.mac != mac);
        if is_new && self.respondents.len() < MAX_RESPONDENTS {
            self.respondents.push(Respondent::new(mac));
        }
        self.respondents.iter_mut().find(|each| each.mac == mac)
    }
}

impl Respondent {
    fn new(mac: Mac) -> Self {
        let (questions, answers, frames) = Default::default();
        Self { mac, questions, answers, frames, rounds: 0, is_unclear: false }
    }

    /// A reply does not say which question it answers, so this goes by their number.
    fn answered_everyone(&self) -> bool {
        self.answers.count > self.questions.count
    }

    fn is_steady(&self) -> bool {
        self.rounds.count_ones() >= 2 && !self.is_unclear
    }

    fn is_mute(&self) -> bool {
        !self.answers.any() && !self.is_unclear
    }
}
