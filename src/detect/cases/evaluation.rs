//! Evaluating one case: gather, rule, decide and apply.

use super::apply::Changes;
use super::decide::decide;
use super::gather::CaseView;
use super::{Case, Cases, explain};
use crate::detect::{Context, FrameMeta, Occurrences, judge};
use crate::model::{Ip, Mac};

impl Cases {
    pub fn evaluate(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip) {
        let key = at.key(ip);
        let Some(case) = self.open.get_mut(&key) else { return };
        let at = FrameMeta { time: case.last_news, ..at };
        if case.repeat_ruling(&mut cx.tracker, at, cx.network.limits()) {
            case.is_due = false;
            return;
        }
        let mut case = std::mem::take(case);
        case.age(cx, at, ip);
        let awaits_answers = cx.inquiries.is_about_to_end(at, ip);
        let view = CaseView {
            network: &cx.network,
            cases: self,
            tracker: &cx.tracker,
            case: &case,
            at,
            ip,
        };
        let facts = view.facts(awaits_answers);
        let ruling = judge::rule(&facts);
        let actions = decide(view, &facts, &ruling);
        if facts.is_explained {
            explain::keep(
                &mut self.evaluations,
                &cx.network.segments[at.segment].segment,
                &facts,
                &ruling,
            );
        }
        let mut changes = Changes { cases: self, cx, case: &mut case, at, ip };
        actions.into_iter().for_each(|action| changes.apply(action));
        if !awaits_answers {
            case.claimants.iter_mut().for_each(|each| each.unjudged = Occurrences::default());
        }
        let is_over = case.is_over(cx.network.holder(key).map(|holder| holder.mac));
        // With --verify, each frame may call for a question.
        let is_watched = self.explained == Some(ip) || cx.network.segments[at.segment].verifies;
        let steady = case.steady(&ruling, at.time, cx.network.limits()).filter(|_| !is_watched);
        let case = Case { is_due: false, steady, ..case };
        let rests = self.can_rest(cx, key, &case);
        if rests {
            self.rest(at, ip, &case);
        }
        self.open.insert(key, case);
        if is_over || rests {
            self.close(&mut cx.network, key);
        }
        self.weigh_doubt(cx, at, ip);
    }

    /// Brings the signs of the steady cases up to date.
    pub fn conclude(&mut self, cx: &mut Context) {
        let behind = self
            .open
            .iter_mut()
            .filter_map(|(key, case)| case.steady.take()?.has_skipped.then_some(*key));
        for key in Vec::from_iter(behind) {
            self.evaluate(cx, cx.network.now_on(key.segment), key.ip);
        }
    }
}

impl Case {
    /// Forgets what is too old to count.
    fn age(&mut self, cx: &Context, at: FrameMeta, ip: Ip) {
        let network = &cx.network;
        let (limits, holder) =
            (network.limits(), network.holder(at.key(ip)).map(|holder| holder.mac));
        self.dismiss(|each| {
            Some(each.mac) != holder && !each.last_news().within(limits.long_absence, at.time)
        });
        self.newcomers.expire(limits.restless_turn, at.time);
        for claimant in &mut self.claimants {
            claimant.stats.age(at.time, limits);
            // A suspicion ends with its event, so later frames start afresh.
            let has_lapsed =
                claimant.is_accused() && !claimant.is_convicted() && claimant.unjudged.any();
            claimant.report.take_if(|report| has_lapsed && !cx.tracker.is_held(at, report.topic));
        }
    }

    /// Whether the holder is alone again, and claims nothing unasked.
    fn is_over(&self, holder: Option<Mac>) -> bool {
        let [only] = &self.claimants[..] else { return false };
        let stats = &only.stats;
        let polls_only =
            stats.unicast_requests.any() && !stats.is_open() && !stats.began_by_answering;
        Some(only.mac) == holder
            && !polls_only
            && !stats.unsolicited_replies.plus(stats.announcements).plus(stats.asked_for_it).any()
            && stats.two_way.is_none()
    }
}
