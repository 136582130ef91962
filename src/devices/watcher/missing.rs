//! `device_missing`: a watched device has not been heard for its time.
//!
//! Each watched device has the time at which it was last heard, on any segment. Its event opens
//! when that is longer ago than its limit, and closes when it is heard again. With `--verify` it is
//! asked before it is reported.

use std::sync::Arc;
use std::time::Duration;

use super::presence_check::{MAX_UNSENT, PresenceCheck};
use crate::detect::neighbors::KernelEntry;
use crate::detect::{
    Absence, Claim, Detail, Ending, EthernetAddr, Finding, FrameMeta, FrameRef, Network,
    ProbeRequest, Shows, Topic, Tracker,
};
use crate::model::{Ip, Kind, KnownDevices, Mac, Segment, SegmentId, Standing, Time};
use crate::table::AddressKey;
use crate::util::HashMap;

/// One or two requests can be lost.
const TELLING_REQUESTS: u32 = 3;
/// The most hosts that a device is remembered to have answered.
const MAX_PEERS: usize = 8;
/// A request has had its answer by now, if one is coming.
const ANSWER_TIME: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct MissingDevices {
    all: Vec<Watch>,
    by_mac: HashMap<Mac, usize>,
    by_address: HashMap<AddressKey, usize>,
    /// Some have yet to be told when their time began.
    has_new: bool,
    /// Nothing falls due before this.
    next_due: Time,
    now: Time,
    /// To be sent.
    pub questions: Vec<ProbeRequest>,
}

struct Watch {
    /// The one that was heard last.
    mac: Mac,
    span: Duration,
    /// Where and when it was last heard, or else the watch began.
    since: Option<(Arc<Segment>, FrameMeta)>,
    was_heard: bool,
    address: Option<AddressKey>,
    /// The cards that it was seen to answer.
    peers: Vec<EthernetAddr>,
    unanswered: Requests,
    presence_check: PresenceCheck,
    /// How it was last said to be missing.
    absence: Option<Absence>,
}

#[derive(Default)]
struct Requests {
    count: u32,
    /// Those whose answers would have been seen, up to the number that tells.
    telling: Vec<(Mac, FrameRef)>,
    last: Option<Time>,
}

impl MissingDevices {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// A device that was watched before keeps its clock.
    pub fn adopt(&mut self, devices: &KnownDevices, tracker: &mut Tracker) {
        let mut earlier: HashMap<Mac, Watch> =
            self.all.drain(..).map(|watch| (watch.mac, watch)).collect();
        *self = Self { now: self.now, has_new: true, ..Self::default() };
        for device in devices.iter() {
            let Some(span) = device.watch else { continue };
            let kept = device.macs.iter().find_map(|mac| earlier.remove(mac));
            let watch = Watch { span, ..kept.unwrap_or_else(|| Watch::new(device.macs[0])) };
            self.by_mac.extend(device.macs.iter().map(|mac| (*mac, self.all.len())));
            self.by_address.extend(watch.address.map(|key| (key, self.all.len())));
            self.all.push(watch);
        }
        earlier.values_mut().for_each(|watch| watch.end(Ending::Unwatched(self.now), tracker));
    }

    /// Starts the clocks of the new watches.
    pub fn begin(&mut self, network: &Network, at: FrameMeta) {
        if std::mem::take(&mut self.has_new) {
            let start = FrameMeta { frame: 0, ..at };
            for watch in &mut self.all {
                watch.since.get_or_insert_with(|| (segment(network, at.segment), start));
            }
            self.next_due = Time::NEVER;
        }
    }

    pub fn hear(
        &mut self,
        network: &Network,
        at: FrameMeta,
        mac: Mac,
        ip: Option<Ip>,
        tracker: &mut Tracker,
    ) {
        let Some(&place) = self.by_mac.get(&mac) else { return };
        let watch = &mut self.all[place];
        let silence =
            watch.since.as_ref().map_or(Duration::ZERO, |(_, last)| last.time.apart(at.time));
        watch.end(Ending::Returned { time: at.time, silence }, tracker);
        watch.since = Some((segment(network, at.segment), at));
        (watch.mac, watch.was_heard, watch.unanswered) = (mac, true, Requests::default());
        watch.presence_check.start_over();
        self.next_due = self.next_due.min(at.time.after(watch.span));

        let is_its_own =
            |key: &AddressKey| network.table.binding(*key, mac).is_none_or(|own| !own.is_forger());
        let address = ip.map(|ip| at.key(ip)).filter(|key| watch.address != Some(*key));
        // IPv6 addresses come and go, so the one to ask for is of IPv4 if it has one.
        let has_ipv4 = watch.address.is_some_and(|key| key.ip.v4().is_some());
        let address = address.filter(|key| key.ip.v4().is_some() || !has_ipv4);
        if let Some(key) = address.filter(is_its_own) {
            self.place_at(network, place, key);
        }
    }

    fn place_at(&mut self, network: &Network, place: usize, key: AddressKey) {
        let watch = &mut self.all[place];
        watch.address.replace(key).and_then(|left| self.by_address.remove(&left));
        self.by_address.insert(key, place);
        watch.presence_check.set_target(network, key);
    }

    /// Follows this host's own addresses, and finds one to ask for if a device has not been heard:
    /// in the kernel's table, or else in the history.
    pub fn find_addresses(&mut self, network: &Network, at: FrameMeta, entries: &[KernelEntry]) {
        if !network.segments[at.segment].verifies {
            return;
        }
        let in_kernel = entries.iter().map(|entry| (entry.mac, entry.ip));
        let in_history = self.by_mac.keys().flat_map(|&mac| {
            let claims = network.table.claims_of(at.segment, mac);
            claims.filter(|(_, own)| own.standing == Standing::Holder).map(move |(ip, _)| (mac, ip))
        });
        let mut known: Vec<_> = in_kernel.chain(in_history).collect();
        known.sort_by_key(|(_, ip)| ip.v4().is_none());
        for (mac, ip) in known {
            if let Some(&place) = self.by_mac.get(&mac)
                && self.all[place].address.is_none()
            {
                if self.all[place].absence.is_none() {
                    self.all[place].mac = mac;
                }
                self.place_at(network, place, at.key(ip));
            }
        }
        for watch in &mut self.all {
            let here = watch.address.filter(|key| key.segment == at.segment);
            here.into_iter().for_each(|key| watch.presence_check.set_target(network, key));
        }
        self.next_due = Time::NEVER;
    }

    /// A link without an address may be a mirror port, whose frames go nowhere.
    pub fn take_own_question(&mut self, at: FrameMeta, question: &Claim) {
        let asked_for = Some(at.key(question.target));
        for watch in self.all.iter_mut().filter(|watch| watch.presence_check.is_unsent()) {
            if watch.address == asked_for && watch.presence_check.see_question(at.time) {
                watch.unanswered.add(at, question.mac, !question.ip.is_unspecified());
            }
        }
    }

    /// Notes whom a device answers, and who asks for it in vain.
    pub fn take_claim(&mut self, network: &Network, at: FrameMeta, claim: &Claim) {
        if claim.is_reply {
            if let (Some(&place), Some(peer)) = (self.by_mac.get(&claim.mac), claim.receiver()) {
                self.all[place].add_peer(peer);
            }
            // Whoever has the address now is the one that is being asked for.
            if let Some(&place) = self.by_address.get(&at.key(claim.ip)) {
                self.all[place].unanswered = Requests::default();
            }
        } else if let Some(&place) = self.by_address.get(&at.key(claim.target))
            && claim.asks()
            && self.by_mac.get(&claim.mac) != Some(&place)
        {
            let watch = &mut self.all[place];
            let would_show = claim.mac.ethernet().is_some_and(|card| watch.peers.contains(&card))
                || network.segments[at.segment].visibility.shows_answers(claim.mac, None);
            if watch.unanswered.add(at, claim.mac, would_show) {
                self.next_due = self.next_due.min(at.time.after(ANSWER_TIME));
            }
        }
    }

    pub fn advance(&mut self, now: Time, tracker: &mut Tracker) {
        self.now = now;
        if now > self.next_due {
            let unsent = self.all.iter().filter(|watch| watch.presence_check.is_unsent()).count();
            let mut room = MAX_UNSENT.saturating_sub(unsent);
            let dues = self
                .all
                .iter_mut()
                .filter_map(|watch| watch.review(now, &mut room, &mut self.questions, tracker));
            self.next_due = dues.min().unwrap_or(Time::FOREVER);
        }
    }

    pub fn conclude(&mut self, tracker: &mut Tracker) {
        self.all.iter().for_each(|watch| watch.say_missing(self.now, tracker));
    }
}

impl Watch {
    fn new(mac: Mac) -> Self {
        Self {
            mac,
            span: Duration::ZERO,
            since: None,
            was_heard: false,
            address: None,
            peers: Vec::new(),
            unanswered: Requests::default(),
            presence_check: PresenceCheck::default(),
            absence: None,
        }
    }

    fn add_peer(&mut self, peer: EthernetAddr) {
        if !self.peers.contains(&peer) {
            self.peers.truncate(MAX_PEERS - 1);
            self.peers.insert(0, peer);
        }
    }

    /// Reports it if it is missing, and again when that becomes certain. Returns when to look next.
    fn review(
        &mut self,
        now: Time,
        room: &mut usize,
        questions: &mut Vec<ProbeRequest>,
        tracker: &mut Tracker,
    ) -> Option<Time> {
        let due = self.since.as_ref()?.1.time.after(self.span);
        if now <= due {
            return Some(due);
        }
        let next_call = self.presence_check.call((self.mac, self.span), now, room, questions);
        if self.presence_check.holds_report(due, now) {
            return next_call;
        }
        let certain_from = self.unanswered.certain_from();
        let is_certain = certain_from.is_some_and(|from| now > from);
        if self.absence.is_none_or(|said| is_certain && !said.is_certain) {
            let (watch, requests) = (self.span, self.unanswered.count);
            self.absence = Some(Absence { watch, was_heard: self.was_heard, requests, is_certain });
            self.say_missing(now, tracker);
        }
        certain_from.filter(|_| !is_certain).into_iter().chain(next_call).min()
    }

    fn say_missing(&self, now: Time, tracker: &mut Tracker) {
        let (Some((segment, heard)), Some(absence)) = (self.since.clone(), self.absence) else {
            return;
        };
        let (at, due) = (FrameMeta { time: now, frame: 0, ..heard }, heard.time.after(self.span));
        let mut finding = Finding::new(Kind::DeviceMissing, segment, due, Detail::Missing(absence));
        if tracker.is_held(at, self.topic()) {
            (finding.count, finding.last_time) = (0, now);
        }
        (finding.mac, finding.ip) = (Some(self.mac), self.address.map(|key| key.ip));
        if let Some(ip) = finding.ip {
            finding.cite(heard.mark(), Shows::Heard { mac: self.mac, ip });
            for &(mac, asked) in &self.unanswered.telling {
                finding.cite(asked, Shows::Asks { mac, target: ip });
            }
        }
        tracker.holds(at, self.topic(), finding);
    }

    fn end(&mut self, why: Ending, tracker: &mut Tracker) {
        if let (Some(_), Some((_, heard))) = (self.absence.take(), &self.since) {
            tracker.ended(heard.segment, self.topic(), why);
        }
    }

    fn topic(&self) -> Topic {
        Topic::Sender(Kind::DeviceMissing, self.mac)
    }
}

impl Requests {
    /// A mirror's copies count once. Returns whether this is the request that tells.
    fn add(&mut self, at: FrameMeta, asker: Mac, would_show: bool) -> bool {
        if self.last.is_some_and(|last| last.within(ANSWER_TIME, at.time)) {
            return false;
        }
        (self.count, self.last) = (self.count.saturating_add(1), Some(at.time));
        let is_wanted = would_show && self.certain_from().is_none();
        self.telling.extend(is_wanted.then_some((asker, at.mark())));
        is_wanted && self.certain_from().is_some()
    }

    fn certain_from(&self) -> Option<Time> {
        let (_, asked) = self.telling.get(TELLING_REQUESTS as usize - 1)?;
        Some(asked.time.after(ANSWER_TIME))
    }
}

fn segment(network: &Network, id: SegmentId) -> Arc<Segment> {
    network.segments[id].segment.clone()
}
