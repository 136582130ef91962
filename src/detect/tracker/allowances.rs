//! Which topics get an event of their own when there are too many.
//!
//! Only a new topic uses up the usual allowance. When a flood has taken that, a topic still gets
//! through if it is about a vital address, or if it has gone on for longer than the decoys do.

use std::hash::Hash;

use super::Class;
use crate::detect::Finding;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::model::{Severity, Time};
use crate::util::HashMap;

/// Topics that have lasted for 1 s, 5 s, 25 s and so on each have an allowance.
const AGE_STEP: u64 = 5;
/// It is the same for every kind, and has room for all the routers or servers of a segment.
const LASTING: Allowance = Allowance::per_second(1, 32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Lane {
    Usual,
    Vital,
    Lasting(u32),
}

/// `S` is what has an allowance, such as a segment.
pub struct Allowances<S> {
    buckets: HashMap<(S, Class, Lane), Bucket>,
    factor: u32,
}

impl<S: Copy + Eq + Hash> Allowances<S> {
    /// Each gets `factor` times what the table of kinds gives.
    pub fn new(factor: u32) -> Self {
        Self { buckets: HashMap::default(), factor }
    }

    /// `is_new` is false for a topic that has been refused before.
    pub fn admit(&mut self, scope: S, now: Time, finding: &Finding, is_new: bool) -> bool {
        let (class, policy) = (finding.class(), finding.kind.policy());
        let allowance = policy.allowance.times(self.factor);
        // Made-up senders collide with each other by chance, and that is no news.
        let is_chance = finding.is_amid_flood && policy.severity == Severity::Notice;
        let is_urgent = finding.is_vital && finding.severity > Severity::Info;
        let age = finding.time.apart(finding.last_time).as_secs().checked_ilog(AGE_STEP);
        let mut admits = |lane| {
            let bucket = self.buckets.entry((scope, class, lane)).or_default();
            match lane {
                Lane::Usual | Lane::Vital => bucket.admit(now, allowance),
                Lane::Lasting(_) => bucket.meter(now, LASTING.times(self.factor)),
            }
        };
        (is_new && admits(Lane::Usual) && !is_chance)
            || (is_new && is_urgent && !is_chance && admits(Lane::Vital))
            || age.is_some_and(|age| admits(Lane::Lasting(age)))
    }
}
