//! Routing each observation, and each task that falls due, to the network and the rules.

use std::sync::Arc;

use super::admission::AdmissionQueue;
use super::neighbors::KernelEntry;
use super::network::{BySegment, SegmentState};
use super::own_frames::OwnFrames;
use super::requests::Requests;
use super::rules::{self, Rules, providers, redundancy, sender, wrong_segment};
use super::sightings::Sightings;
use super::timer_queue::{Task, TimerQueue};
use super::verification::{Inquiries, Surveys};
use super::{
    Addressing, Conclusions, Ending, EthernetAddr, FrameMeta, KnownHolders, Network, Notice,
    Observation, ObservationKind, ProbeRequest, Probed, SubnetUse, Topic, Tracker, View, discovery,
    intake, taken_address,
};
use crate::model::{Ip, Kind, Mac, Segment, SegmentId, Sighting, SpanChange, Time};
use crate::settings::Settings;
use crate::table::{Capacity, Table};
use crate::wire::compose::Question;
use crate::wire::dhcp::{Action, Dhcp};
use crate::wire::redundancy::Advert;

/// What a rule reads, and where it says what it finds, what to ask, and when it next needs the time.
pub struct Context {
    pub network: Network,
    pub requests: Requests,
    pub tracker: Tracker,
    pub inquiries: Inquiries,
    pub timers: BySegment<TimerQueue>,
}

pub struct Engine {
    cx: Context,
    rules: Rules,
    admission: AdmissionQueue,
    own_frames: OwnFrames,
    sightings: Sightings,
    surveys: Surveys,
}

impl Context {
    pub fn schedule(&mut self, at: FrameMeta, task: Task) {
        self.timers[at.segment].add(at, task);
    }
}

impl Engine {
    /// `source` tells this engine's notices from those of the others.
    pub fn new(
        source: u16,
        settings: Arc<Settings>,
        capacity: Arc<Capacity>,
        known_holders: Option<Arc<KnownHolders>>,
        explained: Option<Ip>,
    ) -> Self {
        let cx = Context {
            tracker: Tracker::new(source, 1, settings.clone()),
            network: Network::new(settings, Table::new(capacity, source.into()), known_holders),
            requests: Requests::default(),
            inquiries: Inquiries::default(),
            timers: BySegment::default(),
        };
        let (mut rules, admission, own_frames, sightings): (Rules, _, _, _) = Default::default();
        rules.cases.explained = explained;
        Self { cx, rules, admission, own_frames, sightings, surveys: Surveys::default() }
    }

    pub fn network(&self) -> &Network {
        &self.cx.network
    }

    #[cold]
    pub fn add_segment(&mut self, id: SegmentId, segment: Arc<Segment>) {
        self.cx.network.segments.add(id, SegmentState::new(segment));
        self.cx.timers.add(id, TimerQueue::default());
        if let Some(holders) = self.cx.network.history.clone() {
            holders.restore(&mut self.cx.network, id);
        }
    }

    pub fn observe(&mut self, Observation { at, what }: &Observation) {
        self.advance_segment(at.segment, at.time);
        let (Self { cx, rules, admission, own_frames, .. }, at) = (&mut *self, *at);
        match what {
            ObservationKind::CommandQuestion(claim) if own_frames.take_question(cx, at, claim) => {}
            ObservationKind::Claim(claim) | ObservationKind::CommandQuestion(claim) => {
                if !own_frames.takes_answer(at, claim) {
                    rules.storms.count(cx, at, || Some(claim.mac));
                }
                intake::take_claim(cx, rules, admission, at, *claim)
            }
            ObservationKind::OtherResolution(sender) => rules.storms.count(cx, at, || *sender),
            ObservationKind::Malformed(source, fault) => {
                rules.storms.count(cx, at, || *source);
                sender::malformed(cx, at, *source, *fault);
            }
            ObservationKind::Dhcp(dhcp) => self.take_dhcp(at, dhcp),
            ObservationKind::Name(card, own) => cx.network.take_mdns_name(at, (*card).into(), own),
            ObservationKind::Advert(advert, source) => self.take_advert(at, advert, *source),
            ObservationKind::RouterAdvert(advert) => providers::take_advert(cx, at, advert),
            ObservationKind::Redirect(redirect) => {
                discovery::take_redirect(cx, rules, at, redirect)
            }
            ObservationKind::Packet(packet) => {
                rules.cases.take_packet(cx, at, packet);
                rules.scans.take_packet(cx, at, packet);
                rules.stale_entries.check_packet(cx, at, packet);
            }
            ObservationKind::Inbound(packet) => {
                rules.cases.take_forwarded(cx, at, packet);
                rules.scans.take_packet(cx, at, packet);
                rules.stale_entries.check_packet(cx, at, packet);
            }
            ObservationKind::NextHopChange(change) => cx.schedule(at, Task::NextHopChange(*change)),
            ObservationKind::Forwards(mac) => {
                cx.network.records.mark_forwarder(at.segment, *mac);
                rules.several_addresses.review(cx, at, *mac);
            }
            ObservationKind::KernelTable(entries) => self.take_kernel_table(at, entries),
            ObservationKind::PortChange(change) => rules.flapping.take_change(cx, at, change),
            ObservationKind::OwnQuestion(claim) => {
                cx.requests.record_own(&mut cx.network, at, claim)
            }
            ObservationKind::FromWifiMonitor => {
                cx.network.segments[at.segment].visibility.view = View::WifiMonitor
            }
            ObservationKind::Trouble(trouble) => rules.health.take_trouble(cx, at, *trouble),
        }
    }

    fn take_dhcp(&mut self, at: FrameMeta, dhcp: &Dhcp) {
        let Self { cx, rules, surveys, .. } = self;
        let state = &cx.network.segments[at.segment];
        if dhcp.sender.is_some_and(|sender| sender.is_survey) && state.asks_from(dhcp.client) {
            return;
        }
        if state.verifies
            && let Some(named) = dhcp.server.as_ref().filter(|server| server.terms.is_none())
            && !named.id.is_v6()
            && cx.network.providers.on(at.segment).iter().all(|known| known.id.ip != named.id)
        {
            surveys.ask_again(at.segment);
        }
        if cx.network.is_stranger(at.segment, dhcp.client) {
            rules.starvations.take_newcomer(cx, at, dhcp);
        }
        cx.network.take_dhcp_client(at, dhcp);
        let ends_search = cx.network.follow_attempt(at, dhcp);
        if let Some(ip) = taken_address(&dhcp.action).filter(|_| ends_search) {
            rules.dhcp_failures.take_success(cx, at, dhcp.client, ip);
        }
        if !providers::take_dhcp(cx, at, dhcp, ends_search) {
            return;
        }
        cx.network.take_believed_dhcp(at, dhcp);
        match &dhcp.action {
            Action::Leased { ip, routers, .. } => {
                for router in routers {
                    if let Some(mac) = cx.network.holder(at.key(*router)).map(|holder| holder.mac) {
                        rules.several_addresses.review(cx, at, mac);
                    }
                }
                rules.cases.call_case(cx, at, *ip);
            }
            Action::Declined(ip) => rules.refusals.take_decline(cx, at, *ip, dhcp.client),
            Action::Discovered => rules.dhcp_failures.take_discover(cx, at, dhcp.client),
            Action::Offered(ip) => rules.dhcp_failures.take_offer(at, *ip),
            Action::Requested(_) | Action::Refused | Action::Released(_) | Action::Other => {}
        }
    }

    fn take_advert(&mut self, at: FrameMeta, advert: &Advert, source: Option<EthernetAddr>) {
        let (Self { cx, rules, .. }, source) = (self, source.map(Mac::from));
        let cards = [cx.network.holder(at.key(advert.speaker)).map(|own| own.mac), source];
        let news = cx.network.take_advert(at, advert, cards);
        cards.into_iter().flatten().for_each(|mac| rules.several_addresses.review(cx, at, mac));
        if let Some(split) = news.and_then(|news| redundancy::check(cx, at, advert, source, news)) {
            split.into_iter().for_each(|ip| rules.cases.call_case(cx, at, ip));
            cards.into_iter().flatten().for_each(|mac| rules.cases.reconsider(cx, at, mac));
        }
    }

    fn take_kernel_table(&mut self, at: FrameMeta, entries: &[KernelEntry]) {
        let Self { cx, rules, sightings, .. } = self;
        sightings.take_kernel_table(at, entries);
        rules.pins.take_kernel_table(cx, at, entries);
        rules.unheard_entries.take_kernel_table(cx, at, entries);
        for entry in entries {
            let is_stale = rules.stale_entries.check_own_entry(cx, at, entry);
            if let Some(card) = entry.mac.ethernet().filter(|_| entry.is_confirmed && !is_stale) {
                cx.network.traffic.learn_holder(at, entry.ip, card);
                rules.cases.note_sender(cx, at, entry.ip, card);
            }
        }
        rules.several_addresses.take_kernel_table(cx, at, entries);
    }

    /// Takes this host's own addresses. If it has moved to another network, the segment starts afresh.
    pub fn learn_local(&mut self, segment: SegmentId, now: &Addressing) {
        if self.cx.network.learn_local(segment, now) {
            self.rules.cases.forget(segment);
            self.rules.pins.forget(segment);
            self.rules.storms.forget(segment);
            self.admission.forget(segment);
            self.sightings.forget(segment);
            self.surveys.start_afresh(segment);
            self.cx.timers[segment] = TimerQueue::default();
            self.cx.tracker.end_where(Ending::Over, |on, topic| {
                on == segment && topic != Topic::Segment(Kind::InterfaceDown)
            });
        }
    }

    pub fn subnet_use(&self) -> impl Iterator<Item = SubnetUse> {
        self.cx.network.segments.ids().into_iter().map(|id| SubnetUse::of(&self.cx.network, id))
    }

    /// Takes the subnets of every engine's segments.
    pub fn review_subnets(&mut self, census: &[SubnetUse]) {
        wrong_segment::review(&mut self.cx, census);
    }

    /// Keeps the table. A holder that has lost its trust is judged at its next frame.
    pub fn adopt(&mut self, settings: Arc<Settings>) {
        self.cx.tracker.adopt(settings.clone());
        for key in self.cx.network.adopt(settings) {
            let at = self.cx.network.now_on(key.segment);
            self.rules.cases.open_case(&mut self.cx, at, key.ip);
        }
    }

    /// Whether the passing of time alone can still produce news.
    pub fn awaits_time(&self) -> bool {
        self.cx.tracker.any_open()
            || self.cx.inquiries.any_waiting()
            || self.has_work_waiting()
            || self.surveys.any_waiting(&self.cx.network)
    }

    pub fn has_work_waiting(&self) -> bool {
        self.cx.inquiries.any_running() || self.cx.timers.values().any(TimerQueue::is_busy)
    }

    /// Moves every segment's clock to `now`, for a wire that has fallen quiet.
    pub fn advance(&mut self, now: Time) {
        for segment in self.cx.network.segments.ids() {
            self.advance_segment(segment, now.max(self.cx.network.segments[segment].now));
        }
    }

    /// Does the work that waits only for frames of the same moment.
    pub fn end_moment(&mut self) {
        for segment in self.cx.network.segments.ids() {
            let now = self.cx.network.segments[segment].now;
            self.work_off(segment, now.after(self.cx.network.limits().round));
        }
    }

    /// Closes the events that have fallen quiet.
    pub fn expire(&mut self) {
        self.cx.tracker.expire(|segment| self.cx.network.segments[segment].now);
    }

    pub fn send_updates(&mut self) {
        self.cx.tracker.send_updates();
    }

    /// Does the waiting work early and closes every event.
    pub fn conclude(&mut self) {
        for (key, inquiry) in self.cx.inquiries.end_all() {
            self.rules.cases.take_outcomes(&mut self.cx, key, &inquiry);
        }
        for segment in self.cx.network.segments.ids() {
            self.work_off(segment, Time::NEVER);
            let at = self.cx.network.now_on(segment);
            providers::review(&mut self.cx, at);
        }
        self.rules.cases.conclude(&mut self.cx);
        self.expire();
        self.cx.tracker.end_where(Ending::MonitorStopped, |_, _| true);
    }

    /// To be told just before the question is sent.
    pub fn expect_own(&mut self, at: FrameMeta, question: &Question) {
        self.own_frames.expect(at, question);
    }

    /// Marks our own questions in a batch, and shows it to the inquiries, before it is observed.
    pub fn recognise_own(&mut self, batch: &mut [Observation]) {
        if self.own_frames.has_ever_asked() {
            for Observation { at, what } in batch {
                self.own_frames.mark(*at, what);
                self.cx.inquiries.observe(*at, what, self.cx.network.limits());
            }
        }
    }

    /// Moves the inquiries on to each segment's present, and returns the questions to send now.
    pub fn inquire(&mut self) -> Vec<ProbeRequest> {
        let (Self { cx, rules, surveys, .. }, mut questions) = (self, Vec::new());
        for (key, inquiry) in cx.inquiries.pursue(&cx.network, &mut questions) {
            rules.cases.take_outcomes(cx, key, &inquiry);
            rules.silences.take_outcome(cx, key, &inquiry);
            rules.unheard_entries.take_outcome(cx, key, &inquiry);
        }
        surveys.begin_due(&cx.network, &mut questions);
        cx.inquiries.begin_due(&cx.network, &rules.cases, &mut questions);
        questions
    }

    /// Asks for the user, if the segment is this engine's.
    pub fn probe(&mut self, segment: &Segment, ip: Ip) {
        self.cx.inquiries.plan_for_user(&self.cx.network, segment, ip);
    }

    pub fn take_probed(&mut self) -> Vec<(Ip, Probed)> {
        self.cx.inquiries.take_probed()
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        self.cx.tracker.take_notices()
    }

    pub fn take_spans(&mut self) -> Vec<SpanChange> {
        std::mem::take(&mut self.cx.network.spans)
    }

    pub fn sightings(&mut self) -> Vec<Sighting> {
        self.sightings.list(&self.cx.network, &self.cx.requests)
    }

    pub fn into_conclusions(self) -> Conclusions {
        let Self { cx: Context { mut network, requests, .. }, rules, .. } = self;
        network.table.shed_stations();
        let evaluations = rules.cases.into_evaluations();
        let unanswered = requests.never_answered(&network);
        Conclusions {
            bindings: network.rows(),
            unanswered: unanswered.chain(rules.silences.stopped_answering(&network)).collect(),
            providers: network.provider_rows(),
            evaluations,
            sightings: Vec::new(),
            view: network
                .segments
                .values()
                .map(|state| state.visibility.view)
                .max()
                .unwrap_or_default(),
        }
    }

    #[inline(always)]
    fn advance_segment(&mut self, segment: SegmentId, now: Time) {
        self.cx.network.segments[segment].now = now;
        if self.cx.timers[segment].may_be_due(now) {
            self.work_off(segment, now);
        }
    }

    /// Does the tasks that are due, each as of the moment when it arose.
    #[cold]
    fn work_off(&mut self, segment: SegmentId, now: Time) {
        let Self { cx, rules, admission, .. } = self;
        while let Some((at, task)) = cx.timers[segment].take_due(now, cx.network.limits()) {
            match task {
                Task::Reply(claim) => intake::take_waiting_reply(cx, rules, at, claim),
                Task::NextHopChange(change) => rules.cases.take_next_hop_change(cx, at, change),
                Task::Evaluate(ip) => rules.cases.evaluate(cx, at, ip),
                Task::Reconsider(mac) => rules.cases.call_cases_of(cx, at, mac),
                Task::CountHeldBack => admission.count_held_back(cx, rules, at),
                Task::Sweep(mac) => rules.scans.judge(cx, at, mac, true),
                Task::Reflection(ip, mac) => rules::judge_reflection(cx, at, ip, mac),
                Task::Refusal(refusal) => rules.refusals.judge(cx, at, refusal),
                Task::DhcpAttempt(mac) => rules.dhcp_failures.judge(cx, at, mac),
                Task::DhcpRush => rules.starvations.judge(cx, at),
                Task::ReviewOffers => providers::review(cx, FrameMeta { time: now, ..at }),
            }
        }
    }
}
