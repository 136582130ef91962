//! Signs in claims that go to one victim, where the true holder cannot hear them.

use super::Contest;
use super::credibility::Credibility;
use crate::detect::{Occurrences, Sign, SignId, Weight};

/// These signs rest on the same frames, so only the weightiest is given.
pub fn tells_one_host(contest: &Contest<'_>) -> Option<Sign> {
    let signs = [
        displaces_owner,
        replies_from_elsewhere,
        replies_like_a_tool,
        claims_in_private,
        claims_unheard_address,
    ];
    signs.iter().filter_map(|sign| sign(contest)).min_by_key(|sign| std::cmp::Reverse(sign.weight))
}

/// A run of private claims, and how long it must be to convict.
struct Run {
    rounds: u32,
    needed: u32,
    frames: Occurrences,
}

/// It repeats its claim to one victim, though the address has a holder.
fn displaces_owner(contest: &Contest<'_>) -> Option<Sign> {
    let (claimant, holder, limits) = (contest.claimant, contest.holder?, contest.limits);
    let (stats, has_own) = (claimant.stats, claimant.own_address.is_some());
    let Run { rounds, needed, frames } =
        run_of_replies(contest).or_else(|| run_of_polls(contest))?;
    let is_contested = stats.contested.any();
    // The gateway may refresh its clients that way, and so will the one that replaces it.
    let holder_does_so_too = holder.stats.mostly_replies_unasked() && !has_own;
    let is_displaced =
        is_contested || ((contest.holder_was_there() || has_own) && !holder_does_so_too);
    let is_outlived = contest.holder_heard_since().is_some() && !holder_does_so_too;
    let least = if has_own { Credibility::Unproven } else { Credibility::Uses };
    let is_certain = rounds >= needed
        && is_displaced
        && (has_own || !stats.is_open())
        && holder.credibility(claimant, limits) >= least;
    // A takeover may follow its announcement with a few replies to its peers.
    let is_takeover = stats.is_open() && !is_contested && (rounds < needed || !has_own);
    let is_likely = (is_displaced || is_outlived)
        && !is_takeover
        && rounds > needed / 2
        && rounds >= limits.poison_repeats;
    Some(SignId::DisplacesOwner.weighing(Weight::by(is_certain, is_likely)?, frames))
}

fn run_of_replies(Contest { claimant, limits, .. }: &Contest<'_>) -> Option<Run> {
    let needed = match claimant.own_address {
        _ if claimant.stats.is_open() || !claimant.requests_are_visible => {
            limits.doubtful_repeats()
        }
        Some(_) => (limits.poison_repeats - 1).max(2),
        None => limits.poison_repeats,
    };
    let rounds = claimant.unasked_rounds();
    let is_mostly_replies =
        rounds > 0 && rounds >= claimant.stats.requests_to_one.count.div_ceil(2);
    is_mostly_replies.then_some(Run { rounds, needed, frames: claimant.stats.unsolicited_replies })
}

/// Every host sends unicast requests now and then to check its cache, so patient ones count half.
fn run_of_polls(Contest { claimant, limits, .. }: &Contest<'_>) -> Option<Run> {
    let polls = claimant.stats.requests_to_one;
    let needed = match polls.is_repeated() && polls.average_gap() <= limits.impatient_rhythm {
        true => limits.doubtful_repeats(),
        false if claimant.lease.is_none() => 2 * limits.doubtful_repeats(),
        false => return None,
    };
    let is_private = !claimant.stats.is_open() && polls.average_gap() <= limits.slowest_rhythm;
    is_private.then_some(Run { rounds: polls.count, needed, frames: polls })
}

/// It lives at another address, and keeps telling a host that it has this one. This needs no
/// holder, who may be silent or out of sight.
fn replies_from_elsewhere(Contest { claimant, limits, .. }: &Contest<'_>) -> Option<Sign> {
    let (stats, rounds) = (claimant.stats, claimant.unasked_rounds());
    if claimant.own_address.is_none() || stats.is_open() || rounds < limits.poison_repeats {
        return None;
    }
    // No host answers at a tool's pace, so that shows the replies to be unasked in any capture.
    let is_fast = stats.unsolicited_to_one.is_run(limits.doubtful_repeats(), limits.tool_rhythm);
    let names_another_mac = claimant.sender != claimant.mac || stats.impossible_mac.is_some();
    let is_certain =
        stats.asked_for_it.any() || (names_another_mac && is_fast && claimant.requests_are_visible);
    let weight = Weight::by(is_certain, claimant.requests_are_visible || is_fast)?;
    Some(SignId::RepeatsUnasked.weighing(weight, stats.unsolicited_replies))
}

/// It does nothing with the address but reply to one host every second or two. If that host's
/// requests could not be seen, these may be answers after all.
fn replies_like_a_tool(Contest { claimant, holder, limits, .. }: &Contest<'_>) -> Option<Sign> {
    let is_fast = |replies: Occurrences| replies.is_run(limits.endless_rounds, limits.tool_rhythm);
    let stats = claimant.stats;
    let fits = is_fast(stats.unsolicited_to_one)
        && claimant.unasked_rounds() > 0
        && !stats.is_open()
        && !stats.prompt_answers.plus(stats.unicast_requests).any()
        && holder.is_none_or(|holder| !is_fast(holder.stats.unsolicited_to_one));
    let holder_does_so_too = holder.is_some_and(|holder| holder.stats.mostly_replies_unasked());
    let is_plain =
        (claimant.requests_are_visible || stats.asked_for_it.any()) && !holder_does_so_too;
    // A bond that watches its router does ask this fast, but no host that wants an answer does.
    let outruns_requests =
        stats.cannot_be_answering(limits) && !claimant.serves_many && !holder_does_so_too;
    let weight = match (is_plain, claimant.answers_an_impostor) {
        (true, _) => Weight::Weak,
        (false, false) if outruns_requests => Weight::Weak,
        (false, false) => Weight::Hint,
        (false, true) => return None,
    };
    fits.then(|| SignId::RepeatsUnasked.weighing(weight, stats.unsolicited_replies))
}

/// It lives at another address, and tells one host, even once, that it has a living holder's.
fn claims_in_private(contest: &Contest<'_>) -> Option<Sign> {
    let (claimant, holder, stats) = (contest.claimant, contest.holder?, contest.claimant.stats);
    // While the holder answers, hosts poll the holder. Only a request to everyone reaches another
    // MAC, and the capture has just shown one.
    let answered = holder.stats.broadcast_answers.last.time;
    let would_show_request = contest.facts.shows_requests_since.is_some()
        && !claimant.serves_many
        && answered.within(contest.limits.just_heard, stats.unsolicited_replies.first.time);
    let tells =
        claimant.unasked_rounds() > 0 && (claimant.requests_are_visible || would_show_request);
    // A host with two cards polls from the wrong one, but has no need to ask for its own address.
    let polls = stats.unicast_requests.any()
        && claimant.lives_elsewhere(contest.limits)
        && stats.asked_for_it.any();
    let is_held = contest.holder_was_there()
        || stats.contested.any()
        || (contest.holder_heard_since().is_some() && !holder.stats.announcements.any());
    ((tells || polls) && is_held && claimant.own_address.is_some() && !stats.is_open())
        .then(|| SignId::ClaimsInPrivate.weighing(Weight::Weak, stats.unsolicited))
}

/// The same, for an address that no other MAC has been heard with. That is also how a host's second
/// address looks if the capture has lost one request, so it takes more to be suspected.
fn claims_unheard_address(contest: &Contest<'_>) -> Option<Sign> {
    let Contest { facts, claimant, holder, limits } = *contest;
    let stats = claimant.stats;
    // A capture may begin between a request and its reply.
    let is_unasked = claimant.unasked_rounds() > 0
        && claimant.requests_are_visible
        && facts.shows_requests_since? < stats.unsolicited_replies.last.time;
    // A router has an address in each of its subnets, and every IPv6 host has several.
    let (own, _) = claimant.own_address.filter(|_| claimant.lives_elsewhere(limits))?;
    let is_a_neighbour = own.is_in(&facts.ip.usual_subnet()) || stats.asked_for_victim.any();
    let is_a_host =
        is_a_neighbour && !(facts.ip.is_v6() || claimant.serves_many || claimant.is_virtual);
    let names_itself = stats.sent_by.or(stats.impossible_mac).is_none();
    let fits = holder.is_none() && is_unasked && is_a_host && names_itself && !stats.is_open();
    let is_aimed = facts.is_gateway || stats.asked_for_victim.plus(stats.asked_for_it).any();
    let weight = if is_aimed { Weight::Weak } else { Weight::Hint };
    fits.then(|| SignId::ClaimsInPrivate.weighing(weight, stats.unsolicited))
}

/// The poison worked: the victim now sends to the claimant what it sent to another MAC.
pub fn traffic_turned(Contest { claimant, .. }: &Contest<'_>) -> Option<Sign> {
    let stats = claimant.stats;
    // One reply whose request the capture missed is also how a quiet handover looks.
    let is_deliberate = claimant.own_address.is_some()
        || (stats.claims.is_repeated() && stats.unasked_rounds() > 0);
    let weight = if is_deliberate && !stats.is_open() { Weight::Strong } else { Weight::Minor };
    SignId::TrafficTurned.if_seen(weight, stats.next_hop_changes)
}

/// It passes the address's packets on, so it is not their end. A proxy would answer requests.
pub fn relays_traffic(contest: &Contest<'_>) -> Option<Sign> {
    let (claimant, stats) = (contest.claimant, contest.claimant.stats);
    // A router sends packets back onto their link too, so those count only after a private claim.
    if claims_in_private(contest).or_else(|| claims_unheard_address(contest)).is_some()
        && !claimant.serves_many
    {
        let relayed = stats.relayed.plus(stats.relayed_for_victim);
        return SignId::RelaysTraffic.if_seen(Weight::Strong, relayed);
    }
    let tells = claimant.requests_are_visible && claimant.unasked_rounds() > 1;
    let seeks_the_holder =
        claimant.own_address.is_some() && stats.asked_for_it.any() && stats.unsolicited.any();
    SignId::RelaysTraffic.if_seen(
        if tells || seeks_the_holder { Weight::Strong } else { Weight::Minor },
        stats.relayed,
    )
}

/// A tool that leaves sends the true pair from its own card.
pub fn restores_owner(Contest { claimant, limits, .. }: &Contest<'_>) -> Option<Sign> {
    let stats = claimant.stats;
    let weight = match stats.unasked_rounds() {
        2.. if !stats.is_open() => Weight::Decisive,
        1 if stats.restorations.count >= limits.poison_repeats => Weight::Weak,
        _ => Weight::Minor,
    };
    SignId::RestoresOwner.if_seen(weight, stats.restorations)
}

/// The forged requests are out of sight, but a victim keeps answering them.
pub fn addressed_as_owner(contest: &Contest<'_>) -> Option<Sign> {
    let Contest { claimant, limits, .. } = *contest;
    let is_telling =
        claimant.stats.addressed.is_run(limits.insistent_requests, limits.impatient_rhythm)
            && claimant.own_address.is_some()
            && !claimant.stats.is_open()
            && contest.holder_heard_since().is_some();
    SignId::AddressedAsOwner
        .if_seen(if is_telling { Weight::Weak } else { Weight::Minor }, claimant.stats.addressed)
}
