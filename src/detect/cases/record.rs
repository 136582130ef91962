//! Adding a claim to its claimant's conduct.

use super::audiences::Said;
use super::manner::{BROKEN_RHYTHM, Manner, Others, Speech};
use super::{Case, Claimant};
use crate::detect::judge::{Conduct, Crossing};
use crate::detect::{Engine, Exhibit, Form, Seen, Shows, Tally, Topic};
use crate::model::{Ip, Mac, Time};
use crate::settings::Thresholds;

impl Engine {
    pub(in crate::detect) fn record(&mut self, speech: &Speech) -> Option<Manner> {
        let Speech { at, claim, .. } = *speech;
        if self.inquiries.is_answer(at, claim.ip) {
            self.record_answer_to_us(at, claim.ip, claim.mac);
            return Some(Manner::Answer);
        }
        let Self { network, cases, .. } = self;
        let (key, limits) = (at.key(claim.ip), &network.settings.thresholds);
        // Once a rush of MACs has made its point, further ones are only counted.
        let case = cases.open.get_mut(&key)?;
        if case.newcomers.count >= 2 * limits.scramble_macs
            && case.newcomers.last.time.within(limits.round, at.time)
            && case.position(claim.mac).is_none()
            && network
                .table
                .station(at.segment, claim.mac)
                .is_some_and(|own| own.addresses.len() == 1)
            && network.table.binding(key, claim.mac).is_some_and(|binding| binding.frames == 1)
            && self.incidents.repeat(at, Topic::Conflict(claim.ip)).is_some()
        {
            case.newcomers.add(at.mark());
            return None;
        }
        let is_new = !cases.join(network, at, claim.ip, claim.mac)?.conduct.claims.any();
        let case = cases.open.get_mut(&key)?;
        let place = case.position(claim.mac)?;
        let holder = network.holder(key).filter(|holder| holder.mac != claim.mac);
        let is_another_settled =
            holder.is_some_and(|holder| !holder.since.within(limits.settled, at.time));
        case.claimants[place].arrive(at.time, is_another_settled, limits);
        if is_new {
            case.newcomers.expire(limits.round, at.time);
            case.newcomers.add(at.mark());
        }

        let others = Others::of(case, claim.mac);
        let manner = case.manner(place, speech, others, limits);
        case.count_claim(place, speech, manner, limits);
        let audience = |mac| (key, mac, claim.peer().map(Ip::tag).unwrap_or_default());
        let rivals = case.claimants.iter().filter(|other| other.mac != claim.mac);
        let served = |other: &Claimant| {
            let (client, replied) = other.last_reply;
            let earlier = cases.audiences.get(audience(other.mac), at.time, limits).replied;
            earlier.or((client == claim.target.tag()).then_some(replied))
        };
        let served_by_rival = if claim.is_reply { rivals.filter_map(served).max() } else { None };
        let said = cases.audiences.entry(audience(claim.mac), at.time, limits);
        if claim.is_reply && served_by_rival > said.replied.replace(at.time) {
            case.claimants[place].conduct.client_switches.add(at.mark());
        }

        // A reply that names its victim is aimed at it, even if the frame goes to everyone.
        if claim.is_reply
            && claim.peer().is_some()
            && matches!(manner, Manner::Announcement | Manner::Objection)
            && claim.is_to_everyone()
        {
            said.in_private.add_round(at.mark(), limits.round);
        }

        let mut partners = Vec::new();
        match manner {
            Manner::Answer | Manner::LateAnswer => {
                partners = case.count_answer(place, speech, manner, limits)
            }
            Manner::Objection => {
                case.claimants[place].conduct.objections.add_round(at.mark(), limits.round);
            }
            Manner::Announcement => {
                case.claimants[place].count_announcement(speech, others, limits)
            }
            Manner::UnsolicitedReply => {
                case.claimants[place].count_unsolicited(speech, said, others, limits)
            }
            Manner::Withdrawal => case.claimants[place].conduct.withdrawals.add(at.mark()),
            Manner::Redirect => case.claimants[place].conduct.redirects.add(at.mark()),
            Manner::Request | Manner::UnicastRequest => {
                case.count_request(place, speech, said, others, limits)
            }
        }
        for partner in partners {
            if self.network.records.share(at, claim.ip, claim.mac, partner)
                | self.network.records.share(at, claim.ip, partner, claim.mac)
            {
                [claim.mac, partner].into_iter().for_each(|mac| self.reconsider(at, mac));
            }
        }
        self.note_surroundings(speech, manner, is_new);
        self.call_case(at, claim.ip);
        Some(manner)
    }

    /// `mac` has just claimed `ip` to `peer`, unasked. If it has claimed `peer` to `ip` too, both
    /// cases learn of it.
    pub(super) fn look_for_crossing(&mut self, at: Seen, mac: Mac, ip: Ip, peer: Ip) {
        let limits = self.network.limits();
        let [here, there] = [(ip, peer), (peer, ip)].map(|(claimed, to)| {
            self.cases.audiences.get((at.key(claimed), mac, to.tag()), at.time, limits)
        });
        if !there.unasked().any() {
            return;
        }
        let rounds = here.unasked().plus(there.unasked());
        let is_private = here.in_private.any() && there.in_private.any();
        for (claimed, other_end, said) in [(ip, peer, here), (peer, ip, there)] {
            self.open_case(at, claimed);
            if let Some(claimant) = self.cases.join(&self.network, at, claimed, mac) {
                let conduct = &mut claimant.conduct;
                if !conduct.claims.plus(conduct.addressed).any() {
                    (conduct.addressed, claimant.unreported) = (said.in_private, said.in_private);
                }
                if is_private || conduct.crossing.is_none_or(|known| !known.is_private) {
                    conduct.crossing = Some(Crossing { other_end, rounds, is_private });
                }
                if claimant.report.is_none()
                    && !claimant.victims.contains(&other_end)
                    && claimant.victims.len() < 2 * super::MAX_CLAIMANTS
                {
                    claimant.victims.push(other_end);
                }
            }
            self.call_case(at, claimed);
        }
    }
}

impl Case {
    fn count_claim(&mut self, place: usize, speech: &Speech, manner: Manner, limits: &Thresholds) {
        let (Speech { at, claim, .. }, claimant) = (*speech, &mut self.claimants[place]);
        let conduct = &mut claimant.conduct;
        let is_announced = matches!(manner, Manner::Announcement | Manner::Objection);
        if self.last_speaker.replace(claim.mac).is_some_and(|last| last != claim.mac)
            && conduct.claims.any()
        {
            conduct.restless_returns.add_round(at.mark(), limits.round);
            if !is_announced {
                conduct.quiet_returns.add_round(at.mark(), limits.round);
            }
        } else if is_announced
            && conduct.quiet_returns.last.time.within(limits.announced_within, at.time)
        {
            // The return was announced after all.
            conduct.quiet_returns.count = conduct.quiet_returns.count.saturating_sub(1);
            conduct.quiet_returns.last.time = at.time.before(2 * limits.announced_within);
        }
        let is_always_relayed = !conduct.claims.any() || conduct.sent_by.is_some();
        conduct.sent_by = claim.sent_by.map(Mac::from).filter(|_| is_always_relayed);
        conduct.claims = conduct.claims.plus(Tally::once(at.mark()));
        let shows = Shows::Claim { mac: claim.mac, ip: claim.ip, manner, peer: claim.peer() };
        claimant.add_frame(Exhibit { mark: at.mark(), shows }, claim.peer());
    }

    /// Returns the other MACs that have answered the same request.
    fn count_answer(
        &mut self,
        place: usize,
        speech: &Speech,
        manner: Manner,
        limits: &Thresholds,
    ) -> Vec<Mac> {
        let (mark, Some(request)) = (speech.at.mark(), speech.request) else { return Vec::new() };
        let since = request.time.before(limits.together);
        let mut partners = Vec::new();
        for other in self.claimants.iter_mut().filter(|other| other.mac != speech.claim.mac) {
            if request.to_everyone
                && other.last_reply.0 == request.asker
                && other.last_reply.1 >= since
            {
                other.conduct.joint_answers.add_round(mark, limits.round);
                partners.push(other.mac);
            }
        }
        let Claimant { conduct, last_reply, .. } = &mut self.claimants[place];
        *last_reply = (request.asker, mark.time);
        if speech.claim.form != Form::Nameless && speech.claim.peer().is_some() {
            conduct.yields = speech.claim.form == Form::Yields;
        }
        if !partners.is_empty() {
            conduct.joint_answers.add_round(mark, limits.round);
        }
        if manner == Manner::LateAnswer {
            conduct.late_answers.add_round(mark, limits.round);
            return partners;
        }
        conduct.began_by_answering |=
            conduct.unsolicited_replies.plus(conduct.aimed_announcements).count < 2;
        conduct.prompt_answers.add_round(mark, limits.round);
        if request.to_everyone {
            conduct.broadcast_answers.add_round(mark, limits.round);
        }
        partners
    }

    fn count_request(
        &mut self,
        place: usize,
        speech: &Speech,
        said: &mut Said,
        others: Others,
        limits: &Thresholds,
    ) {
        let (Speech { claim, target, .. }, mark) = (speech, speech.at.mark());
        let mut has_twin = false;
        for other in self.claimants.iter_mut().filter(|other| other.mac != claim.mac) {
            let (asked_for, asked) = other.last_request;
            if asked_for == claim.target.tag() && asked.within(limits.twin, mark.time) {
                other.conduct.twins.add_round(mark, limits.round);
                has_twin = true;
            }
        }
        let claimant = &mut self.claimants[place];
        claimant.last_request = (claim.target.tag(), mark.time);
        claimant.count_push(speech, others, limits);
        let conduct = &mut claimant.conduct;
        if has_twin {
            conduct.twins.add_round(mark, limits.round);
        }
        if claim.is_to_everyone() {
            conduct.has_asked_everyone = true;
            conduct.requests.add_round(mark, limits.round);
        } else {
            conduct.unicast_requests.add_round(mark, limits.round);
            said.in_private.add_round(mark, limits.round);
        }
        if said.requests.add_round(mark, limits.round) {
            said.answered_requests += u32::from(target.had_answered);
        }
        if is_longer(said.requests, conduct.requests_to_one, limits) {
            (conduct.requests_to_one, conduct.answered_requests) =
                (said.requests, said.answered_requests);
        }
    }
}

impl Claimant {
    /// Ages its conduct. After a long silence it starts afresh, and if another MAC has settled at the
    /// address meanwhile, as the junior. A quiet owner that only objects to a newcomer stays senior.
    pub(super) fn arrive(&mut self, now: Time, is_another_settled: bool, limits: &Thresholds) {
        self.conduct.age(now, limits);
        let last = self.conduct.claims.last.time;
        if !self.conduct.claims.any() || last.within(limits.owner_timeout, now) {
            return;
        }
        let Conduct { began_by_answering, has_asked_everyone, most_announcements, traffic, .. } =
            self.conduct;
        let since = self.since;
        *self = Self::new(self.mac, now);
        self.conduct.traffic = traffic;
        if !is_another_settled || last.within(limits.long_absence, now) {
            self.since = since;
            self.conduct = Conduct {
                began_by_answering,
                has_asked_everyone,
                most_announcements,
                traffic,
                ..Conduct::default()
            };
        }
    }

    fn count_announcement(&mut self, speech: &Speech, others: Others, limits: &Thresholds) {
        let (conduct, mark) = (&mut self.conduct, speech.at.mark());
        let last = conduct.announcements.last.time;
        let gap = last.apart(mark.time);
        if gap <= limits.round {
            return;
        }
        let is_broken = gap > limits.longest_pause
            || others.took_over > last
            || (conduct.announcements.count < 2 && others.announced > last)
            || (conduct.announcements.count >= 2 && gap > BROKEN_RHYTHM * self.rhythm);
        if is_broken {
            (conduct.announcements, conduct.aimed_announcements) = Default::default();
            if !conduct.unsolicited_replies.any() {
                conduct.pushes = Tally::default();
            }
        }
        // The gap grows at once but shrinks slowly, so that jitter does not break a rhythm.
        self.rhythm = if is_broken { Default::default() } else { gap.max(self.rhythm * 3 / 4) };
        conduct.announcements.add(mark);
        conduct.most_announcements = conduct.most_announcements.max(conduct.announcements.count);
        if speech.claim.target != speech.claim.ip {
            conduct.aimed_announcements.add(mark);
        }
        self.count_push(speech, others, limits);
    }

    fn count_unsolicited(
        &mut self,
        speech: &Speech,
        said: &mut Said,
        others: Others,
        limits: &Thresholds,
    ) {
        let mark = speech.at.mark();
        self.count_push(speech, others, limits);
        let conduct = &mut self.conduct;
        if conduct.unsolicited_replies.add_round(mark, limits.round)
            && limits.bond_correction.contains(&others.asked_everyone.apart(mark.time))
        {
            conduct.corrections.add(mark);
        }
        if speech.claim.form == Form::Volunteered {
            conduct.volunteered.add_round(mark, limits.round);
        }
        said.in_private.add_round(mark, limits.round);
        said.unsolicited_replies.add_round(mark, limits.round);
        if is_longer(said.unsolicited_replies, conduct.unsolicited_to_one, limits) {
            conduct.unsolicited_to_one = said.unsolicited_replies;
        }
    }

    /// Counts a round that nobody asked for, and what the others did since the one before.
    fn count_push(&mut self, speech: &Speech, others: Others, limits: &Thresholds) {
        let (conduct, mark) = (&mut self.conduct, speech.at.mark());
        conduct.pushes.expire(limits.longest_pause, mark.time);
        // Another's announcement does not end a run that keeps its rhythm right through it.
        let is_mid_run = conduct.announcements.count > 2 && conduct.announcements.last == mark;
        let was_handed_back =
            conduct.is_open() && !is_mid_run && others.announced > conduct.pushes.last.time;
        if was_handed_back || !conduct.pushes.any() {
            (conduct.pushes, conduct.contested, conduct.outdone) = Default::default();
        }
        let before = conduct.pushes;
        if conduct.pushes.add_round(mark, limits.round) && before.any() {
            let since = before.last.time.max(before.first.time.after(limits.handover_overlap));
            if others.heard > since {
                conduct.contested.add(mark);
            }
            let answered = conduct.answers().last.time;
            if others.answered_everyone > since
                && !others.answered_everyone.within(limits.together, mark.time)
                && answered < since.before(limits.round)
            {
                conduct.outdone.add(mark);
            }
        }
    }
}

/// Whether a run that has just grown now stands for the claimant, in place of the longest so far.
fn is_longer(run: Tally, longest: Tally, limits: &Thresholds) -> bool {
    run.count >= longest.count || !longest.last.time.within(limits.longest_pause, run.last.time)
}
