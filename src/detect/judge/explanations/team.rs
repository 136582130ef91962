//! One machine spreads its clients over several cards, as `balance-alb` and NIC teaming do.

use super::{Assessment, Definition, Excuse, Explanation, FrameKind, Pair, Relation, proxy};
use crate::detect::judge::Partner;
use crate::detect::{Sign, SignId, Weight};
use crate::model::{Cause, Kind, Severity};

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::OneMachine,
    excuse: Excuse::Deliberate,
    event: Some((Kind::MacChanged, Severity::Notice)),
    cause: Some(Cause::Team),
};

/// A client may change cards when the bond rebalances, but only once in this many answers.
const ANSWERS_PER_SWITCH: u32 = 8;

fn assess(pair: &Pair<'_>) -> Assessment {
    let signs = [
        one_answer_each(pair),
        pair.either(corrects_clients),
        pair.either(siblings),
        pair.either(same_sender),
    ];
    // A bond that fails over stops showing any of these.
    let remembered =
        pair.remembered(Explanation::Team).filter(|_| signs.iter().all(Option::is_none));
    let assessment = Assessment::of(signs.into_iter().chain([remembered]))
        .unless([pair.both_answer(), pair.are_separate_hosts()]);
    let corrects = assessment.has(SignId::CorrectsClients) || assessment.has(SignId::SiblingMacs);
    assessment.accounting_for(match corrects && pair.claimant.own_address.is_none() {
        true => &[FrameKind::Requests, FrameKind::StrayReplies, FrameKind::ReplyRun],
        false => &[FrameKind::Requests, FrameKind::StrayReplies],
    })
}

/// Each answers requests that nobody else does, in the same period, and each client keeps its card.
fn one_answer_each(pair: &Pair<'_>) -> Option<Sign> {
    let [one, other] = pair.both().map(|party| party.stats);
    let (there, back) = (pair.stats(), pair.reversed().stats());
    let answers = one.broadcast_answers.plus(other.broadcast_answers);
    let fits = [one, other]
        .iter()
        .all(|card| card.broadcast_answers.count > card.most(|pair| pair.joint_answers).count)
        && there.quiet_returns.plus(back.quiet_returns).any()
        && !one.announcements.plus(other.announcements).any()
        && there.client_switches.plus(back.client_switches).count
            <= answers.count / ANSWERS_PER_SWITCH
        && ![*pair, pair.reversed()].iter().any(usually_answers_too);
    fits.then(|| SignId::OneAnswerEach.weighing(Weight::Strong, answers))
}

/// Other addresses show that it answers beside the other, so a lone answer only shows a lost frame.
fn usually_answers_too(pair: &Pair<'_>) -> bool {
    let Pair { facts, limits, claimant, other } = *pair;
    let is_lately = |partner: &Partner| partner.last_shared.within(limits.owner_timeout, facts.now);
    claimant.partner(other.mac).is_some_and(is_lately) || proxy::sign(claimant, facts).is_some()
}

/// One card's broadcast draws every client to it, so the other takes its own back.
fn corrects_clients(pair: &Pair<'_>) -> Option<Sign> {
    let (card, corrections) = (pair.claimant, pair.stats().corrections);
    // A lossy capture adds answers whose requests it lacks: up to half, if the card answers.
    let replies = card.stats.unsolicited_replies.count;
    let strays = if card.stats.answers_as_holder() { replies / 2 } else { replies / 4 };
    let fits = card.own_address.is_none()
        && corrections.is_repeated()
        && corrections.count + strays >= replies;
    fits.then(|| SignId::CorrectsClients.weighing(Weight::Strong, corrections))
}

/// One client's port shows its own card's answers, and only the broadcasts of the other. Virtual
/// machines are numbered in a row too, so the MACs alone say nothing.
fn siblings(pair: &Pair<'_>) -> Option<Sign> {
    let [card, other] = pair.both();
    let fits = card.mac.is_sibling_of(other.mac)
        && card.own_address.or(other.own_address).is_none()
        && pair.stats().corrections.any()
        && card.stats.contested.any()
        && (card.stats.answers().any() || other.stats.unsolicited_replies.any());
    fits.then(|| SignId::SiblingMacs.weighing(Weight::Strong, card.stats.claims))
}

/// The machine answers from one card with the address of another.
fn same_sender(pair: &Pair<'_>) -> Option<Sign> {
    let card = pair.claimant.stats;
    let fits = card.sent_by == Some(pair.other.mac) && card.answers_as_holder();
    fits.then(|| SignId::SameSender.weighing(Weight::Strong, card.claims))
}
