//! From facts to a ruling. Everything here is a pure function.

mod check;
mod explanations;
mod facts;
pub mod routers;
#[cfg(test)]
mod sample;
mod stats;

use serde::Serialize;

use super::{Sign, Weight};
use crate::settings::Thresholds;
pub use check::{Check, Outcome};
pub use explanations::both_advertise;
pub use facts::{Facts, OtherEnd, Party};
pub use stats::{ClaimStats, TwoWayClaim};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Explanation {
    Forgery,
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

/// The first row that fits decides. An explanation fits a row if it has a sign of that weight, and
/// none against it.
const PRECEDENCE: [(Explanation, Weight); 16] = [
    (Explanation::Forgery, Weight::Decisive),
    // These do on purpose what a forger's strong signs describe.
    (Explanation::SplitBrain, Weight::Strong),
    (Explanation::VirtualRouter, Weight::Strong),
    (Explanation::BridgedGuest, Weight::Strong),
    (Explanation::Team, Weight::Strong),
    (Explanation::TrackingProbes, Weight::Strong),
    (Explanation::Proxy, Weight::Strong),
    // Only suspected, if one of the next four fits as well.
    (Explanation::Forgery, Weight::Strong),
    (Explanation::Flux, Weight::Strong),
    (Explanation::DuplicateAddress, Weight::Strong),
    (Explanation::Lease, Weight::Strong),
    (Explanation::Failover, Weight::Strong),
    (Explanation::Forgery, Weight::Weak),
    (Explanation::DuplicateAddress, Weight::Weak),
    (Explanation::Failover, Weight::Weak),
    (Explanation::Replacement, Weight::Weak),
];

/// The signs for one explanation, and against it.
#[derive(Clone, Debug, Default)]
pub struct Assessment {
    pub supporting: Vec<Sign>,
    pub opposing: Vec<Sign>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Forged,
    /// With the harmless explanation that may be true instead; `None` if the claimant may simply be
    /// the holder.
    Suspected(Option<Explanation>),
    Explained(Explanation),
    /// A lone claimant that does nothing odd.
    Unremarkable,
}

#[derive(Clone, Debug)]
pub struct Ruling {
    pub verdict: Verdict,
    /// Every explanation, in the order of `Explanation`.
    pub assessments: [(Explanation, Assessment); 12],
}

pub fn rule(facts: &Facts, limits: &Thresholds) -> Ruling {
    let assessments = explanations::ALL.map(|(which, assess)| (which, assess(facts, limits)));
    let mut ruling = Ruling { verdict: Verdict::Unremarkable, assessments };
    let mut fitting =
        PRECEDENCE.into_iter().filter(|(which, weight)| ruling.on(*which).fits(*weight));
    let first = fitting.next();
    let harmless = fitting.find(|(which, _)| *which != Explanation::Forgery);
    ruling.verdict = match (first, harmless) {
        (Some((Explanation::Forgery, Weight::Decisive)), _)
        | (Some((Explanation::Forgery, Weight::Strong)), None | Some((_, Weight::Weak))) => {
            Verdict::Forged
        }
        (Some((Explanation::Forgery, _)), _) => {
            Verdict::Suspected(harmless.map(|(which, _)| which))
        }
        (Some((which, _)), _) => Verdict::Explained(which),
        (None, _) => Verdict::Unremarkable,
    };
    ruling
}

impl Assessment {
    fn new<const F: usize, const A: usize>(
        supporting: [Option<Sign>; F],
        opposing: [Option<Sign>; A],
    ) -> Self {
        let mut supporting: Vec<Sign> = supporting.into_iter().flatten().collect();
        supporting.sort_by_key(|sign| std::cmp::Reverse(sign.weight));
        Self { supporting, opposing: opposing.into_iter().flatten().collect() }
    }

    pub fn fits(&self, least: Weight) -> bool {
        self.supporting.first().is_some_and(|best| {
            best.weight >= least && (best.weight == Weight::Decisive || self.opposing.is_empty())
        })
    }
}

impl Ruling {
    pub fn on(&self, explanation: Explanation) -> &Assessment {
        &self.assessments[explanation as usize].1
    }

    pub fn accuses(&self) -> bool {
        matches!(self.verdict, Verdict::Forged | Verdict::Suspected(_))
    }

    /// The explanation that the verdict rests on.
    pub fn chosen(&self) -> Option<Explanation> {
        match self.verdict {
            Verdict::Forged | Verdict::Suspected(_) => Some(Explanation::Forgery),
            Verdict::Explained(explanation) => Some(explanation),
            Verdict::Unremarkable => None,
        }
    }

    pub fn signs(&self) -> &[Sign] {
        self.chosen().map_or(&[], |chosen| &self.on(chosen).supporting)
    }

    /// Whether a harmless explanation has been shown, and not merely left possible.
    pub fn is_shown_harmless(&self) -> bool {
        matches!(self.verdict, Verdict::Explained(which) if self.on(which).fits(Weight::Strong))
    }
}

#[cfg(test)]
mod tests {
    use super::sample::*;
    use super::*;

    fn verdict(facts: &Facts) -> Verdict {
        rule(facts, &Thresholds::default()).verdict
    }

    #[test]
    fn every_explanation_has_its_place_and_a_row() {
        for (place, (which, _)) in explanations::ALL.into_iter().enumerate() {
            assert_eq!(which as usize, place);
            assert!(PRECEDENCE.iter().any(|(row, _)| *row == which), "{which:?}");
        }
    }

    #[test]
    fn a_strong_sign_is_certain_until_a_harmless_explanation_fits_as_well() {
        let mut facts = facts();
        facts.claimant.tells(3);
        assert_eq!(verdict(&facts), Verdict::Forged);
        facts.lease = Some(at(9.0));
        assert_eq!(verdict(&facts), Verdict::Suspected(Some(Explanation::Lease)));
    }

    #[test]
    fn a_weak_sign_gives_way_to_what_has_been_shown() {
        let mut facts = facts();
        facts.claimant.tells(1).has_own_address();
        assert_eq!(verdict(&facts), Verdict::Suspected(Some(Explanation::Replacement)));
        facts.lease = Some(at(9.0));
        assert_eq!(verdict(&facts), Verdict::Explained(Explanation::Lease));
    }

    #[test]
    fn nothing_excuses_a_breach_of_trust() {
        let mut facts = Facts { is_untrusted: true, lease: Some(at(9.0)), ..facts() };
        facts.claimant.answers(5);
        assert_eq!(verdict(&facts), Verdict::Forged);
    }

    #[test]
    fn a_lone_claimant_is_unremarkable() {
        assert_eq!(verdict(&Facts { rival: None, ..facts() }), Verdict::Unremarkable);
    }
}
