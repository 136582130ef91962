//! A virtual machine is bridged over Wi-Fi: its host repeats each frame with the card's own MAC.

use super::{Assessment, Definition, Excuse, Explanation, FrameKind, Pair, Relation};
use crate::detect::{Sign, SignId, Weight};
use crate::model::{Cause, Kind, Severity};

pub(super) const DEFINITION: Definition = Definition {
    assess,
    relation: Relation::OneMachine,
    excuse: Excuse::Deliberate,
    event: Some((Kind::MacChanged, Severity::Notice)),
    cause: Some(Cause::Team),
};

fn assess(pair: &Pair<'_>) -> Assessment {
    let packet = pair.claimant.partner(pair.other.mac).and_then(|partner| partner.twin_packet);
    let packet = packet.filter(|twin| twin.time.within(pair.limits.long_memory, pair.facts.now));
    let sign =
        pair.either(repeats_requests).or(SignId::TwinFrames.if_seen(Weight::Strong, packet.into()));
    Assessment::of([sign]).accounting_for(FrameKind::OF_A_TAKEOVER)
}

/// The claimant repeats most of the other's requests, and seldom asks first. Two machines that run
/// the same job also ask together, so if both answer, the repeater must have its own address too.
fn repeats_requests(pair: &Pair<'_>) -> Option<Sign> {
    let (host, twins) = (pair.claimant, pair.stats().twins);
    let requests = host.stats.requests.plus(host.stats.unicast_requests);
    let is_a_host =
        host.own_address.is_some() || pair.remembered(Explanation::BridgedGuest).is_some();
    let fits = twins.count > requests.count / 2
        && pair.reversed().stats().twins.count <= twins.count / 4
        && (is_a_host || !pair.stats().joint_answers.any());
    fits.then(|| SignId::TwinFrames.weighing(Weight::Strong, twins))
}
