//! Evaluating one case: gather, rule, decide and apply.

use std::sync::Arc;

use super::apply::Changes;
use super::decide::decide;
use super::gather::CaseView;
use super::{Case, Cases};
use crate::detect::judge::{
    self, Assessment, ClaimStats, Contest, Explanation, Facts, Pair, Ruling, Verdict,
};
use crate::detect::{Context, FrameMeta, Occurrences, SignId, Weight};
use crate::model::{Ip, Mac, Segment, Time};

/// The most evaluations that are kept for `--explain`.
const MAX_EVALUATIONS: usize = 64;

/// The verdict on one claimant with all of its reasons, for `--explain`.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub segment: Arc<Segment>,
    pub time: Time,
    pub mac: Mac,
    pub since: Time,
    pub stats: ClaimStats,
    /// The claimant that it was compared with.
    pub other: Option<(Mac, ClaimStats)>,
    pub is_holder: bool,
    pub verdict: Verdict,
    pub forgery: Assessment,
    pub explanations: Vec<(Explanation, Assessment)>,
    pub answers_may_be_hidden: bool,
    pub requests_may_be_hidden: bool,
}

impl Cases {
    pub fn evaluate(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip) {
        let key = at.key(ip);
        let Some(mut case) = self.open.get_mut(&key).map(std::mem::take) else { return };
        let at = FrameMeta { time: case.last_news, ..at };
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
        if self.explained == Some(ip) {
            keep(&mut self.evaluations, &cx.network.segments[at.segment].segment, &facts, &ruling);
        }
        let mut changes = Changes { cases: self, cx, case: &mut case, at, ip };
        actions.into_iter().for_each(|action| changes.apply(action));
        if !awaits_answers {
            case.claimants.iter_mut().for_each(|each| each.unjudged = Occurrences::default());
        }
        let is_over = case.is_over(cx.network.holder(key).map(|holder| holder.mac));
        self.open.insert(key, Case { is_due: false, ..case });
        if is_over {
            self.close(&mut cx.network, key);
        }
        self.weigh_doubt(cx, at, ip);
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

/// Keeps each claimant's latest facts. A verdict stays when its signs have only aged away.
fn keep(kept: &mut Vec<Evaluation>, segment: &Arc<Segment>, facts: &Facts<'_>, ruling: &Ruling) {
    let accuses = |other: Option<&(Mac, ClaimStats)>| {
        let mut all = facts.parties.iter().zip(&ruling.judgements);
        all.any(|(party, judgement)| {
            judgement.verdict.accuses() && other.is_some_and(|(mac, _)| *mac == party.mac)
        })
    };
    for index in (0..facts.parties.len()).filter(|index| facts.parties[*index].is_present) {
        let latest = Evaluation::new(segment, facts, ruling, index);
        let has_room = kept.len() < MAX_EVALUATIONS;
        match kept.iter_mut().find(|each| each.mac == latest.mac && each.segment == latest.segment)
        {
            Some(earlier)
                if earlier.tells_more_than(&latest) && !accuses(earlier.other.as_ref()) =>
            {
                (earlier.time, earlier.stats, earlier.is_holder) =
                    (latest.time, latest.stats, latest.is_holder);
                if let Some((mac, stats)) = &mut earlier.other
                    && let Some(other) = facts.parties.iter().find(|party| party.mac == *mac)
                {
                    stats.clone_from(other.stats);
                }
            }
            Some(earlier) => *earlier = latest,
            None if has_room => kept.push(latest),
            None => {}
        }
    }
}

impl Evaluation {
    fn new(segment: &Arc<Segment>, facts: &Facts<'_>, ruling: &Ruling, index: usize) -> Self {
        let (party, judgement) = (&facts.parties[index], &ruling.judgements[index]);
        // One that only came before the holder has not taken anything over.
        let verdict = match judgement.verdict {
            Verdict::Explained(which)
                if which.definition().relation == judge::Relation::Move
                    && ruling.successor != Some(index) =>
            {
                Verdict::Unremarkable
            }
            verdict => verdict,
        };
        let other = judgement
            .other
            .filter(|_| verdict != Verdict::Unremarkable)
            .map(|other| &facts.parties[other]);
        let assess = |which| {
            other.map(|other| Pair::new(facts, party, other).assess(which)).unwrap_or_default()
        };
        let mut forgery = Contest::new(facts, party, other).assess();
        // The conviction may be this very one.
        if forgery.supporting.iter().filter(|sign| sign.weight >= Weight::Strong).count() > 1 {
            forgery.supporting.retain(|sign| sign.id != SignId::KnownForger);
        }
        Self {
            segment: segment.clone(),
            time: facts.now,
            mac: party.mac,
            since: party.since,
            stats: party.stats.clone(),
            other: other.map(|other| (other.mac, other.stats.clone())),
            is_holder: ruling.holder == Some(index),
            verdict,
            forgery,
            explanations: Explanation::all().map(|which| (which, assess(which))).collect(),
            answers_may_be_hidden: other.is_some_and(|other| !other.shows_other_answers)
                && !party.is_overheard,
            requests_may_be_hidden: party.stats.unsolicited_replies.any()
                && !party.requests_are_visible,
        }
    }

    fn tells_more_than(&self, later: &Self) -> bool {
        match (self.verdict, later.verdict) {
            (Verdict::Explained(which), Verdict::Unremarkable) => {
                which.definition().relation == judge::Relation::Move
            }
            (Verdict::Forged, Verdict::Forged) => self.forgery.weight() > later.forgery.weight(),
            _ => false,
        }
    }
}
