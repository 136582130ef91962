//! Signs in claims that everyone hears. Failovers and duplicate addresses make such claims too, so
//! these signs ask for more.

use crate::detect::judge::Facts;
use crate::detect::{Sign, SignId, Weight};
use crate::settings::Thresholds;

/// It goes on pushing the address, and leaves the requests for it to the owner.
pub fn ignores_requests(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let stats = &facts.claimant.stats;
    let runs = [stats.announcements, stats.requests_to_one, stats.unsolicited_to_one];
    let pushes = runs
        .iter()
        .any(|run| run.count > limits.poison_repeats && run.average_gap() <= limits.slowest_rhythm);
    (pushes && facts.rival.is_some() && facts.leaves_requests_to_rival(limits))
        .then(|| SignId::IgnoresRequests.weighing(Weight::Strong, stats.missed_requests))
}

/// It announces for longer than a takeover does, and makes no use of the address.
pub fn insists(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let (claimant, stats) = (&facts.claimant, &facts.claimant.stats);
    let (run, has_own) = (stats.announcements, claimant.lives_elsewhere(limits));
    if run.count < limits.insistent_rounds
        || run.average_gap() > limits.slowest_rhythm
        || (stats.has_asked_everyone && !has_own)
    {
        return None;
    }
    let is_aimed = stats.aimed_announcements.count > run.count / 2;
    let (asks_for_it, is_long) = (stats.asked_for_it.any(), run.count > limits.insistent_rounds);
    let is_endless = run.count >= limits.endless_rounds;
    let (is_certain, is_likely) = match &facts.rival {
        Some(owner) => {
            // Cluster nodes pass a service address round, and some announce it without end.
            let is_service = owner.stats.most_announcements >= limits.insistent_rounds
                || (owner.own_address.is_some() && !owner.stats.has_asked_everyone);
            let objects = owner.stats.objections.last > run.first;
            if stats.contested.any() || objects {
                let is_certain = has_own && is_long && (is_aimed || (asks_for_it && !is_service));
                (is_certain, is_aimed || (!is_service && (has_own || !objects)))
            } else {
                // Once every cache is poisoned, nobody asks, and the owner has no reason to speak.
                let was_plain = !is_service && owner.stats.most_announcements == 0;
                let is_likely = is_aimed && has_own && asks_for_it
                    || is_endless
                        && (is_aimed || (has_own && was_plain && facts.rival_was_there(limits)));
                (has_own && is_aimed && (is_endless || (asks_for_it && is_long)), is_likely)
            }
        }
        None => (false, has_own && is_aimed && (asks_for_it || is_endless)),
    };
    let weight = if is_certain { Weight::Strong } else { Weight::Weak };
    (is_certain || is_likely).then(|| SignId::Insists.weighing(weight, run))
}

/// As this address, it asks one host again and again, though that host has answered.
pub fn pesters(facts: &Facts, limits: &Thresholds) -> Option<Sign> {
    let [claimant, owner] = facts.pair()?;
    let (stats, asks) = (&claimant.stats, claimant.stats.requests_to_one);
    let is_opposed = stats.contested.any() || owner.stats.objections.any();
    if asks.count < limits.insistent_rounds
        || stats.answered_requests < asks.count / 2
        || stats.most_announcements > 0
        || !(is_opposed || facts.rival_was_there(limits))
    {
        return None;
    }
    // A stack that has an answer checks it by unicast, and not for a quarter of a minute.
    let is_needless = claimant.is_impatient(asks.count, limits)
        || (stats.requests.count >= asks.count && asks.average_gap() <= limits.slowest_rhythm);
    let is_certain =
        is_needless && claimant.lives_elsewhere(limits) && asks.count >= 2 * limits.poison_repeats;
    let is_likely = is_opposed && asks.average_gap() <= limits.tool_rhythm;
    let weight = if is_certain { Weight::Strong } else { Weight::Weak };
    (is_certain || is_likely).then(|| SignId::Pesters.weighing(weight, asks))
}
