//! A file for each explanation, with one function from facts to the signs for it and against it.

mod bridged_guest;
mod duplicate_address;
mod failover;
mod flux;
mod forgery;
mod lease;
mod proxy;
mod replacement;
mod split_brain;
mod team;
mod tracking_probes;
mod virtual_router;

use super::{Assessment, Explanation, Facts};
use crate::settings::Thresholds;
pub use split_brain::both_advertise;

type Assess = fn(&Facts, &Thresholds) -> Assessment;

pub const ALL: [(Explanation, Assess); 12] = [
    (Explanation::Forgery, forgery::assess),
    (Explanation::SplitBrain, split_brain::assess),
    (Explanation::VirtualRouter, virtual_router::assess),
    (Explanation::BridgedGuest, bridged_guest::assess),
    (Explanation::Team, team::assess),
    (Explanation::TrackingProbes, tracking_probes::assess),
    (Explanation::Proxy, proxy::assess),
    (Explanation::Flux, flux::assess),
    (Explanation::DuplicateAddress, duplicate_address::assess),
    (Explanation::Lease, lease::assess),
    (Explanation::Failover, failover::assess),
    (Explanation::Replacement, replacement::assess),
];
