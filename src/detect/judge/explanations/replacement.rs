//! Another machine has taken the address over. This is what is left when nothing else fits.

use super::{Assessment, Definition, Excuse, FrameKind, Pair, Relation};
use crate::detect::{FrameRef, SignId, Weight};

pub(super) const DEFINITION: Definition =
    Definition { assess, relation: Relation::Move, excuse: Excuse::None, event: None, cause: None };

fn assess(pair: &Pair<'_>) -> Assessment {
    let Pair { claimant, other, limits, .. } = *pair;
    let (stats, heard) = (claimant.stats, other.stats.last_heard());
    let announced = stats.announcements.plus(stats.objections);
    let is_idle =
        |heard: FrameRef| !heard.time.within(limits.owner_timeout, stats.claims.last.time);
    let sign = if announced.last.time.within(limits.announced_within, stats.claims.last.time) {
        SignId::Announced.weighing(Weight::Weak, announced)
    } else if heard.is_some_and(is_idle) {
        SignId::OwnerIdle.weighing(Weight::Weak, heard.into())
    } else {
        SignId::OwnerSilent.weighing(Weight::Weak, heard.into())
    };
    Assessment::of([Some(sign), claimant.answers_alone(Some(other))])
        .accounting_for(FrameKind::OF_A_TAKEOVER)
}
