//! The signs that a claimant lies. Each is one function, which names one condition.

mod credibility;
mod in_discovery;
mod in_private;
mod in_public;
mod when_asked;

use super::{Assessment, Facts, Party};
use crate::detect::{FrameRef, Occurrences, Sign, SignId, Weight};
use crate::settings::Thresholds;

/// A claimant, and the other claimant that behaves most like the true holder.
#[derive(Clone, Copy)]
pub struct Contest<'a> {
    pub(super) facts: &'a Facts<'a>,
    pub(super) limits: &'a Thresholds,
    pub(super) claimant: &'a Party<'a>,
    pub(super) holder: Option<&'a Party<'a>>,
}

type SignOf = fn(&Contest<'_>) -> Option<Sign>;

/// Of two signs of one weight, the earlier leads the event.
const FOR: [SignOf; 16] = [
    untrusted,
    claims_both_ends,
    in_private::restores_owner,
    when_asked::ignores_questions,
    in_private::tells_one_host,
    in_private::traffic_turned,
    in_private::relays_traffic,
    in_public::ignores_requests,
    in_public::insists,
    in_public::pesters,
    in_discovery::overrides_unasked,
    in_discovery::overrides_holders,
    in_discovery::usurps_router,
    in_discovery::derived_from_owner,
    known_forger,
    in_private::addressed_as_owner,
];

const AGAINST: [SignOf; 6] = [
    answers_requests,
    in_discovery::derived_from_it,
    claims_openly,
    credibility::no_less_credible,
    when_asked::answers_alone,
    when_asked::answers_too,
];

impl<'a> Contest<'a> {
    pub fn new(
        facts: &'a Facts<'a>,
        claimant: &'a Party<'a>,
        holder: Option<&'a Party<'a>>,
    ) -> Self {
        Self { facts, limits: facts.limits, claimant, holder }
    }

    pub fn assess(&self) -> Assessment {
        let supporting = FOR.iter().map(|sign| sign(self)).chain(self.circumstances());
        Assessment::of(supporting).unless(AGAINST.iter().map(|sign| sign(self)))
    }

    /// What says nothing by itself, but adds to other signs.
    fn circumstances(&self) -> [Option<Sign>; 5] {
        let stats = self.claimant.stats;
        let minor = |id: SignId, seen: Occurrences| id.if_seen(Weight::Minor, seen);
        [
            self.claimant.own_address.map(|(ip, heard)| {
                SignId::HasOtherAddress.weighing(Weight::Minor, Occurrences::once(heard)).about(ip)
            }),
            minor(SignId::AsksForIt, stats.asked_for_it),
            minor(SignId::OwnerIsAlive, self.holder_heard_since().into()),
            minor(SignId::OwnerObjects, self.objections()),
            minor(SignId::HidesSender, stats.claims)
                .filter(|_| stats.sent_by.or(stats.impossible_mac).is_some()),
        ]
    }

    /// Whether the holder was heard shortly before the claimant began.
    fn holder_was_there(&self) -> bool {
        let stats = self.claimant.stats;
        let began = stats.unsolicited.plus(stats.addressed).first.time;
        self.holder.is_some_and(|holder| {
            let heard = holder.stats.last_heard().unwrap_or_default().time;
            holder.since <= began
                && (heard > began || heard.within(self.limits.owner_timeout, began))
        })
    }

    fn holder_heard_since(&self) -> Option<FrameRef> {
        self.holder?.heard_since(self.claimant, self.limits)
    }

    fn objections(&self) -> Occurrences {
        self.holder.map(|holder| holder.stats.objections).unwrap_or_default()
    }
}

fn untrusted(Contest { claimant, .. }: &Contest<'_>) -> Option<Sign> {
    SignId::Untrusted
        .if_seen(Weight::Decisive, claimant.stats.claims)
        .filter(|_| claimant.is_trusted == Some(false))
}

/// The man in the middle: it tells A that it is B, and B that it is A.
fn claims_both_ends(contest: &Contest<'_>) -> Option<Sign> {
    let Contest { claimant, holder, limits, .. } = *contest;
    let (stats, two_way) = (claimant.stats, claimant.stats.two_way?);
    let holders = [holder.is_some(), claimant.other_end.has_holder];
    // A proxy answers both sides too, and a lost request must not convict it. Some tools answer as
    // well, but they claim unasked at least half as often.
    let claims_too = holders.contains(&true)
        && two_way.rounds.count >= limits.doubtful_repeats()
        && stats.unsolicited_replies.count >= stats.answers().count / 2;
    if (stats.answers_as_holder() || claimant.other_end.claimant_answers) && !claims_too {
        return None;
    }
    let weight = match (two_way.is_private, holders) {
        (true, [true, _] | [_, true]) => Weight::Decisive,
        (true, _) if two_way.rounds.count >= limits.poison_repeats => Weight::Decisive,
        (true, _) if claimant.requests_are_visible => Weight::Weak,
        // Hosts behind one Wi-Fi repeater, and clones, ask for each other under one MAC.
        (false, [true, true]) if stats.contested.any() => Weight::Strong,
        (false, [true, true])
            if contest.holder_heard_since().is_some() || contest.holder_was_there() =>
        {
            Weight::Weak
        }
        _ => return None,
    };
    Some(SignId::ClaimsBothEnds.weighing(weight, two_way.rounds).about(two_way.other_end))
}

/// A convicted forger gets no benefit of the doubt for its next address.
fn known_forger(Contest { claimant, holder, .. }: &Contest<'_>) -> Option<Sign> {
    let (stats, conviction) = (claimant.stats, claimant.convicted?);
    let takes_over = stats.unsolicited.any()
        && holder.is_some_and(|holder| holder.since < claimant.since || !stats.is_open());
    // Its own address is not forged, even if the capture lacks the requests for it.
    // If it names another MAC and no holder is known, it may be restoring the true one.
    let repeats = stats.unasked_rounds() > 1
        && (claimant.sender == claimant.mac || holder.is_some())
        && !stats.is_open()
        && (claimant.own_address.is_some()
            || (claimant.requests_are_visible && !stats.unicast_requests.any()));
    (takes_over || repeats)
        .then(|| SignId::KnownForger.weighing(Weight::Strong, Occurrences::once(conviction)))
}

/// It answers for the address, as a forger has no need to.
fn answers_requests(contest: &Contest<'_>) -> Option<Sign> {
    let stats = contest.claimant.stats;
    (stats.answers_as_holder() && in_discovery::overrides_holders(contest).is_none())
        .then(|| SignId::AnswersRequests.weighing(Weight::Strong, stats.answers()))
}

/// A MAC with no other address that asks everyone as this one, uncontradicted, simply lives there.
fn claims_openly(contest: &Contest<'_>) -> Option<Sign> {
    let (claimant, stats) = (contest.claimant, contest.claimant.stats);
    let is_opposed = stats.contested.any() || stats.two_way.is_some() || contest.objections().any();
    (stats.has_asked_everyone && claimant.own_address.is_none() && !is_opposed)
        .then(|| SignId::ClaimsOpenly.weighing(Weight::Strong, stats.requests))
}
