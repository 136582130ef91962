//! The rules, and the engine that takes each observation past them.
//!
//! Nothing here reads a clock or does I/O, so a capture and the live wire give the same verdicts.

mod claims;
mod clues;
mod conflict;
mod flux;
mod handover;
mod health;
mod incidents;
mod manner;
mod memory;
mod observation;
mod requests;
mod scan;
mod sender;
mod spoofing;
mod storm;
mod vantage;
mod world;

use std::sync::Arc;

use ipnet::IpNet;

pub use crate::model::Trouble;
use crate::model::{BindingRow, Ip, Notice, Segment, SegmentId, SpanChange, Time};
use crate::settings::Settings;
use crate::table::{Capacity, Table};
use incidents::Incidents;
pub use memory::Memory;
use observation::is_host_address;
pub use observation::{Claim, Observation, Seen, Turn, What};
use vantage::Vantage;
pub use vantage::View;
use world::World;

pub struct Engine {
    world: World,
    incidents: Incidents,
    requests: requests::Requests,
    sweeps: scan::Sweeps,
    flux: flux::Flux,
    /// `None` when no history is kept.
    memory: Option<Arc<Memory>>,
    /// Segments come and go in floods too, so the full table is reported on one of them only.
    full_on: Option<SegmentId>,
}

/// An address that was asked for and never answered.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Unanswered {
    pub segment: Arc<Segment>,
    pub ip: Ip,
    pub requests: u64,
    pub last_asker: Ip,
}

/// What an engine knows in the end.
#[derive(Default)]
pub struct Findings {
    pub bindings: Vec<BindingRow>,
    pub unanswered: Vec<Unanswered>,
    pub view: View,
}

impl Findings {
    pub fn merge(&mut self, mut other: Self) {
        // Appending the shorter list avoids a second copy of the longer.
        if other.bindings.len() > self.bindings.len() {
            std::mem::swap(self, &mut other);
        }
        self.bindings.append(&mut other.bindings);
        self.unanswered.append(&mut other.unanswered);
        self.view = self.view.max(other.view);
    }
}

impl Engine {
    /// `source` tells this engine's incidents from those of the others.
    pub fn new(
        source: u16,
        settings: Arc<Settings>,
        capacity: Arc<Capacity>,
        memory: Option<Arc<Memory>>,
    ) -> Self {
        let spans = memory.as_ref().map(|_| Vec::new());
        let table = Table::new(capacity);
        Self {
            world: World {
                settings,
                table,
                clues: Default::default(),
                segments: Default::default(),
                spans,
            },
            incidents: Incidents::new(source),
            requests: Default::default(),
            sweeps: Default::default(),
            flux: Default::default(),
            memory,
            full_on: None,
        }
    }

    #[inline]
    pub fn knows(&self, segment: SegmentId) -> bool {
        self.world.segments.contains(segment)
    }

    pub fn add_segment(&mut self, id: SegmentId, segment: Arc<Segment>) {
        self.world.segments.add(id, segment);
        if let Some(memory) = &self.memory {
            memory.restore(&mut self.world, id);
        }
    }

    /// What this host's own configuration says about a segment.
    pub fn learn_local(&mut self, segment: SegmentId, subnets: &[IpNet], gateways: &[Ip]) {
        subnets.iter().for_each(|subnet| self.world.learn_subnet(segment, *subnet));
        gateways.iter().for_each(|&ip| {
            self.world.clues.mark_gateway(crate::table::AddressKey { segment, ip })
        });
    }

    #[inline]
    pub fn observe(&mut self, Observation { at, what }: &Observation) {
        let at = *at;
        self.advance_segment(at.segment, at.time);
        let Self { world, incidents, .. } = self;
        match what {
            What::Claim(claim) => self.claim(at, claim),
            What::OtherResolution(sender) => storm::count(world, incidents, at, sender.as_ref()),
            What::Malformed(source, fault) => {
                storm::count(world, incidents, at, source.as_ref());
                sender::malformed(world, incidents, at, *source, *fault);
            }
            What::Dhcp(dhcp) => world.learn_dhcp(at, dhcp),
            What::Advert(advert) => world.clues.learn_advert(at, advert),
            What::Turn(turn) => spoofing::judge_turn(world, incidents, at, *turn),
            What::Forwards(mac) => world.clues.mark_forwarder(at.segment, *mac),
            What::Trouble(trouble) => health::report(world, incidents, at, *trouble),
        }
    }

    /// Whether the passing of time alone can still produce news.
    pub fn awaits_time(&self) -> bool {
        let segments = &self.world.segments;
        self.incidents.any_open()
            || segments.ids().into_iter().any(|id| !segments[id].suspected_sweeps.is_empty())
    }

    /// Moves every segment's clock to `now`, for a wire that has fallen quiet.
    pub fn advance(&mut self, now: Time) {
        for segment in self.world.segments.ids() {
            self.advance_segment(segment, now.max(self.world.segments[segment].now));
        }
    }

    /// Closes the incidents that have ended.
    pub fn expire(&mut self) {
        self.incidents.expire(|segment| self.world.segments[segment].now);
    }

    /// Queues a notice for each open incident that has grown.
    pub fn send_updates(&mut self) {
        self.incidents.send_updates();
    }

    /// Fires the pending timers early and closes every incident.
    pub fn conclude(&mut self) {
        for segment in self.world.segments.ids() {
            self.sweeps.judge_due(&mut self.world, &mut self.incidents, segment, Time::NEVER);
        }
        self.incidents.close_all();
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.incidents.outbox)
    }

    pub fn keeps_history(&self) -> bool {
        self.memory.is_some()
    }

    pub fn take_spans(&mut self) -> Vec<SpanChange> {
        self.world.spans.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// The present span of each binding that was heard in a frame after `frame`.
    pub fn spans_since(&self, frame: u64) -> impl Iterator<Item = SpanChange> {
        let heard = self.world.table.bindings().filter(move |(_, binding)| {
            binding.last_frame > frame && (!binding.revolving || binding.frames > 1)
        });
        heard.map(|(key, binding)| SpanChange::Seen(self.world.span(key, binding)))
    }

    pub fn rows(&self) -> Vec<BindingRow> {
        let mut rows = Vec::with_capacity(self.world.table.bindings().count());
        rows.extend(self.world.table.bindings().map(|(key, binding)| self.world.row(key, binding)));
        rows
    }

    pub fn into_findings(mut self) -> Findings {
        self.world.table.shed_stations();
        let segments = &self.world.segments;
        let unanswered = self.requests.unanswered().map(|(key, absent)| Unanswered {
            segment: segments[key.segment].segment.clone(),
            ip: key.ip,
            requests: absent.requests,
            last_asker: absent.latest.asker,
        });
        let view = segments.ids().into_iter().map(|id| segments[id].vantage.view).max();
        Findings {
            bindings: self.rows(),
            unanswered: unanswered.collect(),
            view: view.unwrap_or_default(),
        }
    }

    #[inline]
    fn advance_segment(&mut self, segment: SegmentId, now: Time) {
        let state = &mut self.world.segments[segment];
        state.now = now;
        if state
            .suspected_sweeps
            .first()
            .is_some_and(|(_, at)| !at.time.within(scan::PATIENCE, now))
        {
            self.sweeps.judge_due(&mut self.world, &mut self.incidents, segment, now);
        }
    }
}
