//! What a claim adds to the statistics of its claimant with regard to each other one.

use std::cell::LazyCell;
use std::time::Duration;

use smallvec::SmallVec;

use super::audiences::Audiences;
use super::{Case, ClaimContext, ClaimKind, Claimant, MAX_CLAIMANTS};
use crate::detect::FrameRef;
use crate::model::{Mac, Time};
use crate::settings::Thresholds;

/// A MAC's record keeps its partners for a day.
const RENEW_PARTNERS: Duration = Duration::from_hours(1);

type Partners = SmallVec<[Mac; MAX_CLAIMANTS]>;

impl Case {
    /// Comes before the claim is counted for the claimant itself. Returns the other MACs that have
    /// answered the same request, unless they were returned lately.
    pub(super) fn count_pairs(
        &mut self,
        place: usize,
        context: &ClaimContext,
        kind: ClaimKind,
        audiences: &Audiences,
        limits: &Thresholds,
    ) -> Partners {
        let (ClaimContext { claim, request, .. }, mark) = (context, context.at.mark());
        let (before, rest) = self.claimants.split_at_mut(place);
        let [claimant, after @ ..] = rest else { return Partners::new() };
        let replied = |mac| audiences.get(context.audience_of(mac), mark.time, limits).replied;
        let (own_reply, mut partners) = (LazyCell::new(|| replied(claim.mac)), Partners::new());
        for other in before.iter_mut().chain(after) {
            claimant.count_return(other, mark, kind, limits);
            let (stats, (client, last_reply)) = (&mut claimant.stats, other.last_reply);
            let served =
                || replied(other.mac).or((client == claim.target.tag()).then_some(last_reply));
            // Two that answer the same requests do not share their clients out.
            let joint_answers = stats.with(other.mac).joint_answers;
            if claim.is_reply && !joint_answers.is_repeated() && served() > *own_reply {
                stats.with_mut(other.mac).client_switches.add(mark);
            }

            let is_joint_answer = kind.is_answer()
                && request.is_some_and(|request| {
                    request.to_everyone
                        && client == request.asker
                        && last_reply >= request.time.before(limits.together)
                });
            if is_joint_answer {
                stats.with_mut(other.mac).joint_answers.add_round(mark, limits.round);
                other.stats.with_mut(claim.mac).joint_answers.add_round(mark, limits.round);
                let period = |time: Time| time.seconds() / RENEW_PARTNERS.as_secs() as i64;
                if period(joint_answers.last.time) != period(mark.time) {
                    partners.push(other.mac);
                }
            }

            let is_correction = kind == ClaimKind::UnsolicitedReply
                && !stats.unsolicited_replies.last.time.within(limits.round, mark.time)
                && limits
                    .bond_correction
                    .contains(&other.stats.requests.last.time.apart(mark.time));
            if is_correction {
                stats.with_mut(other.mac).corrections.add(mark);
            }

            let (asked_for, asked) = other.last_request;
            let is_twin = matches!(kind, ClaimKind::Request | ClaimKind::UnicastRequest)
                && asked_for == claim.target.tag()
                && asked.within(limits.twin, mark.time);
            if is_twin {
                stats.with_mut(other.mac).twins.add_round(mark, limits.round);
            }
        }
        partners
    }
}

impl Claimant {
    /// Counts a return, if `other` has spoken since this claimant last did.
    fn count_return(&mut self, other: &Self, mark: FrameRef, kind: ClaimKind, limits: &Thresholds) {
        let stats = &mut self.stats;
        let last_quiet = || stats.with(other.mac).quiet_returns.last.time;
        if other.stats.turn > stats.turn && stats.claims.any() {
            let pair = stats.with_mut(other.mac);
            pair.restless_returns.add_round(mark, limits.round);
            if !kind.is_announced() {
                pair.quiet_returns.add_round(mark, limits.round);
            }
        } else if kind.is_announced() && last_quiet().within(limits.announced_within, mark.time) {
            // The return was announced after all. Its time is set back, so that it is undone once.
            let returns = &mut stats.with_mut(other.mac).quiet_returns;
            returns.count = returns.count.saturating_sub(1);
            returns.last.time = mark.time.before(2 * limits.announced_within);
        }
    }
}
