//! Who forges?
//!
//! Every claimant is asked about, the holder too. Its frames are weighed against the most credible
//! other claimant. If they show signs of forgery, each harmless explanation that names this MAC
//! takes away the kinds of frame that it accounts for, and what is left is weighed again. An
//! accusation that was made earlier stays until something speaks against it.

use smallvec::SmallVec;

use super::assessment::{Assessment, FrameKind};
use super::{Contest, Earlier, Explanation, Facts, Judgement, Pair, Party, Verdict};
use crate::detect::Weight;
use crate::model::Time;

type Kinds = SmallVec<[FrameKind; 4]>;

/// A claimant that is convicted here is nobody's rival afterwards, so the last speaker comes last.
pub(super) fn judge_all(facts: &Facts<'_>) -> Vec<Judgement> {
    let parties = &facts.parties;
    let mut judgements = vec![Judgement::default(); parties.len()];
    let mut is_forger: Vec<bool> =
        parties.iter().map(|each| each.earlier.is_conviction()).collect();
    let mut order = Vec::from_iter(0..parties.len());
    order.sort_by_key(|index| parties[*index].stats.claims.last);
    for index in order {
        let party = &parties[index];
        if party.is_present
            && party.stats.claims.plus(party.stats.addressed).any()
            && !party.is_entitled()
        {
            let others = (0..parties.len()).filter(|other| *other != index && !is_forger[*other]);
            judgements[index] = judge(facts, party, &SmallVec::<[usize; 8]>::from_iter(others));
            is_forger[index] = judgements[index].verdict == Verdict::Forged;
        }
    }
    judgements
}

/// `others` are the claimants that are not known to forge.
fn judge(facts: &Facts<'_>, claimant: &Party<'_>, others: &[usize]) -> Judgement {
    // Most claimants in a crowd only answer.
    if !claimant.stats.could_be_forging()
        && claimant.is_trusted.is_none()
        && !facts.ip.is_v6()
        && !claimant.earlier.is_accusation()
    {
        return Judgement::default();
    }
    let other = Contest::best_rival(facts, claimant, others);
    let contest = Contest::new(facts, claimant, other.map(|other| &facts.parties[other]));
    let whole = contest.assess();
    let before_excuses = if facts.is_explained { whole.clone() } else { Assessment::default() };
    let (forgery, left) = weigh_unexplained(&contest, whole, others);
    let pair = contest.holder.map(|holder| Pair::new(facts, claimant, holder));
    let (harmless, explanations) =
        pair.map(|pair| pair.best(|which| !which.is_deliberate())).unwrap_or_default();
    // Whether a harmless cause has been shown for all that is left, and not merely left possible.
    let is_shown =
        |assessment: &Assessment| assessment.fits(Weight::Strong) && assessment.covers(&left);
    let shown = pair
        .and_then(|pair| pair.fitting(Explanation::casts_doubt).find(|(_, each)| is_shown(each)));
    let verdict = match (forgery.weight(), shown.map(|(which, _)| which)) {
        (Some(Weight::Decisive), _) | (Some(Weight::Strong), None) => Verdict::Forged,
        (Some(Weight::Strong), doubt) => Verdict::Suspected(doubt),
        (Some(Weight::Weak), None) => {
            Verdict::Suspected(harmless.as_ref().map(|(which, _)| *which))
        }
        (Some(Weight::Hint), None) => Verdict::Undecided,
        (Some(Weight::Weak | Weight::Hint | Weight::Minor) | None, _) => Verdict::Unremarkable,
    };
    let is_cleared = || {
        let mut pairs =
            others.iter().map(|other| Pair::new(facts, claimant, &facts.parties[*other]));
        let kinds = kinds_of(claimant, facts);
        let explains =
            |(_, each): (Explanation, Assessment)| each.fits(Weight::Strong) && each.covers(&kinds);
        pair.is_some_and(|pair| pair.fitting(|_| true).any(explains))
            || pairs.any(|pair| pair.fitting(Explanation::is_deliberate).any(explains))
    };
    let verdict = match claimant.earlier {
        earlier if verdict.accuses() && earlier.is_conviction() => Verdict::Forged,
        _ if verdict.accuses() => verdict,
        Earlier::Nothing | Earlier::InConflict => verdict,
        Earlier::Settled(before) => before,
        Earlier::Convicted | Earlier::ConvictedLongAgo => {
            let falls =
                (was_thin(claimant, facts) && is_cleared()) || has_come_by_it_honestly(&contest);
            if falls { verdict } else { Verdict::Forged }
        }
        Earlier::Suspected(before) if forgery.opposing.is_empty() && !is_cleared() => before,
        Earlier::Suspected(_) => verdict,
    };
    if !verdict.accuses() {
        return Judgement { forgery: before_excuses, ..Judgement::default() };
    }
    let weighed = if facts.is_explained { forgery.clone() } else { Assessment::default() };
    Judgement { verdict, other, signs: forgery.supporting, forgery: weighed, explanations }
}

/// The signs of forgery in the frames that no deliberate cause accounts for, and their kinds. This
/// is the one place where an explanation excuses anything.
fn weigh_unexplained(
    contest: &Contest<'_>,
    forgery: Assessment,
    others: &[usize],
) -> (Assessment, Kinds) {
    let Contest { facts, claimant, .. } = *contest;
    let mut kinds = kinds_of(claimant, facts);
    if !forgery.fits(Weight::Hint) || forgery.fits(Weight::Decisive) {
        return (forgery, kinds);
    }
    let mut explained = Kinds::new();
    for other in others {
        let pair = Pair::new(facts, claimant, &facts.parties[*other]);
        for (_, assessment) in pair.fitting(Explanation::is_deliberate) {
            explained.extend(kinds.iter().copied().filter(|kind| assessment.covers(&[*kind])));
            kinds.retain(|kind| !explained.contains(kind));
        }
    }
    let left = match (&explained[..], &kinds[..]) {
        ([], _) => forgery,
        (_, []) => Assessment::default(),
        _ => {
            let stats = claimant.stats.without(&explained);
            Contest::new(facts, &Party { stats: &stats, ..*claimant }, contest.holder).assess()
        }
    };
    (left, kinds)
}

/// The kinds of unsolicited claim that it has made.
fn kinds_of(claimant: &Party<'_>, facts: &Facts<'_>) -> Kinds {
    let (stats, replies) = (claimant.stats, claimant.unasked_rounds());
    let is_run = replies >= facts.limits.doubtful_repeats();
    let made = [
        (
            FrameKind::Requests,
            stats.requests.plus(stats.unicast_requests).plus(stats.addressed).any(),
        ),
        (FrameKind::Announcements, stats.announcements.any()),
        (FrameKind::StrayReplies, replies > 0 && !is_run),
        (FrameKind::ReplyRun, is_run),
        (FrameKind::RouterMessages, stats.usurpations().any()),
    ];
    made.into_iter().filter(|(_, is_made)| *is_made).map(|(kind, _)| kind).collect()
}

/// Whether a conviction rested on so few replies that a harmless cause may overturn it.
fn was_thin(claimant: &Party<'_>, facts: &Facts<'_>) -> bool {
    let replies = claimant.stats.unsolicited_replies;
    replies.count <= facts.limits.doubtful_repeats()
        && (replies.any() || answers_promptly(claimant))
}

/// It has stopped forging, the holder has gone, and it now answers or has a lease.
fn has_come_by_it_honestly(contest: &Contest<'_>) -> bool {
    let Contest { facts, claimant, holder, limits } = *contest;
    let stats = claimant.stats;
    let is_lately = |time: Time| time.within(limits.owner_timeout, facts.now);
    claimant.earlier == Earlier::ConvictedLongAgo
        && !stats.unsolicited_replies.plus(stats.contested).any()
        && is_lately(stats.claims.first.time)
        && !holder
            .and_then(|holder| holder.stats.last_heard())
            .is_some_and(|heard| is_lately(heard.time))
        && (answers_promptly(claimant) || claimant.lease.is_some())
}

fn answers_promptly(claimant: &Party<'_>) -> bool {
    claimant.stats.answers_as_holder() && claimant.stats.prompt_answers.any()
}
