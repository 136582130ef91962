//! VRRP, CARP or HSRP moved the address to another router.

use super::{Assessment, Definition, Excuse, FrameKind, Pair, Party, Relation};
use crate::detect::{Occurrences, SignId, Weight};

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::Move,
    excuse: Excuse::Doubt,
    event: None,
    cause: None,
};

fn assess(pair: &Pair<'_>) -> Assessment {
    let Pair { claimant, other, limits, .. } = *pair;
    let claims = claimant.stats.claims;
    let is_active = |party: &Party<'_>| {
        let (_, advert) = party.advertised?;
        advert.time.within(limits.router_hold, claims.last.time).then_some(advert)
    };
    // The two talk over each other during an election, and the loser may not have said more yet.
    let takes_over = claimant.stats.announcements.any() || is_active(other).is_some();
    let sign = match is_active(claimant).filter(|_| takes_over) {
        Some(advert) => {
            Some(SignId::Advertised.weighing(Weight::Strong, Occurrences::once(advert)))
        }
        None => pair.protocol().map(|_| SignId::Advertised.weighing(Weight::Weak, claims)),
    };
    Assessment::of([sign]).accounting_for(FrameKind::OF_A_TAKEOVER)
}
