//! Signs in what a claimant does when this host asks for the address.

use super::Contest;
use crate::detect::judge::Outcome;
use crate::detect::{Sign, SignId, Weight};

/// It claims the address, and leaves our questions to the holder. That alone may be a host that has
/// just let go, so it must also claim it again: at once, or before a second inquiry that it evades.
pub fn ignores_questions(Contest { claimant, holder, limits, .. }: &Contest<'_>) -> Option<Sign> {
    let stats = claimant.stats;
    let check = stats.check_with(Outcome::Silent)?;
    // Poison may begin just after a request. A dozing host answers late too, but has no other address.
    let began_by_chance = check.chance_replies.any()
        && stats.unsolicited_replies.any()
        && claimant.own_address.is_some();
    if check.evasions == 0 && !began_by_chance {
        return None;
    }
    holder.filter(|holder| holder.stats.has_answered_us())?;
    let (asked, claimed) = (check.questions.last, stats.unsolicited.last);
    let goes_on = check.evasions > 1
        || (claimed > asked && claimed.time.within(limits.last_answer, asked.time));
    // A host that cannot hear announces itself twice (RFC 5227, 2.3), and asks again and again.
    let is_campaign = began_by_chance
        || stats.unsolicited_replies.is_repeated()
        || stats.announcements.count >= limits.poison_repeats
        || (claimant.is_impatient(limits.poison_repeats, limits)
            && (!stats.is_open() || claimant.own_address.is_some()));
    let weight = Weight::by(goes_on && is_campaign, stats.unasked_rounds() > 0)?;
    Some(SignId::IgnoresQuestions.weighing(weight, check.questions))
}

/// It has the address, and nobody else does. A forger that is known, or is at both ends, may just
/// have found the holder asleep.
pub fn answers_alone(Contest { claimant, holder, .. }: &Contest<'_>) -> Option<Sign> {
    let is_implicated = claimant.stats.two_way.is_some()
        || claimant.convicted.is_some_and(|conviction| conviction.time < claimant.since);
    claimant.answers_alone(*holder).filter(|_| !is_implicated)
}

/// It has the address as the other does, and has made no unsolicited claim since we found that out.
pub fn answers_too(Contest { claimant, limits, .. }: &Contest<'_>) -> Option<Sign> {
    let stats = claimant.stats;
    let check = stats.check_with(Outcome::AnswersToo)?;
    let goes_on = stats.unsolicited_replies.plus(stats.announcements).last > check.since
        || (stats.requests_to_one.last > check.since
            && claimant.is_impatient(limits.poison_repeats, limits));
    (!goes_on).then(|| SignId::BothAnswer.weighing(Weight::Strong, check.answers))
}
