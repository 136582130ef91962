//! Adding a claim to its claimant's statistics.

use super::audiences::Said;
use super::claim_kind::{BROKEN_RHYTHM, ClaimContext, ClaimKind, Others};
use super::{Case, Claimant};
use crate::detect::judge::{ClaimStats, TwoWayClaim};
use crate::detect::{CitedFrame, Engine, Form, FrameMeta, FrameRef, Occurrences, Shows, Topic};
use crate::model::{Ip, Mac, Standing, Time};
use crate::settings::Thresholds;

impl Engine {
    pub(in crate::detect) fn record(&mut self, context: &ClaimContext) -> Option<ClaimKind> {
        let ClaimContext { at, claim, .. } = *context;
        if self.inquiries.is_answer(at, claim.ip) {
            self.record_answer_to_us(at, claim.ip, claim.mac);
            return Some(ClaimKind::Answer);
        }
        if claim.sent_by.is_none() {
            self.clear_borrowed_name(at, claim.ip, claim.mac);
        }
        let Self { network, cases, .. } = self;
        let (key, limits) = (at.key(claim.ip), &network.settings.thresholds);
        // Once a rush of MACs has made its point, further ones are only counted.
        let case = cases.open.get_mut(&key)?;
        case.last_claim = at.time;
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
        let is_new = !cases.join(network, at, claim.ip, claim.mac)?.stats.claims.any();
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
        let kind = case.kind_of(place, context, others, limits);
        case.count_claim(place, context, kind, limits);
        let audience = |mac| (key, mac, claim.peer().map(Ip::tag).unwrap_or_default());
        let replied = cases.audiences.get(audience(claim.mac), at.time, limits).replied;
        for position in (0..case.claimants.len()).filter(|other| *other != place && claim.is_reply)
        {
            let Claimant { mac, last_reply: (client, last), .. } = case.claimants[position];
            let earlier = cases.audiences.get(audience(mac), at.time, limits).replied;
            let served = earlier.or((client == claim.target.tag()).then_some(last));
            if served > replied {
                case.claimants[place].stats.with_mut(mac).client_switches.add(at.mark());
            }
        }
        let said = cases.audiences.entry(audience(claim.mac), at.time, limits);
        if claim.is_reply {
            said.replied = Some(at.time);
        }
        // A reply that names its victim is aimed at it, even if the frame goes to everyone.
        if claim.is_reply
            && claim.peer().is_some()
            && matches!(kind, ClaimKind::Announcement | ClaimKind::Objection)
            && claim.is_to_everyone()
        {
            said.in_private.add_round(at.mark(), limits.round);
        }

        let mut partners = Vec::new();
        match kind {
            ClaimKind::Answer | ClaimKind::LateAnswer => {
                partners = case.count_answer(place, context, kind, limits)
            }
            ClaimKind::Objection => {
                case.claimants[place].stats.objections.add_round(at.mark(), limits.round);
            }
            ClaimKind::Announcement => {
                case.claimants[place].count_announcement(context, others, limits)
            }
            ClaimKind::UnsolicitedReply => {
                case.count_corrections(place, at.mark(), limits);
                case.claimants[place].count_unsolicited_reply(context, said, others, limits)
            }
            ClaimKind::Withdrawal => case.claimants[place].stats.withdrawals.add(at.mark()),
            ClaimKind::Redirect => case.claimants[place].stats.redirects.add(at.mark()),
            ClaimKind::Request | ClaimKind::UnicastRequest => {
                case.count_request(place, context, said, others, limits)
            }
        }
        for partner in partners {
            if self.network.records.share(at, claim.ip, [claim.mac, partner]) {
                [claim.mac, partner].into_iter().for_each(|mac| self.reconsider(at, mac));
            }
        }
        self.note_surroundings(context, kind, is_new);
        self.call_case(at, claim.ip);
        Some(kind)
    }

    /// A MAC speaks for itself at last. What an accused card has said in its name is not its own.
    fn clear_borrowed_name(&mut self, at: FrameMeta, ip: Ip, mac: Mac) {
        let (Self { network, cases, .. }, key) = (self, at.key(ip));
        let is_accused = |card| network.records.is_accused(at, card, network.limits());
        if let Some(claimant) = cases.claimant_mut(key, mac)
            && claimant.is_accused()
            && claimant.stats.sent_by.is_some_and(is_accused)
        {
            *claimant = Claimant::new(mac, at.time);
            network.demote(key, mac, Standing::Rival, at.time, 1);
        }
    }

    /// `mac` has just claimed `ip` to `peer`, unasked. If it has claimed `peer` to `ip` too, both
    /// cases learn of it.
    pub(super) fn look_for_two_way_claim(&mut self, at: FrameMeta, mac: Mac, ip: Ip, peer: Ip) {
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
                let stats = &mut claimant.stats;
                if !stats.claims.plus(stats.addressed).any() {
                    (stats.addressed, claimant.unreported) = (said.in_private, said.in_private);
                }
                if is_private || stats.two_way.is_none_or(|known| !known.is_private) {
                    stats.two_way = Some(TwoWayClaim { other_end, rounds, is_private });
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
    fn count_claim(
        &mut self,
        place: usize,
        context: &ClaimContext,
        kind: ClaimKind,
        limits: &Thresholds,
    ) {
        let ClaimContext { at, claim, .. } = *context;
        let is_announced = matches!(kind, ClaimKind::Announcement | ClaimKind::Objection);
        self.count_returns(place, at.mark(), is_announced, limits);
        self.give_turn(place);
        let claimant = &mut self.claimants[place];
        let stats = &mut claimant.stats;
        let is_always_relayed = !stats.claims.any() || stats.sent_by.is_some();
        stats.sent_by = claim.sent_by.map(Mac::from).filter(|_| is_always_relayed);
        stats.claims = stats.claims.plus(Occurrences::once(at.mark()));
        let shows = Shows::Claim { mac: claim.mac, ip: claim.ip, kind, peer: claim.peer() };
        claimant.add_frame(CitedFrame { mark: at.mark(), shows }, claim.peer());
    }

    /// Counts a return after each other claimant that has spoken since this one last did.
    fn count_returns(
        &mut self,
        place: usize,
        mark: FrameRef,
        is_announced: bool,
        limits: &Thresholds,
    ) {
        for other in (0..self.claimants.len()).filter(|other| *other != place) {
            let (mac, turn) = (self.claimants[other].mac, self.claimants[other].stats.turn);
            let stats = &mut self.claimants[place].stats;
            if turn > stats.turn && stats.claims.any() {
                let pair = stats.with_mut(mac);
                pair.restless_returns.add_round(mark, limits.round);
                if !is_announced {
                    pair.quiet_returns.add_round(mark, limits.round);
                }
            } else if is_announced
                && stats
                    .with(mac)
                    .quiet_returns
                    .last
                    .time
                    .within(limits.announced_within, mark.time)
            {
                // The return was announced after all.
                let returns = &mut stats.with_mut(mac).quiet_returns;
                returns.count = returns.count.saturating_sub(1);
                returns.last.time = mark.time.before(2 * limits.announced_within);
            }
        }
    }

    /// An unsolicited reply may be a bond's correction of another card's broadcast.
    fn count_corrections(&mut self, place: usize, mark: FrameRef, limits: &Thresholds) {
        let replies = self.claimants[place].stats.unsolicited_replies;
        if replies.last.time.within(limits.round, mark.time) {
            return;
        }
        for other in (0..self.claimants.len()).filter(|other| *other != place) {
            let (mac, asked) =
                (self.claimants[other].mac, self.claimants[other].stats.requests.last);
            if limits.bond_correction.contains(&asked.time.apart(mark.time)) {
                self.claimants[place].stats.with_mut(mac).corrections.add(mark);
            }
        }
    }

    /// Returns the other MACs that have answered the same request.
    fn count_answer(
        &mut self,
        place: usize,
        context: &ClaimContext,
        kind: ClaimKind,
        limits: &Thresholds,
    ) -> Vec<Mac> {
        let (mark, Some(request)) = (context.at.mark(), context.request) else { return Vec::new() };
        let since = request.time.before(limits.together);
        let mut partners = Vec::new();
        for other in self.claimants.iter_mut().filter(|other| other.mac != context.claim.mac) {
            if request.to_everyone
                && other.last_reply.0 == request.asker
                && other.last_reply.1 >= since
            {
                other.stats.with_mut(context.claim.mac).joint_answers.add_round(mark, limits.round);
                partners.push(other.mac);
            }
        }
        let Claimant { stats, last_reply, .. } = &mut self.claimants[place];
        *last_reply = (request.asker, mark.time);
        if context.claim.form != Form::Nameless && context.claim.peer().is_some() {
            stats.yields = context.claim.form == Form::Yields;
        }
        for partner in &partners {
            stats.with_mut(*partner).joint_answers.add_round(mark, limits.round);
        }
        if kind == ClaimKind::LateAnswer {
            stats.late_answers.add_round(mark, limits.round);
            return partners;
        }
        stats.began_by_answering |=
            stats.unsolicited_replies.plus(stats.aimed_announcements).count < 2;
        stats.prompt_answers.add_round(mark, limits.round);
        if request.to_everyone {
            stats.broadcast_answers.add_round(mark, limits.round);
        }
        partners
    }

    fn count_request(
        &mut self,
        place: usize,
        context: &ClaimContext,
        said: &mut Said,
        others: Others,
        limits: &Thresholds,
    ) {
        let (ClaimContext { claim, target, .. }, mark) = (context, context.at.mark());
        for other in (0..self.claimants.len()).filter(|other| *other != place) {
            let Claimant { mac, last_request: (asked_for, asked), .. } = self.claimants[other];
            if asked_for == claim.target.tag() && asked.within(limits.twin, mark.time) {
                self.claimants[place].stats.with_mut(mac).twins.add_round(mark, limits.round);
            }
        }
        let claimant = &mut self.claimants[place];
        claimant.last_request = (claim.target.tag(), mark.time);
        claimant.count_unsolicited_round(context, others, limits);
        let stats = &mut claimant.stats;

        if claim.is_to_everyone() {
            stats.has_asked_everyone = true;
            stats.requests.add_round(mark, limits.round);
        } else {
            stats.unicast_requests.add_round(mark, limits.round);
            said.in_private.add_round(mark, limits.round);
        }
        if said.requests.add_round(mark, limits.round) {
            said.answered_requests += u32::from(target.had_answered);
        }
        if is_longer(said.requests, stats.requests_to_one, limits) {
            (stats.requests_to_one, stats.answered_requests) =
                (said.requests, said.answered_requests);
        }
    }
}

impl Claimant {
    /// Ages its statistics. After a long silence it starts afresh, and if another MAC has settled at the
    /// address meanwhile, as the junior. A quiet owner that only objects to a newcomer stays senior.
    pub(super) fn arrive(&mut self, now: Time, is_another_settled: bool, limits: &Thresholds) {
        self.stats.age(now, limits);
        let last = self.stats.claims.last.time;
        if !self.stats.claims.any() || last.within(limits.owner_timeout, now) {
            return;
        }
        let ClaimStats {
            began_by_answering, has_asked_everyone, most_announcements, traffic, ..
        } = self.stats;
        let since = self.since;
        *self = Self::new(self.mac, now);
        self.stats.traffic = traffic;
        if !is_another_settled || last.within(limits.long_absence, now) {
            self.since = since;
            self.stats = ClaimStats {
                began_by_answering,
                has_asked_everyone,
                most_announcements,
                traffic,
                ..ClaimStats::default()
            };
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
        self.count_unsolicited_round(context, others, limits);
    }

    fn count_unsolicited_reply(
        &mut self,
        context: &ClaimContext,
        said: &mut Said,
        others: Others,
        limits: &Thresholds,
    ) {
        let mark = context.at.mark();
        self.count_unsolicited_round(context, others, limits);
        let stats = &mut self.stats;
        stats.unsolicited_replies.add_round(mark, limits.round);
        if context.claim.form == Form::Volunteered {
            stats.volunteered.add_round(mark, limits.round);
        }
        said.in_private.add_round(mark, limits.round);
        said.unsolicited_replies.add_round(mark, limits.round);
        if is_longer(said.unsolicited_replies, stats.unsolicited_to_one, limits) {
            stats.unsolicited_to_one = said.unsolicited_replies;
        }
    }

    /// Counts a round that nobody asked for, and what the others did since the one before.
    fn count_unsolicited_round(
        &mut self,
        context: &ClaimContext,
        others: Others,
        limits: &Thresholds,
    ) {
        let (stats, mark) = (&mut self.stats, context.at.mark());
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
