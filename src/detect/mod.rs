//! From observations to findings: `observation → table → case → facts → ruling → finding`.
//!
//! Nothing here reads a clock, does I/O or makes a sentence, so a capture and the live wire give the
//! same verdicts.

mod admission;
mod cases;
mod consent;
mod discovery;
mod finding;
mod incidents;
mod intake;
mod judge;
mod local;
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
mod verification;

use std::sync::Arc;

use crate::model::{
    BindingRow, Ip, Mac, ProviderRows, Segment, SegmentId, Sighting, SpanChange, Stamp, Time,
};
use crate::settings::Settings;
use crate::table::{Capacity, Table};
use crate::wire::dhcp::Action;
pub use cases::{ClaimKind, Evaluation};
pub use finding::{
    Absence, Accusation, Arrival, CitedFrame, Detail, Ending, Finding, Invalid, NamedHost, Notice,
    OfferChange, OwnEntry, Provision, Serial, Several, Shows,
};
use incidents::Incidents;
pub use incidents::Topic;
pub use judge::{Assessment, ClaimStats, Explanation, Right, Verdict};
pub use local::Addressing;
use network::{BySegment, SegmentState};
pub use network::{Network, View};
pub use observation::{
    Audience, Claim, EthernetAddr, Form, FrameMeta, FrameRef, Malformed, NextHopChange,
    Observation, ObservationKind, Packet, Redirect, RouterAdvert,
};
pub use occurrences::Occurrences;
pub use recall::KnownHolders;
use rules::{health, sender, several_addresses, storm};
pub use sign::{Sign, SignId, Weight};
use timer_queue::{Task, TimerQueue};
pub use verification::{ProbeRequest, ProbeRoutes, Probed, SENDING};

pub struct Engine {
    network: Network,
    cases: cases::Cases,
    incidents: Incidents,
    timers: BySegment<Timers>,
    requests: requests::Requests,
    admission: admission::AdmissionQueue,
    sweeps: rules::scan::Sweeps,
    probes: rules::probes::Probes,
    silences: rules::silence::Silences,
    misdirections: rules::stale::Misdirections,
    overreaches: rules::netmask::Overreaches,
    refusals: rules::denial::Refusals,
    other_sightings: sightings::OtherSightings,
    own_frames: own_frames::OwnFrames,
    inquiries: verification::Inquiries,
    /// `None` when no history is kept.
    known_holders: Option<Arc<KnownHolders>>,
    /// Segments come and go in floods too, so the full table is reported on one of them only.
    full_on: Option<SegmentId>,
    /// The address to explain, and the latest evaluation of each of its claimants.
    explained: Option<Ip>,
    evaluations: Vec<Evaluation>,
}

/// What runs by a segment's clock.
#[derive(Default)]
struct Timers {
    timer_queue: TimerQueue,
    rate: storm::Meter,
    /// The cases that were judged again because of a fact about one of their MACs.
    reconsidered: rate_limit::Bucket,
    /// Senders that were left in the admission queue, and are in no event's count yet.
    held_back: u64,
}

/// An address that was asked for, and has never been heard or has stopped answering.
#[derive(Clone, Debug, serde::Serialize)]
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

impl Engine {
    /// `source` tells this engine's incidents from those of the others.
    pub fn new(
        source: u16,
        settings: Arc<Settings>,
        capacity: Arc<Capacity>,
        known_holders: Option<Arc<KnownHolders>>,
        explained: Option<Ip>,
    ) -> Self {
        Self {
            incidents: Incidents::new(source, settings.devices.clone()),
            network: Network::new(settings, Table::new(capacity), known_holders.is_some()),
            cases: Default::default(),
            timers: Default::default(),
            requests: Default::default(),
            admission: Default::default(),
            sweeps: Default::default(),
            probes: Default::default(),
            silences: Default::default(),
            misdirections: Default::default(),
            overreaches: Default::default(),
            refusals: Default::default(),
            other_sightings: Default::default(),
            own_frames: Default::default(),
            inquiries: Default::default(),
            known_holders,
            full_on: None,
            explained,
            evaluations: Vec::new(),
        }
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    pub fn knows(&self, segment: SegmentId) -> bool {
        self.network.segments.contains(segment)
    }

    #[cold]
    pub fn add_segment(&mut self, id: SegmentId, segment: Arc<Segment>) {
        self.network.segments.add(id, SegmentState::new(segment));
        self.timers.add(id, Timers::default());
        if let Some(holders) = &self.known_holders {
            holders.restore(&mut self.network, id);
        }
    }

    pub fn observe(&mut self, Observation { at, what }: &Observation) {
        self.advance_segment(at.segment, at.time);
        let at = *at;
        let Self { network, incidents, timers, .. } = self;
        let rate = &mut timers[at.segment].rate;
        match what {
            ObservationKind::Claim(claim) => self.take_claim(at, *claim),
            ObservationKind::OtherResolution(sender) => {
                storm::count(rate, network, incidents, at, || *sender)
            }
            ObservationKind::Malformed(source, fault) => {
                storm::count(rate, network, incidents, at, || *source);
                sender::malformed(network, incidents, at, *source, *fault);
            }
            ObservationKind::Dhcp(dhcp) => self.take_dhcp(at, dhcp),
            ObservationKind::Name(card, own) => network.take_mdns_name(at, (*card).into(), own),
            ObservationKind::Advert(advert, source) => self.take_advert(at, advert, *source),
            ObservationKind::RouterAdvert(advert) => self.take_router_advert(at, advert),
            ObservationKind::Redirect(redirect) => self.take_redirect(at, redirect),
            ObservationKind::Packet(packet) => {
                self.take_packet(at, packet);
                self.check_packet(at, packet);
            }
            ObservationKind::Inbound(packet) => self.check_packet(at, packet),
            ObservationKind::NextHopChange(change) => {
                timers[at.segment].timer_queue.add(at, Task::NextHopChange(*change))
            }
            ObservationKind::Forwards(mac) => {
                network.traffic.mark_forwarder(at.segment, *mac);
                several_addresses::review(network, incidents, at, *mac);
            }
            ObservationKind::KernelTable(entries) => self.take_kernel_table(at, entries),
            ObservationKind::OwnQuestion(claim) => self.requests.record_own(network, at, claim),
            ObservationKind::CommandQuestion(claim) => self.take_command_question(at, claim),
            ObservationKind::FromWifiMonitor => {
                network.segments[at.segment].visibility.view = View::WifiMonitor
            }
            ObservationKind::Trouble(trouble) => health::report(network, incidents, at, *trouble),
        }
    }

    /// Whether the passing of time alone can still produce news.
    pub fn awaits_time(&self) -> bool {
        self.incidents.any_open() || self.inquiries.any_waiting() || self.has_work_waiting()
    }

    pub fn has_work_waiting(&self) -> bool {
        self.inquiries.any_running()
            || self.timers.ids().into_iter().any(|id| !self.timers[id].timer_queue.is_empty())
    }

    /// Moves every segment's clock to `now`, for a wire that has fallen quiet.
    pub fn advance(&mut self, now: Time) {
        for segment in self.network.segments.ids() {
            self.advance_segment(segment, now.max(self.network.segments[segment].now));
        }
    }

    /// Does the work that waits only for frames of the same moment.
    pub fn end_moment(&mut self) {
        for segment in self.network.segments.ids() {
            let now = self.network.segments[segment].now;
            self.work_off(segment, now.after(self.network.limits().round));
        }
    }

    /// Closes the incidents that have ended.
    pub fn expire(&mut self) {
        self.incidents.expire(|segment| self.network.segments[segment].now);
    }

    /// Queues a notice for each open incident that has grown.
    pub fn send_updates(&mut self) {
        self.incidents.send_updates();
    }

    /// Does the waiting work early and closes every incident.
    pub fn conclude(&mut self) {
        self.end_inquiries();
        for segment in self.network.segments.ids() {
            self.work_off(segment, Time::NEVER);
            self.review_offers(segment, self.network.segments[segment].now);
            self.count_held_back(segment);
        }
        self.expire();
        self.incidents.close_all();
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        let mut notices = std::mem::take(&mut self.incidents.outbox);
        notices.iter_mut().for_each(|notice| notice.finding.apply(&self.network.settings.devices));
        notices
    }

    /// The routers and servers, if they may have changed since `revision`.
    pub fn providers_since(&self, revision: &mut u64) -> Option<ProviderRows> {
        let now = self.network.providers.revision;
        (std::mem::replace(revision, now) != now).then(|| self.network.provider_rows())
    }

    pub fn keeps_history(&self) -> bool {
        self.known_holders.is_some()
    }

    pub fn take_spans(&mut self) -> Vec<SpanChange> {
        self.network.spans.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// The present span of each binding that was heard in a frame after `frame`.
    pub fn spans_since(&self, frame: u64) -> impl Iterator<Item = SpanChange> {
        let heard =
            self.network.table.bindings().filter(move |(_, binding)| binding.last_frame > frame);
        heard.filter_map(|(key, binding)| self.network.span(key, binding))
    }

    pub fn rows(&self) -> Vec<BindingRow> {
        let mut rows = Vec::with_capacity(self.network.table.bindings().count());
        rows.extend(
            self.network.table.bindings().map(|(key, binding)| self.network.row(key, binding)),
        );
        rows
    }

    pub fn into_conclusions(mut self) -> Conclusions {
        self.network.table.shed_stations();
        self.cases = Default::default();
        let Network { segments, traffic, .. } = &self.network;
        let unanswered = self.requests.unanswered().map(|(key, absent)| {
            let (state, shares) =
                (&segments[key.segment], self.requests.shares(key, absent).into_iter());
            Unanswered {
                segment: state.segment.clone(),
                ip: key.ip,
                requests: absent.requests,
                last_asker: absent.last_asker,
                certain: traffic.senders(*key).next().is_none()
                    && absent
                        .last_asker_card
                        .is_some_and(|card| state.visibility.shows_answers(card.into(), None)),
                last_heard: None,
                asker_macs: shares
                    .filter(|(_, requests)| *requests > 0)
                    .map(|(card, _)| card.into())
                    .collect(),
            }
        });
        let view = segments.ids().into_iter().map(|id| segments[id].visibility.view).max();
        Conclusions {
            bindings: self.rows(),
            unanswered: unanswered.chain(self.stopped_answering()).collect(),
            providers: self.network.provider_rows(),
            evaluations: self.evaluations,
            sightings: Vec::new(),
            view: view.unwrap_or_default(),
        }
    }

    #[inline(always)]
    fn advance_segment(&mut self, segment: SegmentId, now: Time) {
        self.network.segments[segment].now = now;
        if !self.timers[segment].timer_queue.is_empty() {
            self.work_off(segment, now);
        }
        self.review_offers_if_due(segment, now);
    }

    /// Does the tasks that are due, each as of the moment when it arose.
    #[cold]
    fn work_off(&mut self, segment: SegmentId, now: Time) {
        while let Some((at, task)) =
            self.timers[segment].timer_queue.take_due(now, self.network.limits())
        {
            match task {
                Task::Reply(claim) => self.take_waiting_reply(at, claim),
                Task::NextHopChange(change) => self.take_next_hop_change(at, change),
                Task::Evaluate(ip) => self.evaluate(at, ip),
                Task::Reconsider(mac) => self.call_cases_of(at, mac),
                Task::Sweep(mac) => self.judge_sweep(at, mac, true),
                Task::Reflection(ip, mac) => self.judge_reflection(at, ip, mac),
                Task::Refusal(refusal) => self.judge_refusal(at, &refusal),
            }
        }
    }
}
