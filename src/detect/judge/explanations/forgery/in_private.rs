//! Signs in claims that go to one victim, where the true holder cannot hear them.

use crate::detect::judge::Facts;
use crate::detect::judge::facts::Credibility;
use crate::detect::{Sign, SignId, Weight};
use crate::settings::Thresholds;

/// Three signs rest on the same frames, so only the weightiest is given.
pub fn pushes(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let signs =
        [displaces_owner, repeats_unasked, claims_in_private].map(|sign| sign(facts, limits));
    signs.into_iter().flatten().min_by_key(|sign| std::cmp::Reverse(sign.weight))
}

/// It repeats its claim to one victim, though the address has an owner.
fn displaces_owner(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let [claimant, owner] = facts.pair()?;
    let (stats, has_own) = (&claimant.stats, claimant.own_address.is_some());
    let (rounds, needed, seen) =
        by_replies(facts, limits).or_else(|| by_requests(facts, limits))?;

    let is_contested = stats.contested.any();
    // The gateway may refresh its clients that way, and so will the one that replaces it.
    let is_the_custom = owner.stats.mostly_replies_unasked() && !has_own;
    let is_displaced = (facts.rival_was_there(limits) || has_own) && !is_the_custom;
    let is_outlived = facts.rival_heard_since(limits).is_some() && !is_the_custom;
    if !(is_contested || is_displaced || is_outlived) {
        return None;
    }
    let least = if has_own { Credibility::Unproven } else { Credibility::Uses };
    let is_certain = rounds >= needed
        && (is_contested || is_displaced)
        && (has_own || !stats.is_open())
        && owner.credibility(claimant, limits) >= least;
    // A takeover may follow its announcement with a few replies to its peers.
    let is_takeover = stats.is_open() && !is_contested && (rounds < needed || !has_own);
    let is_likely = !is_takeover && rounds > (needed / 2).max(limits.poison_repeats - 1);
    let weight = if is_certain { Weight::Strong } else { Weight::Weak };
    (is_certain || is_likely).then(|| SignId::DisplacesOwner.weighing(weight, seen))
}

type Campaign = (u32, u32, crate::detect::Occurrences);

/// The rounds of unasked replies, those that are needed, and their frames.
fn by_replies(facts: &Facts, limits: &Thresholds) -> Option<Campaign> {
    let (claimant, repeats) = (&facts.claimant, limits.poison_repeats);
    let needed = match claimant.own_address {
        _ if claimant.stats.is_open() || !facts.requests_are_visible => 2 * repeats,
        Some(_) => (repeats - 1).max(2),
        None => repeats,
    };
    let rounds = facts.unasked_rounds();
    let is_mostly_replies = rounds > 0 && 2 * rounds >= claimant.stats.requests_to_one.count;
    is_mostly_replies.then_some((rounds, needed, claimant.stats.unsolicited_replies))
}

/// The same for unicast requests, which every host sends now and then to check its cache.
fn by_requests(facts: &Facts, limits: &Thresholds) -> Option<Campaign> {
    let asks = facts.claimant.stats.requests_to_one;
    let doubts = match facts.claimant.is_impatient(2, limits) {
        true => 2,
        false if facts.lease.is_none() => 4,
        false => return None,
    };
    let is_private = !facts.claimant.stats.is_open() && asks.average_gap() <= limits.slowest_rhythm;
    is_private.then_some((asks.count, doubts * limits.poison_repeats, asks))
}

/// A MAC that lives at another address tells one host, even once, that it has this one.
fn claims_in_private(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let [claimant, owner] = facts.pair()?;
    let stats = &claimant.stats;
    let tells = facts.unasked_rounds() > 0 && facts.requests_are_visible;
    // A host with two cards polls from the wrong one, but has no need to ask for its own address.
    let polls = stats.unicast_requests.any()
        && claimant.lives_elsewhere(limits)
        && stats.asked_for_it.any();
    let has_owner = facts.rival_was_there(limits)
        || stats.contested.any()
        || (facts.rival_heard_since(limits).is_some() && !owner.stats.announcements.any());
    ((tells || polls) && has_owner && claimant.own_address.is_some() && !stats.is_open())
        .then(|| SignId::ClaimsInPrivate.weighing(Weight::Weak, stats.pushes))
}

/// It only ever pushes the address. This needs no owner, who may be silent or out of sight.
fn repeats_unasked(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let (claimant, stats) = (&facts.claimant, &facts.claimant.stats);
    let rounds = facts.unasked_rounds();
    let is_plainly_unasked = facts.requests_are_visible || stats.asked_for_it.any();
    let is_a_tool = rounds >= limits.endless_rounds
        && stats.unsolicited_to_one.average_gap() <= limits.tool_rhythm
        && !stats.prompt_answers.any()
        && !stats.unicast_requests.any()
        && facts.rival.as_ref().is_none_or(|rival| !rival.stats.mostly_replies_unasked());
    let lives_elsewhere = claimant.own_address.is_some() && rounds >= limits.poison_repeats;
    let weight =
        if lives_elsewhere && stats.asked_for_it.any() { Weight::Strong } else { Weight::Weak };
    (is_plainly_unasked && !stats.is_open() && (lives_elsewhere || is_a_tool))
        .then(|| SignId::RepeatsUnasked.weighing(weight, stats.unsolicited_replies))
}

/// The poison worked: the victim now sends to the claimant what it sent to another MAC.
pub fn traffic_turned(facts: &Facts) -> Option<Sign> {
    let (claimant, stats) = (&facts.claimant, &facts.claimant.stats);
    // One reply whose request the capture missed is also how a quiet handover looks.
    let is_deliberate =
        claimant.own_address.is_some() || (stats.claims.count >= 2 && stats.unasked_rounds() > 0);
    let weight = if is_deliberate && !stats.is_open() { Weight::Strong } else { Weight::Minor };
    SignId::TrafficTurned.if_seen(weight, stats.turns)
}

/// It passes the address's packets on, so it is not their end. A proxy would answer requests.
pub fn relays_traffic(facts: &Facts) -> Option<Sign> {
    let pushes = facts.requests_are_visible && facts.unasked_rounds() >= 2;
    let weight = if pushes { Weight::Strong } else { Weight::Minor };
    SignId::RelaysTraffic.if_seen(weight, facts.claimant.stats.relayed)
}

/// A tool that leaves sends the true pair from its own card.
pub fn restores_owner(facts: &Facts) -> Option<Sign> {
    let stats = &facts.claimant.stats;
    let weight = match stats.unasked_rounds() {
        2.. if !stats.is_open() => Weight::Decisive,
        1 if stats.restorations.count > 2 => Weight::Weak,
        _ => Weight::Minor,
    };
    SignId::RestoresOwner.if_seen(weight, stats.restorations)
}

/// The forged requests are out of sight, but a victim keeps answering them.
pub fn addressed_as_owner(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let (claimant, replies) = (&facts.claimant, facts.claimant.stats.addressed);
    let is_telling = replies.count >= limits.insistent_rounds
        && replies.average_gap() <= limits.impatient_rhythm
        && claimant.own_address.is_some()
        && !claimant.stats.is_open()
        && facts.rival_heard_since(limits).is_some();
    SignId::AddressedAsOwner.if_seen(if is_telling { Weight::Weak } else { Weight::Minor }, replies)
}
