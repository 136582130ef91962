//! A proxy, or a host with flux, can have a case for every address of a network, and each only
//! repeats the one event about that MAC. All but a few of them are therefore closed for a while.
//!
//! An answer of the rival then counts into its event, and the holder is undisputed. Any other claim
//! opens the case again, from the bindings and from what is kept here.

use super::claimant::Report;
use super::{Case, Cases, Claimant};
use crate::detect::judge::ClaimStats;
use crate::detect::{Claim, Context, FrameMeta, Occurrences, Topic};
use crate::model::{Ip, Time};
use crate::table::AddressKey;

/// This many cases of a MAC stay open, so that its event follows any new fact at once.
const STAY_OPEN: usize = 32;
/// Beyond this, the rival that was judged longest ago is judged anew at its next frame.
pub(super) const MAX_RESTING: usize = 65_536;

/// What is kept of a rival while its case is closed.
pub(super) struct Rest {
    report: Report,
    judged: Time,
    /// These outweigh a reply whose request the capture has lost.
    prompt_answers: Occurrences,
    late_answers: Occurrences,
}

impl Claimant {
    pub(super) fn wake(&mut self, rest: Rest) {
        self.report = Some(rest.report);
        self.stats.prompt_answers = rest.prompt_answers;
        self.stats.late_answers = rest.late_answers;
    }
}

impl Cases {
    /// Whether a case that has just been judged says nothing that other cases do not.
    pub(super) fn can_rest(&self, cx: &Context, key: AddressKey, case: &Case) -> bool {
        let Some(holder) = cx.network.holder(key) else { return false };
        let is_one_of_many = |Claimant { mac, stats, report, .. }: &Claimant| {
            matches!(report, Some(Report { topic: Topic::Sender(..), .. }))
                && !stats.could_be_forging()
                && stats.with(holder.mac).joint_answers.any()
                && self
                    .by_mac
                    .get(&(key.segment, *mac))
                    .is_some_and(|its| its.addresses.len() > STAY_OPEN)
        };
        // In IPv6, an answer can itself be a sign of forgery.
        case.steady.is_some()
            && !key.ip.is_v6()
            && case.claimants.len() > 1
            && case.claimants.iter().filter(|each| each.mac != holder.mac).all(is_one_of_many)
            && !cx.network.is_vital(key)
    }

    /// Keeps what is needed of a case that is about to be closed.
    pub(super) fn rest(&mut self, at: FrameMeta, ip: Ip, case: &Case) {
        for Claimant { mac, stats, report, .. } in &case.claimants {
            if let Some(involvement) = self.by_mac.get_mut(&(at.segment, *mac)) {
                involvement.addresses.retain(|each| *each != ip);
            }
            if let Some(report) = *report {
                let ClaimStats { prompt_answers, late_answers, .. } = *stats;
                let rest = Rest { report, judged: at.time, prompt_answers, late_answers };
                self.resting.insert((at.key(ip), *mac), rest);
            }
        }
    }

    /// Counts a resting rival's answer to the request of `asked` into its event. Returns false,
    /// having changed nothing, if the case must be judged again.
    #[cold]
    pub fn count_at_rest(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        claim: &Claim,
        asked: Time,
        last_answer: Time,
    ) -> bool {
        let (key, limits) = (at.key(claim.ip), cx.network.limits());
        let Some(rest) = self.resting.get_mut(&(key, claim.mac)) else { return false };
        // A forger's next frame can follow its victim's request without answering it.
        let is_answer = asked.within(limits.second_answer, at.time)
            && (last_answer < asked || last_answer.within(limits.round, at.time));
        let stands = is_answer
            && rest.judged.within(limits.owner_timeout, at.time)
            && !cx.network.is_vital(key)
            && cx.tracker.holds_again(at, rest.report.topic, 1);
        if stands {
            let is_prompt = asked.within(limits.prompt_answer, at.time);
            let answers = if is_prompt { &mut rest.prompt_answers } else { &mut rest.late_answers };
            answers.add_round(at.mark(), limits.round);
        }
        stands
    }
}
