//! Deciding how a claim was made: as an answer, a request, an announcement or an objection.

use super::audiences::AudienceKey;
use super::{Case, Claimant};
use crate::detect::judge::ClaimStats;
use crate::detect::requests::Target;
use crate::detect::{Claim, Form, FrameMeta, Occurrences};
use crate::model::{Ip, Mac, Time};
use crate::settings::Thresholds;
use crate::table::Request;

/// A rhythm is broken by a pause this many times its usual gap.
pub(super) const BROKEN_RHYTHM: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClaimKind {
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

impl ClaimKind {
    pub fn is_answer(self) -> bool {
        matches!(self, Self::Answer | Self::LateAnswer)
    }

    pub(super) fn is_announced(self) -> bool {
        matches!(self, Self::Announcement | Self::Objection)
    }
}

/// A claim, with what the table knew around it.
#[derive(Clone, Copy)]
pub struct ClaimContext {
    pub at: FrameMeta,
    pub claim: Claim,
    pub request: Option<Request>,
    pub target: Target,
}

impl ClaimContext {
    /// What `mac` says of the claimed address to the host that this claim names is kept under this.
    pub(super) fn audience_of(&self, mac: Mac) -> AudienceKey {
        (self.at.key(self.claim.ip), mac, self.claim.peer().map(Ip::tag).unwrap_or_default())
    }
}

/// The latest that the other claimants have done.
#[derive(Clone, Copy)]
pub(super) struct Others {
    pub heard: Time,
    /// Only what everyone hears can provoke an objection.
    provoked: Time,
    provoked_by_request: Time,
    pub answered_everyone: Time,
    pub announced: Time,
    /// The same, for announcements that came in a run.
    pub took_over: Time,
}

impl Others {
    pub fn of(case: &Case, speaker: Mac) -> Self {
        let others = || case.claimants.iter().filter(|other| other.mac != speaker);
        let latest = |time: fn(&ClaimStats) -> Time| {
            let honest = others().filter(|other| !other.is_convicted());
            honest.map(|other| time(&other.stats)).fold(Time::NEVER, Time::max)
        };
        let of_anyone = |frames: fn(&ClaimStats) -> Occurrences| {
            others().map(|other| frames(&other.stats).last.time).fold(Time::NEVER, Time::max)
        };
        Self {
            heard: latest(|stats| stats.last_heard().unwrap_or_default().time),
            provoked: of_anyone(|stats| stats.announcements.plus(stats.objections)),
            provoked_by_request: of_anyone(|stats| stats.requests),
            answered_everyone: latest(|stats| stats.broadcast_answers.last.time),
            took_over: latest(|stats| match stats.announcements.is_repeated() {
                true => stats.announcements.last.time,
                false => Time::NEVER,
            }),
            announced: latest(|stats| stats.announcements.last.time),
        }
    }
}

impl Case {
    pub(super) fn kind_of(
        &self,
        place: usize,
        context: &ClaimContext,
        others: Others,
        limits: &Thresholds,
    ) -> ClaimKind {
        let (ClaimContext { at, claim, request, .. }, claimant) = (context, &self.claimants[place]);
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
            _ if claim.form == Form::Withdrawal => ClaimKind::Withdrawal,
            _ if claim.form == Form::Redirect => ClaimKind::Redirect,
            Some(request) if request.time.within(limits.prompt_answer, at.time) => {
                ClaimKind::Answer
            }
            Some(_) => ClaimKind::LateAnswer,
            None if claim.asks() && claim.is_to_everyone() => ClaimKind::Request,
            None if (claim.is_to_everyone() || is_to_rival)
                && claimant.reacts(at.time, others, limits) =>
            {
                ClaimKind::Objection
            }
            None if claim.is_to_everyone() => ClaimKind::Announcement,
            None if claim.is_reply => ClaimKind::UnsolicitedReply,
            None => ClaimKind::UnicastRequest,
        }
    }
}

impl Claimant {
    /// Whether a claim now would follow another MAC's more closely than its own rhythm explains.
    fn reacts(&self, now: Time, others: Others, limits: &Thresholds) -> bool {
        let ClaimStats { announcements, objections, .. } = &self.stats;
        let own_gap = announcements.plus(*objections).last.time.apart(now);
        // Requests are common, so only a prompt reaction to one is told from chance.
        let follows =
            |time: Time, within| time.within(within, now) && time.apart(now) < own_gap / 2;
        let is_mid_run = announcements.is_repeated() && own_gap <= BROKEN_RHYTHM * self.rhythm;
        objections.last.time.within(limits.round, now)
            || (!is_mid_run
                && (follows(others.provoked, limits.objection)
                    || follows(others.provoked_by_request, limits.prompt_answer)))
    }
}
