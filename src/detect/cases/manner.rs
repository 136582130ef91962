//! Deciding how a claim was made: as an answer, a request, an announcement or an objection.

use super::{Case, Claimant};
use crate::detect::judge::Conduct;
use crate::detect::requests::Target;
use crate::detect::{Claim, Form, Seen, Tally};
use crate::model::{Mac, Time};
use crate::settings::Thresholds;
use crate::table::Request;

/// A rhythm is broken by a pause this many times its usual gap.
pub(super) const BROKEN_RHYTHM: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    Answer,
    LateAnswer,
    /// To everyone, for another address.
    Request,
    UnicastRequest,
    UnsolicitedReply,
    /// A gratuitous request, or an unsolicited reply, to everyone (RFC 5227, 2.3).
    Announcement,
    /// An announcement in reaction to another MAC's claim (RFC 5227, 2.4).
    Objection,
    /// These two are sent in a router's name.
    Withdrawal,
    Redirect,
}

impl Manner {
    pub fn is_answer(self) -> bool {
        matches!(self, Self::Answer | Self::LateAnswer)
    }
}

/// A claim, with what the table knew around it.
#[derive(Clone, Copy)]
pub struct Speech {
    pub at: Seen,
    pub claim: Claim,
    pub request: Option<Request>,
    pub target: Target,
}

/// The latest that the other claimants have done.
#[derive(Clone, Copy)]
pub(super) struct Others {
    pub heard: Time,
    /// Only what everyone hears can provoke an objection.
    provoked: Time,
    provoked_by_request: Time,
    pub answered_everyone: Time,
    pub asked_everyone: Time,
    pub announced: Time,
    /// The same, for announcements that came in a run.
    pub took_over: Time,
}

impl Others {
    pub fn of(case: &Case, speaker: Mac) -> Self {
        let latest = |time: &dyn Fn(&Conduct) -> Time| {
            let others =
                case.claimants.iter().filter(|other| other.mac != speaker && !other.is_convicted());
            others.map(|other| time(&other.conduct)).max().unwrap_or(Time::NEVER)
        };
        let provocation = |tally: &dyn Fn(&Conduct) -> Tally| {
            let anyone = case.claimants.iter().filter(|other| other.mac != speaker);
            anyone.map(|other| tally(&other.conduct).last.time).max().unwrap_or(Time::NEVER)
        };
        Self {
            heard: latest(&|conduct| conduct.last_heard().unwrap_or_default().time),
            provoked: provocation(&|conduct| conduct.announcements.plus(conduct.objections)),
            provoked_by_request: provocation(&|conduct| conduct.requests),
            answered_everyone: latest(&|conduct| conduct.broadcast_answers.last.time),
            asked_everyone: latest(&|conduct| conduct.requests.last.time),
            took_over: latest(&|conduct| match conduct.announcements {
                run @ Tally { count: 2.., .. } => run.last.time,
                _ => Time::NEVER,
            }),
            announced: latest(&|conduct| conduct.announcements.last.time),
        }
    }
}

impl Case {
    pub(super) fn manner(
        &self,
        place: usize,
        speech: &Speech,
        others: Others,
        limits: &Thresholds,
    ) -> Manner {
        let (Speech { at, claim, request, .. }, claimant) = (speech, &self.claimants[place]);
        let (replied_to, replied) = claimant.last_reply;
        // A forger's next frame can follow its victim's request without answering it.
        let request = request.filter(|request| {
            let has_answered = replied_to == request.asker
                && replied >= request.time
                && (claim.form == Form::Volunteered || !replied.within(limits.round, at.time));
            !has_answered
                && (!request.is_answered || request.time.within(limits.second_answer, at.time))
        });
        let is_to_rival = claim.peer().is_none()
            && claim
                .receiver()
                .is_some_and(|to| self.position(to.into()).is_some_and(|to| to != place));
        match request {
            _ if claim.form == Form::Withdrawal => Manner::Withdrawal,
            _ if claim.form == Form::Redirect => Manner::Redirect,
            Some(request) if request.time.within(limits.prompt_answer, at.time) => Manner::Answer,
            Some(_) => Manner::LateAnswer,
            None if claim.asks() && claim.is_to_everyone() => Manner::Request,
            None if (claim.is_to_everyone() || is_to_rival)
                && claimant.reacts(at.time, others, limits) =>
            {
                Manner::Objection
            }
            None if claim.is_to_everyone() => Manner::Announcement,
            None if claim.is_reply => Manner::UnsolicitedReply,
            None => Manner::UnicastRequest,
        }
    }
}

impl Claimant {
    /// Whether a claim now would follow another MAC's more closely than its own rhythm explains.
    fn reacts(&self, now: Time, others: Others, limits: &Thresholds) -> bool {
        let Conduct { announcements, objections, .. } = &self.conduct;
        let own_gap = announcements.plus(*objections).last.time.apart(now);
        // Requests are common, so only a prompt reaction to one is told from chance.
        let follows =
            |time: Time, within| time.within(within, now) && time.apart(now) < own_gap / 2;
        let is_mid_run = announcements.count >= 2 && own_gap <= BROKEN_RHYTHM * self.rhythm;
        objections.last.time.within(limits.round, now)
            || (!is_mid_run
                && (follows(others.provoked, limits.objection)
                    || follows(others.provoked_by_request, limits.prompt_answer)))
    }
}
