//! From the facts of one case to a ruling on each of its claimants. All of it is pure.
//!
//! The judge first asks of every claimant whether it forges (`accusation`). The signs for that are
//! in `forgery`, and the harmless `explanations` take away the frames that they account for. Among
//! the claimants that are left, it then finds which MACs are one machine, how the machines stand
//! to each other, and who holds the address (`standing`).

mod accusation;
mod assessment;
mod check;
mod explanations;
mod facts;
mod forgery;
pub mod offers;
mod standing;
mod stats;

use super::Sign;
pub use assessment::Assessment;
pub use check::{Check, Outcome};
pub use explanations::{Explanation, Pair, Relation, both_advertise};
pub use facts::{Earlier, Facts, OtherEnd, Partner, Party};
use forgery::Contest;
pub use standing::Right;
pub use stats::{ClaimStats, PairStats, TwoWayClaim};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verdict {
    Forged,
    /// With the harmless explanation that may be true instead; `None` if the claimant may simply be
    /// the holder.
    Suspected(Option<Explanation>),
    /// It looks forged, but the capture lacks what would decide.
    Undecided,
    Explained(Explanation),
    /// It holds the address, or has nothing to do with its holder any more.
    #[default]
    Unremarkable,
}

/// The verdict on one claimant.
#[derive(Clone, Debug, Default)]
pub struct Judgement {
    pub verdict: Verdict,
    /// The claimant that the verdict compares it with.
    pub other: Option<usize>,
    /// The weightiest first.
    pub signs: Vec<Sign>,
    /// What was weighed on the way. These two are kept only for an address that is explained.
    pub forgery: Assessment,
    pub explanations: Weighed,
}

pub type Weighed = Vec<(Explanation, Assessment)>;

/// Claimants go by their position in `Facts::parties`.
#[derive(Clone, Debug, Default)]
pub struct Ruling {
    pub judgements: Vec<Judgement>,
    pub holder: Option<usize>,
    /// The claimant that has taken the address over. Its judgement says from whom, and why.
    pub successor: Option<usize>,
    /// Every claimant in a conflict, the holder first, or none.
    pub sides: Vec<usize>,
}

pub fn rule(facts: &Facts<'_>) -> Ruling {
    let judgements = accusation::judge_all(facts);
    if facts.awaits_answers {
        let holder = standing::holder_after(facts, &judgements);
        return Ruling { judgements, holder, ..Ruling::default() };
    }
    standing::arrange(facts, judgements)
}

impl Verdict {
    pub fn accuses(self) -> bool {
        match self {
            Self::Forged | Self::Suspected(_) | Self::Undecided => true,
            Self::Explained(_) | Self::Unremarkable => false,
        }
    }
}
