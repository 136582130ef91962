//! The claimant lies. One function for each sign; most are about how it pushes the address.

mod in_discovery;
mod in_private;
mod in_public;
#[cfg(test)]
mod tests;
mod when_asked;

use crate::detect::judge::{Assessment, Facts};
use crate::detect::{Occurrences, Sign, SignId, Weight};
use crate::settings::Thresholds;

pub fn assess(facts: &Facts, limits: &Thresholds) -> Assessment {
    let (claimant, stats) = (&facts.claimant, &facts.claimant.stats);
    let minor = |id: SignId, seen: Occurrences| id.if_seen(Weight::Minor, seen);
    let is_hidden = stats.sent_by.or(stats.impossible_mac).is_some();
    Assessment::new(
        [
            facts.is_untrusted.then(|| SignId::Untrusted.weighing(Weight::Decisive, stats.claims)),
            claims_both_ends(facts, limits),
            in_private::restores_owner(facts),
            when_asked::ignores_questions(facts, limits),
            in_private::pushes(facts, limits),
            in_private::traffic_turned(facts),
            in_private::relays_traffic(facts),
            in_public::ignores_requests(facts, limits),
            in_public::insists(facts, limits),
            in_public::pesters(facts, limits),
            in_discovery::overrides_unasked(facts, limits),
            in_discovery::overrides_holders(facts, limits),
            in_discovery::usurps_router(facts, limits),
            in_discovery::derived_from_owner(facts, limits),
            known_forger(facts),
            in_private::addressed_as_owner(facts, limits),
            claimant.own_address.map(|(ip, heard)| {
                SignId::HasOtherAddress.weighing(Weight::Minor, Occurrences::once(heard)).about(ip)
            }),
            minor(SignId::AsksForIt, stats.asked_for_it),
            minor(SignId::OwnerIsAlive, facts.rival_heard_since(limits).into()),
            facts
                .rival
                .as_ref()
                .and_then(|rival| minor(SignId::OwnerObjects, rival.stats.objections)),
            is_hidden.then(|| SignId::HidesSender.weighing(Weight::Minor, stats.claims)),
        ],
        [
            (stats.answers_as_holder() && in_discovery::overrides_holders(facts, limits).is_none())
                .then(|| SignId::AnswersRequests.weighing(Weight::Strong, stats.answers())),
            claimant
                .is_derived
                .then(|| SignId::DerivedFromIt.weighing(Weight::Strong, stats.claims)),
            claims_openly(facts),
            no_less_credible(facts, limits),
            when_asked::answers_alone(facts),
            when_asked::answers_too(facts, limits),
        ],
    )
}

/// The man in the middle: it tells A that it is B, and B that it is A.
fn claims_both_ends(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let stats = &facts.claimant.stats;
    let two_way = stats.two_way?;
    let owners = [facts.rival.is_some(), facts.other_end.has_owner];
    // A proxy answers both sides too, and a lost request must not convict it. Some tools answer as
    // well, but they push at least half as often.
    let pushes_too = owners.contains(&true)
        && two_way.rounds.count >= 2 * limits.poison_repeats
        && stats.unsolicited_replies.count >= stats.answers().count / 2;
    if (stats.answers_as_holder() || facts.other_end.claimant_answers) && !pushes_too {
        return None;
    }
    let weight = match (two_way.is_private, owners) {
        (true, [true, _] | [_, true]) => Weight::Decisive,
        (true, _) if two_way.rounds.count >= limits.poison_repeats => Weight::Decisive,
        (true, _) if facts.requests_are_visible => Weight::Weak,
        // Hosts behind one Wi-Fi repeater, and clones, ask for each other under one MAC.
        (false, [true, true]) if stats.contested.any() => Weight::Strong,
        (false, [true, true]) if facts.rival_heard_since(limits).is_some() => Weight::Weak,
        (false, [true, true]) if facts.rival_was_there(limits) => Weight::Weak,
        _ => return None,
    };
    Some(SignId::ClaimsBothEnds.weighing(weight, two_way.rounds).about(two_way.other_end))
}

/// A convicted forger gets no benefit of the doubt for its next address.
fn known_forger(facts: &Facts) -> Option<Sign> {
    let (claimant, stats) = (&facts.claimant, &facts.claimant.stats);
    let conviction = claimant.convicted?;
    let takes_over = facts.rival.as_ref().is_some_and(|rival| {
        stats.pushes.any() && (rival.since < claimant.since || !stats.is_open())
    });
    // Its own address is not forged, even if the capture lacks the requests for it.
    let pushes = stats.unasked_rounds() >= 2
        && !stats.is_open()
        && (claimant.own_address.is_some()
            || (facts.requests_are_visible && !stats.unicast_requests.any()));
    (takes_over || pushes)
        .then(|| SignId::KnownForger.weighing(Weight::Strong, Occurrences::once(conviction)))
}

/// A MAC with no other address that asks everyone as this one, uncontradicted, simply lives there.
fn claims_openly(facts: &Facts) -> Option<Sign> {
    let (claimant, stats) = (&facts.claimant, &facts.claimant.stats);
    let is_opposed = stats.contested.any()
        || stats.two_way.is_some()
        || facts.rival.as_ref().is_some_and(|rival| rival.stats.objections.any());
    (stats.has_asked_everyone && claimant.own_address.is_none() && !is_opposed)
        .then(|| SignId::ClaimsOpenly.weighing(Weight::Strong, stats.requests))
}

/// The first MAC heard is not always the true one, so it is conduct that decides who is accused.
fn no_less_credible(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let [claimant, rival] = facts.pair()?;
    let is_outranked = claimant.credibility(rival, limits) < rival.credibility(claimant, limits)
        || (claimant.stats.has_evaded_us() && rival.stats.has_answered_us());
    let is_implicated = claimant.stats.two_way.is_some()
        || in_discovery::overrides_holders(facts, limits).is_some()
        || (claimant.convicted.is_some() && rival.since < claimant.since);
    (!is_outranked && !is_implicated)
        .then(|| SignId::NoLessCredible.weighing(Weight::Strong, claimant.stats.claims))
}
