//! Keeping the rulings on one address, for `--explain`.

use std::sync::Arc;

use crate::detect::judge::{self, Assessment, ClaimStats, Explanation, Facts, Ruling, Verdict};
use crate::detect::{SignId, Weight};
use crate::model::{Mac, Segment, Time};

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

/// Keeps each claimant's latest facts. A verdict stays when its signs have only aged away.
pub fn keep(
    kept: &mut Vec<Evaluation>,
    segment: &Arc<Segment>,
    facts: &Facts<'_>,
    ruling: &Ruling,
) {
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
        let mut forgery = judgement.forgery.clone();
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
            explanations: judgement
                .explanations
                .iter()
                .filter(|_| other.is_some())
                .cloned()
                .collect(),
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
