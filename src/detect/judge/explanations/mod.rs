//! The harmless reasons why two MACs claim one address.
//!
//! Each has a file, with one function from a pair of claimants to the signs for it and against it.
//! That function also says which kinds of the claimant's frames the explanation accounts for.

mod bridged_guest;
mod duplicate_address;
mod failover;
mod flux;
mod lease;
pub(super) mod proxy;
mod replacement;
mod split_brain;
mod team;
mod tracking_probes;
mod virtual_router;

use serde::Serialize;

use super::assessment::FrameKind;
use super::{Assessment, Facts, PairStats, Party, Weighed};
use crate::detect::{Occurrences, Sign, SignId, Weight};
use crate::model::{Cause, Kind, Severity};
use crate::settings::Thresholds;
pub use split_brain::both_advertise;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Explanation {
    SplitBrain,
    VirtualRouter,
    BridgedGuest,
    Team,
    TrackingProbes,
    Proxy,
    Flux,
    DuplicateAddress,
    Lease,
    Failover,
    Replacement,
}

/// The first row that fits a pair explains it. An explanation fits a row if it has a sign of that
/// weight, and none against it.
const PRECEDENCE: [(Explanation, Weight); 13] = [
    (Explanation::SplitBrain, Weight::Strong),
    (Explanation::VirtualRouter, Weight::Strong),
    (Explanation::BridgedGuest, Weight::Strong),
    (Explanation::Team, Weight::Strong),
    (Explanation::TrackingProbes, Weight::Strong),
    (Explanation::Proxy, Weight::Strong),
    (Explanation::Flux, Weight::Strong),
    (Explanation::DuplicateAddress, Weight::Strong),
    (Explanation::Lease, Weight::Strong),
    (Explanation::Failover, Weight::Strong),
    (Explanation::DuplicateAddress, Weight::Weak),
    (Explanation::Failover, Weight::Weak),
    (Explanation::Replacement, Weight::Weak),
];

pub struct Definition {
    assess: fn(&Pair<'_>) -> Assessment,
    pub relation: Relation,
    excuse: Excuse,
    /// The event that tells of the shared address. A move has one of its own.
    pub event: Option<(Kind, Severity)>,
    pub cause: Option<Cause>,
}

/// How an explanation says that two MACs stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    OneMachine,
    Proxy,
    Conflict,
    Move,
}

/// What an explanation does to the signs of forgery in the frames that it accounts for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Excuse {
    /// It sends such frames on purpose, so they do not count.
    Deliberate,
    /// It could send them: a strong sign becomes a suspicion, and a weak one nothing.
    Doubt,
    /// It is only what is left when nothing else fits.
    None,
}

impl Explanation {
    /// Each once, in the order of precedence.
    fn all() -> impl Iterator<Item = Self> {
        let is_first = |(row, which): &(usize, Self)| {
            PRECEDENCE[..*row].iter().all(|(earlier, _)| earlier != which)
        };
        PRECEDENCE
            .map(|(which, _)| which)
            .into_iter()
            .enumerate()
            .filter(is_first)
            .map(|(_, which)| which)
    }

    pub fn definition(self) -> &'static Definition {
        match self {
            Self::SplitBrain => &split_brain::DEFINITION,
            Self::VirtualRouter => &virtual_router::DEFINITION,
            Self::BridgedGuest => &bridged_guest::DEFINITION,
            Self::Team => &team::DEFINITION,
            Self::TrackingProbes => &tracking_probes::DEFINITION,
            Self::Proxy => &proxy::DEFINITION,
            Self::Flux => &flux::DEFINITION,
            Self::DuplicateAddress => &duplicate_address::DEFINITION,
            Self::Lease => &lease::DEFINITION,
            Self::Failover => &failover::DEFINITION,
            Self::Replacement => &replacement::DEFINITION,
        }
    }

    pub(super) fn is_deliberate(self) -> bool {
        self.definition().excuse == Excuse::Deliberate
    }

    pub(super) fn casts_doubt(self) -> bool {
        self.definition().excuse == Excuse::Doubt
    }

    pub fn is_silent_or_a_move(self) -> bool {
        self.definition().event.is_none()
    }
}

fn by_precedence(
    wanted: impl Fn(Explanation) -> bool,
    assess: impl Fn(Explanation) -> Assessment,
) -> impl Iterator<Item = (Explanation, Assessment)> {
    PRECEDENCE.into_iter().filter(move |(which, _)| wanted(*which)).filter_map(
        move |(which, least)| {
            Some((which, assess(which))).filter(|(_, assessment)| assessment.fits(least))
        },
    )
}

/// A claimant, and the one that it is compared with.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    facts: &'a Facts<'a>,
    limits: &'a Thresholds,
    claimant: &'a Party<'a>,
    other: &'a Party<'a>,
}

impl<'a> Pair<'a> {
    pub fn new(facts: &'a Facts<'a>, claimant: &'a Party<'a>, other: &'a Party<'a>) -> Self {
        Self { facts, limits: facts.limits, claimant, other }
    }

    pub fn assess(&self, which: Explanation) -> Assessment {
        (which.definition().assess)(self)
    }

    /// Those of the `wanted` explanations that fit, in the order of precedence.
    pub(super) fn fitting(
        self,
        wanted: impl Fn(Explanation) -> bool,
    ) -> impl Iterator<Item = (Explanation, Assessment)> {
        by_precedence(wanted, move |which| self.assess(which))
    }

    /// The first of those. For an address that is explained, also all that it was chosen from.
    pub(super) fn best(
        self,
        wanted: impl Fn(Explanation) -> bool,
    ) -> (Option<(Explanation, Assessment)>, Weighed) {
        let mut weighed = Weighed::new();
        if self.facts.is_explained {
            weighed.extend(Explanation::all().map(|which| (which, self.assess(which))));
        }
        let assess = |which| match weighed.iter().find(|(each, _)| *each == which) {
            Some((_, assessment)) => assessment.clone(),
            None => self.assess(which),
        };
        let best = by_precedence(wanted, assess).next();
        (best, weighed)
    }

    /// The redundancy protocol that advertises the address, that the claimant speaks, or whose MAC
    /// one of the two has.
    pub fn protocol(&self) -> Option<Cause> {
        let by_mac =
            || self.both().into_iter().find_map(|party| party.mac.virtual_role()?.protocol());
        self.facts
            .protocol
            .or(self.claimant.advertised.map(|(protocol, _)| protocol))
            .or_else(by_mac)
    }

    fn both(&self) -> [&'a Party<'a>; 2] {
        [self.claimant, self.other]
    }

    /// What the claimant has done with regard to the other.
    fn stats(&self) -> PairStats {
        self.claimant.stats.with(self.other.mac)
    }

    fn reversed(&self) -> Self {
        Self { claimant: self.other, other: self.claimant, ..*self }
    }

    /// A sign that either of the two shows.
    fn either(&self, sign: impl Fn(&Self) -> Option<Sign>) -> Option<Sign> {
        sign(self).or_else(|| sign(&self.reversed()))
    }

    /// The sign that has lately shown the two to be one machine in this way.
    fn remembered(&self, which: Explanation) -> Option<Sign> {
        let (known, sign) = self.claimant.partner(self.other.mac)?.one_machine?;
        (known == which && sign.seen.last.time.within(self.limits.memory, self.facts.now))
            .then_some(sign)
    }

    fn both_answer(&self) -> Option<Sign> {
        SignId::BothAnswer.if_seen(Weight::Strong, self.stats().joint_answers)
    }

    /// Whether each has an address to itself, which the cards of one host would share.
    fn are_separate_hosts(&self) -> Option<Sign> {
        let [(_, one), (_, other)] = [self.claimant.own_address?, self.other.own_address?];
        let seen = Occurrences::once(one).plus(Occurrences::once(other));
        Some(SignId::SeparateHosts.weighing(Weight::Strong, seen))
    }
}
