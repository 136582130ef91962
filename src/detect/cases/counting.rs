//! What each kind of claim adds to its claimant's own statistics.

use super::Claimant;
use super::audiences::ClaimsToHost;
use super::claim_kind::{BROKEN_RHYTHM, ClaimContext, ClaimKind, Others};
use crate::detect::{CitedFrame, Form, FrameRef, Occurrences, Shows};
use crate::model::Mac;
use crate::settings::Thresholds;

impl Claimant {
    /// `said` is what it has said to the host that the claim names.
    pub(super) fn count(
        &mut self,
        context: &ClaimContext,
        kind: ClaimKind,
        said: &mut ClaimsToHost,
        others: Others,
        limits: &Thresholds,
    ) {
        let (claim, mark, stats) = (context.claim, context.at.mark(), &mut self.stats);
        let is_always_relayed = !stats.claims.any() || stats.sent_by.is_some();
        stats.sent_by = claim.sent_by.map(Mac::from).filter(|_| is_always_relayed);
        stats.claims = stats.claims.plus(Occurrences::once(mark));
        let shows = Shows::Claim { mac: claim.mac, ip: claim.ip, kind, peer: claim.peer() };
        self.add_frame(CitedFrame { mark, shows }, claim.peer());

        if claim.is_reply {
            said.replied = Some(mark.time);
        }
        // A reply that names its victim is aimed at it, even if the frame goes to everyone.
        let is_aimed = kind.is_announced() && claim.is_reply && claim.peer().is_some();
        if is_aimed || matches!(kind, ClaimKind::UnsolicitedReply | ClaimKind::UnicastRequest) {
            said.in_private.add_round(mark, limits.round);
        }
        match kind {
            ClaimKind::Answer | ClaimKind::LateAnswer => self.count_answer(context, kind, limits),
            ClaimKind::Request | ClaimKind::UnicastRequest => {
                self.count_unsolicited_round(mark, others, limits);
                self.count_request(context, said, limits);
            }
            ClaimKind::UnsolicitedReply => {
                self.count_unsolicited_round(mark, others, limits);
                self.count_unsolicited_reply(context, said, limits);
            }
            ClaimKind::Announcement => self.count_announcement(context, others, limits),
            ClaimKind::Objection => _ = self.stats.objections.add_round(mark, limits.round),
            ClaimKind::Withdrawal => self.stats.withdrawals.add(mark),
            ClaimKind::Redirect => self.stats.redirects.add(mark),
        }
    }

    fn count_answer(&mut self, context: &ClaimContext, kind: ClaimKind, limits: &Thresholds) {
        let ClaimContext { at, claim, request: Some(request), .. } = *context else { return };
        let stats = &mut self.stats;
        self.last_reply = (request.asker, at.time);
        if claim.form != Form::Nameless && claim.peer().is_some() {
            stats.yields = claim.form == Form::Yields;
        }
        if kind == ClaimKind::LateAnswer {
            stats.late_answers.add_round(at.mark(), limits.round);
            return;
        }
        stats.began_by_answering |=
            !stats.unsolicited_replies.plus(stats.aimed_announcements).is_repeated();
        stats.prompt_answers.add_round(at.mark(), limits.round);
        if request.to_everyone {
            stats.broadcast_answers.add_round(at.mark(), limits.round);
        }
    }

    fn count_request(
        &mut self,
        context: &ClaimContext,
        said: &mut ClaimsToHost,
        limits: &Thresholds,
    ) {
        let (claim, mark, stats) = (context.claim, context.at.mark(), &mut self.stats);
        self.last_request = (claim.target.tag(), mark.time);
        if claim.is_to_everyone() {
            stats.has_asked_everyone = true;
            stats.requests.add_round(mark, limits.round);
        } else {
            stats.unicast_requests.add_round(mark, limits.round);
        }
        if said.requests.add_round(mark, limits.round) {
            said.answered_requests += u32::from(context.target.had_answered);
        }
        if is_longer(said.requests, stats.requests_to_one, limits) {
            (stats.requests_to_one, stats.answered_requests) =
                (said.requests, said.answered_requests);
        }
    }

    fn count_announcement(&mut self, context: &ClaimContext, others: Others, limits: &Thresholds) {
        let (stats, mark) = (&mut self.stats, context.at.mark());
        let last = stats.announcements.last.time;
        let gap = last.apart(mark.time);
        if gap <= limits.round {
            return;
        }
        // Nobody hands an address over and takes it back within a few seconds.
        let is_run = stats.announcements.is_repeated();
        let was_handed_over = gap > limits.announced_within
            && (others.took_over > last || (!is_run && others.announced > last));
        let is_broken = gap > limits.longest_pause
            || was_handed_over
            || (is_run && gap > BROKEN_RHYTHM * self.rhythm);
        if is_broken {
            (stats.announcements, stats.aimed_announcements) = Default::default();
            if !stats.unsolicited_replies.any() {
                stats.unsolicited = Occurrences::default();
            }
        }
        // The gap grows at once but shrinks slowly, so that jitter does not break a rhythm.
        self.rhythm = if is_broken { Default::default() } else { gap.max(self.rhythm * 3 / 4) };
        stats.announcements.add(mark);
        stats.most_announcements = stats.most_announcements.max(stats.announcements.count);
        if context.claim.target != context.claim.ip {
            stats.aimed_announcements.add(mark);
        }
        self.count_unsolicited_round(mark, others, limits);
    }

    fn count_unsolicited_reply(
        &mut self,
        context: &ClaimContext,
        said: &mut ClaimsToHost,
        limits: &Thresholds,
    ) {
        let (stats, mark) = (&mut self.stats, context.at.mark());
        stats.unsolicited_replies.add_round(mark, limits.round);
        if context.claim.form == Form::Volunteered {
            stats.volunteered.add_round(mark, limits.round);
        }
        said.unsolicited_replies.add_round(mark, limits.round);
        if is_longer(said.unsolicited_replies, stats.unsolicited_to_one, limits) {
            stats.unsolicited_to_one = said.unsolicited_replies;
        }
    }

    /// Counts a round that nobody asked for, and what the others did since the one before.
    fn count_unsolicited_round(&mut self, mark: FrameRef, others: Others, limits: &Thresholds) {
        let stats = &mut self.stats;
        stats.unsolicited.expire(limits.longest_pause, mark.time);
        // Another's announcement does not end a run that keeps its rhythm right through it.
        let is_mid_run = stats.announcements.count > 2 && stats.announcements.last == mark;
        let last = stats.unsolicited.last.time;
        let was_handed_back = stats.is_open()
            && !is_mid_run
            && others.announced > last
            && !last.within(limits.announced_within, mark.time);
        if was_handed_back || !stats.unsolicited.any() {
            (stats.unsolicited, stats.contested, stats.missed_requests) = Default::default();
        }
        let before = stats.unsolicited;
        if stats.unsolicited.add_round(mark, limits.round) && before.any() {
            let since = before.last.time.max(before.first.time.after(limits.handover_overlap));
            if others.heard > since {
                stats.contested.add(mark);
            }
            let answered = stats.answers().last.time;
            if others.answered_everyone > since
                && !others.answered_everyone.within(limits.together, mark.time)
                && answered < since.before(limits.round)
            {
                stats.missed_requests.add(mark);
            }
        }
    }
}

/// Whether a run that has just grown now stands for the claimant, in place of the longest so far.
fn is_longer(run: Occurrences, longest: Occurrences, limits: &Thresholds) -> bool {
    run.count >= longest.count || !longest.last.time.within(limits.longest_pause, run.last.time)
}
