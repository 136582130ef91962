//! From observations to findings: `observation → network → rules → tracker`.
//!
//! Nothing here reads a clock, does I/O or makes a sentence, so a capture and the live wire give the
//! same verdicts.

mod admission;
mod cases;
mod consent;
mod discovery;
mod engine;
mod finding;
mod intake;
mod judge;
mod kinds;
pub mod neighbors;
mod network;
mod observation;
mod occurrences;
mod own_frames;
pub mod rate_limit;
mod recall;
mod requests;
mod rules;
mod sightings;
mod sign;
#[cfg(test)]
mod testing;
mod timer_queue;
mod tracker;
mod verification;

use std::sync::Arc;

use struct_field_names_as_array::FieldNamesAsSlice;

use crate::model::{BindingRow, Ip, Mac, ProviderRows, Segment, Sighting, Stamp};
use crate::wire::dhcp::Action;
pub use cases::{ClaimKind, Evaluation};
use engine::Context;
pub use engine::Engine;
pub use finding::{
    Absence, Accusation, Arrival, CitedFrame, Detail, Ending, Finding, Invalid, NamedHost,
    OfferChange, OwnEntry, Provision, Several, Shortage, Shows,
};
pub use judge::{Assessment, ClaimStats, Explanation, Right, Verdict};
pub use kinds::Common;
pub use network::{Addressing, Network, View};
pub use observation::{
    Audience, Claim, EthernetAddr, Form, FrameMeta, FrameRef, Malformed, NextHopChange,
    Observation, ObservationKind, Packet, Redirect, RouterAdvert,
};
pub use occurrences::Occurrences;
pub use recall::KnownHolders;
pub use rules::wrong_segment::SubnetUse;
pub use sign::{Sign, SignId, Weight};
pub use tracker::{Allowances, Class, Notice, Replaced, Serial, Topic, Tracker};
pub use verification::{ProbeRequest, ProbeRoutes, Probed, SENDING};

/// An address that was asked for, and has never been heard or has stopped answering.
#[derive(Clone, Debug, serde::Serialize, FieldNamesAsSlice)]
pub struct Unanswered {
    pub segment: Arc<Segment>,
    pub ip: Ip,
    pub requests: u64,
    pub last_asker: Ip,
    /// The capture would have shown an answer.
    pub certain: bool,
    pub last_heard: Option<Stamp>,
    /// The first few that asked.
    #[serde(skip)]
    #[field_names_as_slice(skip)]
    pub asker_macs: Vec<Mac>,
}

/// What an engine knows in the end.
#[derive(Default)]
pub struct Conclusions {
    pub bindings: Vec<BindingRow>,
    pub unanswered: Vec<Unanswered>,
    pub providers: ProviderRows,
    pub evaluations: Vec<Evaluation>,
    pub sightings: Vec<Sighting>,
    pub view: View,
}

impl Conclusions {
    pub fn merge(&mut self, mut other: Self) {
        // Appending the shorter list avoids a second copy of the longer.
        if other.bindings.len() > self.bindings.len() {
            std::mem::swap(self, &mut other);
        }
        self.bindings.append(&mut other.bindings);
        self.unanswered.append(&mut other.unanswered);
        self.providers.append(other.providers);
        self.evaluations.append(&mut other.evaluations);
        self.sightings.append(&mut other.sightings);
        self.view = self.view.max(other.view);
    }
}

/// A switch port shows a client's request, and not the server's answer, so either counts.
pub fn taken_address(action: &Action) -> Option<Ip> {
    match action {
        Action::Leased { ip, .. } | Action::Requested(ip) => Some(*ip).filter(|ip| ip.is_unicast()),
        _ => None,
    }
}
