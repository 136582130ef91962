//! When a case is worth a question, and what the answers add to its facts.

use std::cmp::Reverse;
use std::time::Duration;

use super::{Case, Cases, Claimant};
use crate::detect::judge::Outcome;
use crate::detect::verification::{Inquiry, Motive};
use crate::detect::{Context, Explanation, FrameMeta, Network, Occurrences, Verdict};
use crate::model::{Ip, Mac, Time};
use crate::table::AddressKey;

impl Cases {
    /// Plans an inquiry, if the case that has just been judged leaves a doubt.
    pub(super) fn weigh_doubt(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip) {
        let key = at.key(ip);
        if !cx.network.segments[at.segment].verifies || cx.inquiries.is_running(key) {
            return;
        }
        let claimants = self.open.get(&key).into_iter().flat_map(|case| &case.claimants);
        if let Some(due) = claimants.filter_map(|each| self.next_check(cx, at, ip, each)).min() {
            self.doubt(cx, key, due);
        }
    }

    /// The address has moved, and only the old holder's silence speaks for that.
    pub(super) fn doubt_move(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip) {
        if cx.network.segments[at.segment].verifies {
            self.doubt(cx, at.key(ip), Time::NEVER);
        }
    }

    fn doubt(&mut self, cx: &mut Context, key: AddressKey, due: Time) {
        let network = &cx.network;
        if network.settings.ignores(key.ip)
            || network.segments[key.segment].routes_for(key.ip).is_none()
        {
            return;
        }
        let is_proven = network.table.address(key).is_some_and(|address| {
            address.bindings().any(|binding| binding.is_proven() || binding.last_frame == 0)
        });
        let motive = match is_proven {
            _ if network.routers.is_gateway(key) => Motive::Gateway,
            true => Motive::Doubt,
            false => Motive::Stray,
        };
        cx.inquiries.plan(key, motive, due);
    }

    /// Each inquiry that ends as the one before doubles the pause.
    fn next_check(&self, cx: &Context, at: FrameMeta, ip: Ip, claimant: &Claimant) -> Option<Time> {
        let (stats, limits) = (&claimant.stats, cx.network.limits());
        let after = |longest: Duration| match stats.check {
            Some(check) => {
                check.ended.after(longest.min(limits.check_pause * (1 << check.repeats.min(16))))
            }
            None => Time::NEVER,
        };
        let open = claimant.report.filter(|report| cx.tracker.is_held(at, report.topic));
        let persists = stats.unsolicited_replies.plus(stats.aimed_announcements).any()
            || stats.announcements.count >= limits.poison_repeats
            || (stats.unicast_requests.count >= limits.poison_repeats
                && stats.unicast_requests.average_gap() <= limits.tool_rhythm);
        let is_unchecked =
            stats.check.is_none_or(|check| check.ended < stats.unsolicited.last.time);
        let is_fresh = stats.unsolicited.last.time.within(limits.last_answer, at.time);
        let again = after(limits.longest_check_pause);
        match open.map(|open| open.verdict) {
            _ if cx.network.is_trusted(at.key(ip), claimant.mac) == Some(true) => None,
            // A conviction may rest on a few frames, and may not know the owner.
            Some(Verdict::Forged) => stats.check.is_none().then_some(Time::NEVER),
            Some(Verdict::Suspected(_) | Verdict::Undecided) => {
                (is_unchecked || stats.check_with(Outcome::Silent).is_none()).then_some(again)
            }
            Some(Verdict::Explained(Explanation::DuplicateAddress)) => {
                Some(after(limits.conflict_check_pause))
            }
            Some(_) => None,
            // Silence tells only right after an unsolicited claim, so a question that must wait is left to the next.
            None => (persists && is_unchecked && is_fresh)
                .then_some(again)
                .filter(|due| *due <= at.time.after(limits.check_pause)),
        }
    }

    /// The holder, and then those that spoke last.
    pub fn claimants_to_ask(&self, network: &Network, key: AddressKey) -> Vec<Mac> {
        let holder = network.holder(key).map(|holder| holder.mac);
        let claimants = self.open.get(&key).into_iter().flat_map(|case| &case.claimants);
        let mut others: Vec<_> = claimants.filter(|each| Some(each.mac) != holder).collect();
        others.retain(|each| each.stats.claims.plus(each.stats.addressed).any());
        others.sort_by_key(|each| Reverse((each.is_accused(), each.stats.claims.last)));
        let all = holder.into_iter().chain(others.iter().map(|each| each.mac));
        all.filter(|mac| mac.is_a_card() && mac.ethernet().is_some()).collect()
    }

    /// Whether some claimant speaks to this host's address `own`, unasked.
    pub fn is_claimed_to(&self, network: &Network, key: AddressKey, own: Ip) -> bool {
        let (now, limits) = (network.segments[key.segment].now, network.limits());
        let mut claimants = self.open.get(&key).into_iter().flat_map(|case| &case.claimants);
        claimants.any(|each| {
            let said = self.audiences.get((key, each.mac, own.tag()), now, limits);
            // A late answer may be the first frame of poison, and the next would pass for one too.
            let may_have_begun = said.replied.is_some()
                && each.stats.late_answers.any()
                && !each.stats.prompt_answers.any()
                && each.stats.check.is_none();
            // A host that we have asked checks on us by a request, which no answer looks like.
            said.in_private.count > said.requests.count
                || said.unsolicited_replies.any()
                || may_have_begun
        })
    }

    /// An answer to an inquiry shows that its sender is there. The rest waits for the outcome.
    pub(super) fn record_answer_to_us(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        ip: Ip,
        mac: Mac,
    ) {
        let Some(claimant) = self.join(&cx.network, at, ip, mac) else { return };
        claimant.arrive(at.time, false, cx.network.limits());
        claimant.stats.claims = claimant.stats.claims.plus(Occurrences::once(at.mark()));
        claimant.unjudged.add(at.mark());
        claimant.unreported.add(at.mark());
        // Should the inquiry drag on, the case is not left unjudged.
        if !cx.inquiries.is_about_to_end(at, ip) {
            self.call_case(cx, at, ip);
        }
    }

    pub fn take_outcomes(&mut self, cx: &mut Context, key: AddressKey, inquiry: &Inquiry) {
        let (at, ip) = (cx.network.now_on(key.segment), key.ip);
        self.open_case(cx, at, ip);
        let (limits, began) = (&cx.network.settings.thresholds, inquiry.questions().first.time);
        let has_lost_frames = cx.network.segments[at.segment].last_loss >= began;
        let Some(case) = self.open.get_mut(&at.key(ip)) else { return };
        for claimant in &mut case.claimants {
            let outcome = match inquiry.outcome_for(claimant.mac, limits) {
                Outcome::Silent | Outcome::AnswersAlone if has_lost_frames => Outcome::Unclear,
                outcome => outcome,
            };
            claimant.stats.add_check(outcome, inquiry.exchange_with(claimant.mac), at.time, limits);
        }
        (case.last_news, case.steady) = (at.time, None);
        let alone =
            case.with(Outcome::AnswersAlone).next().and_then(|only| case.position(only.mac));
        alone.into_iter().for_each(|position| case.give_turn(position));
        let sharing: Vec<Mac> = case.with(Outcome::AnswersToo).map(|each| each.mac).collect();
        for claimant in case.claimants.iter_mut().filter(|each| sharing.contains(&each.mac)) {
            let (_, answers) = inquiry.exchange_with(claimant.mac);
            for &partner in sharing.iter().filter(|partner| **partner != claimant.mac) {
                claimant.stats.with_mut(partner).joint_answers.add(answers.first);
                cx.network.records.share(at, ip, [claimant.mac, partner]);
            }
        }
        sharing.into_iter().for_each(|mac| self.reconsider(cx, at, mac));
        self.evaluate(cx, at, ip);
    }
}

impl Case {
    fn with(&self, outcome: Outcome) -> impl Iterator<Item = &Claimant> {
        self.claimants.iter().filter(move |each| each.stats.check_with(outcome).is_some())
    }

    /// The one MAC that answered an inquiry, if all the others have fallen silent altogether. One
    /// that was replying unasked may only be between two rounds of poison, and one that answered
    /// late may be a proxy, which ignores probes.
    pub(super) fn survivor(&self) -> Option<&Claimant> {
        let survivor = self.with(Outcome::AnswersAlone).next()?;
        let began = survivor.stats.check?.questions.first;
        let mut others = self.claimants.iter().filter(|other| other.mac != survivor.mac);
        others
            .all(|other| {
                other.stats.claims.last < began
                    && other.stats.unasked_rounds() == 0
                    && other.stats.check.is_none_or(|check| !check.chance_replies.any())
            })
            .then_some(survivor)
    }
}
