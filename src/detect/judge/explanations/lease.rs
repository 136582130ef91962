//! DHCP gave the address to another client.

use super::{Assessment, Definition, Excuse, FrameKind, Pair, Relation};
use crate::detect::{SignId, Weight};
use crate::model::Cause;

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::Move,
    excuse: Excuse::Doubt,
    event: None,
    cause: Some(Cause::Dhcp),
};

fn assess(pair: &Pair<'_>) -> Assessment {
    let Pair { claimant, other, limits, .. } = *pair;
    let heard = other.stats.last_heard().unwrap_or_default().time;
    let release = other.released.filter(|gone| heard < gone.time.after(limits.announced_within));
    Assessment::of([
        SignId::Leased.if_seen(Weight::Strong, claimant.lease.into()),
        SignId::Released.if_seen(Weight::Strong, release.into()),
    ])
    .unless([
        SignId::OwnerIsAlive.if_seen(Weight::Strong, other.heard_since(claimant, limits).into())
    ])
    .accounting_for(FrameKind::OF_A_TAKEOVER)
}
