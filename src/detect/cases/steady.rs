//! A case whose claimants only go on answering and asking is not judged again for each frame.
//!
//! Such frames add to sums, and the judge asks of those only whether they are small or how they
//! compare. So the case's `shape` has each sum's order of size, and the last ruling stands for as
//! long as the shape does, unless other facts arrive or time makes old ones lapse.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::FixedState;

use super::{Case, Claimant};
use crate::detect::judge::Ruling;
use crate::detect::{FrameMeta, Occurrences, Tracker};
use crate::model::Time;
use crate::settings::Thresholds;

#[derive(Clone, Copy)]
pub struct Steady {
    shape: u64,
    until: Time,
    /// Its events lack the signs of the frames since the ruling.
    pub has_skipped: bool,
}

impl Case {
    /// To be called when a ruling has been carried out.
    pub(super) fn steady(&self, ruling: &Ruling, now: Time, limits: &Thresholds) -> Option<Steady> {
        // A second claimant without an event has no tie to the holder, and its next frame is a move.
        let is_quiet = ruling.successor.is_none()
            && self.claimants.iter().filter(|each| each.report.is_none()).count() == 1
            && ruling.judgements.iter().all(|judgement| !judgement.verdict.accuses());
        let heard = self.claimants.iter().map(Claimant::last_news);
        let first_to_lapse = heard.filter(|heard| heard.within(limits.owner_timeout, now)).min()?;
        let until = first_to_lapse.after(limits.owner_timeout / 2);
        Some(Steady { shape: self.shape(limits).filter(|_| is_quiet)?, until, has_skipped: false })
    }

    /// If the last ruling stands, this counts the new frames into its events and returns true.
    pub(super) fn repeat_ruling(
        &mut self,
        tracker: &mut Tracker,
        at: FrameMeta,
        limits: &Thresholds,
    ) -> bool {
        let Some(steady) = self.steady.filter(|steady| at.time <= steady.until) else {
            return false;
        };
        if self.shape(limits) != Some(steady.shape) {
            return false;
        }
        for claimant in self.claimants.iter_mut().filter(|each| each.unjudged.any()) {
            if let Some(report) = claimant.report {
                let (frames, last) = (claimant.unreported.count, claimant.unreported.last.time);
                if !tracker.holds_again(FrameMeta { time: last, ..at }, report.topic, frames.into())
                {
                    return false;
                }
                claimant.forget_evidence();
            }
        }
        self.claimants.iter_mut().for_each(|each| each.unjudged = Occurrences::default());
        self.steady = Some(Steady { has_skipped: true, ..steady });
        true
    }

    /// `None` if a claimant does more than answer and ask everyone, for then the rhythm matters too.
    fn shape(&self, limits: &Thresholds) -> Option<u64> {
        let size =
            |seen: Occurrences| if seen.count < 4 { seen.count } else { 2 + seen.count.ilog2() };
        let mut shape = FixedState::default().build_hasher();
        for Claimant { mac, stats, report, .. } in &self.claimants {
            let unasked = [
                stats.unsolicited_replies,
                stats.unicast_requests,
                stats.announcements,
                stats.objections,
            ];
            if unasked.iter().any(Occurrences::any)
                || stats.requests_to_one.count >= limits.poison_repeats
            {
                return None;
            }
            let flags = [
                stats.requests.any(),
                stats.answers().any(),
                stats.yields,
                stats.sent_by.is_some(),
            ];
            (
                mac,
                flags,
                report.is_some(),
                stats.missed_requests.count.min(limits.ignored_requests),
            )
                .hash(&mut shape);
            // Two that answer the same requests are in conflict, whatever else they do.
            for (_, pair) in stats.pairs.iter().filter(|(_, pair)| !pair.joint_answers.any()) {
                let sums = [
                    pair.quiet_returns,
                    pair.restless_returns,
                    pair.client_switches,
                    stats.broadcast_answers,
                ];
                sums.map(size).hash(&mut shape);
            }
            stats.pairs.iter().for_each(|(_, pair)| {
                (size(pair.twins), pair.joint_answers.any()).hash(&mut shape)
            });
        }
        Some(shape.finish())
    }
}
