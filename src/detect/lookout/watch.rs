//! `device_missing`: a watched device has not been heard for its time.

use std::sync::Arc;
use std::time::Duration;

use super::Outbox;
use crate::detect::network::Network;
use crate::detect::{Card, Claim, Detail, Finding, Mark, Seen, Serial, Shows};
use crate::model::{HashMap, Ip, Kind, KnownDevices, Mac, Segment, SegmentId, Status, Time};
use crate::table::AddressKey;

/// One or two requests can be lost.
const TELLING_REQUESTS: u32 = 3;
/// The most hosts that a device is remembered to have answered.
const MAX_PEERS: usize = 8;
/// A request has had its answer by now, if one is coming.
const ANSWER_TIME: Duration = Duration::from_millis(500);

/// How a device is missing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Absence {
    pub watch: Duration,
    pub was_heard: bool,
    /// Requests for its address since it was last heard.
    pub requests: u32,
    /// The capture would have shown the answers to enough of them.
    pub is_certain: bool,
    pub ending: Option<Ending>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Returned { silence: Duration },
    Unwatched,
}

#[derive(Default)]
pub struct Watches {
    all: Vec<Watch>,
    by_mac: HashMap<Mac, usize>,
    by_address: HashMap<AddressKey, usize>,
    /// Some have yet to be told when their time began.
    has_new: bool,
    /// Nothing falls due before this.
    next_due: Time,
    now: Time,
}

struct Watch {
    /// The one that was heard last.
    mac: Mac,
    span: Duration,
    /// Where and when it was last heard, or else the watch began.
    since: Option<(Arc<Segment>, Mark)>,
    was_heard: bool,
    address: Option<AddressKey>,
    /// The cards that it was seen to answer.
    peers: Vec<Card>,
    unanswered: Requests,
    open: Option<(Serial, Finding)>,
}

#[derive(Default)]
struct Requests {
    count: u32,
    /// Those whose answers would have been seen, up to the number that tells.
    telling: Vec<(Mac, Mark)>,
    last: Option<Time>,
}

impl Watches {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// A device that was watched before keeps its clock.
    pub fn adopt(&mut self, devices: &KnownDevices, outbox: &mut Outbox) {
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
        earlier.values_mut().for_each(|watch| watch.close(Ending::Unwatched, self.now, outbox));
    }

    /// Starts the clocks of the new watches.
    pub fn begin(&mut self, network: &Network, at: Seen) {
        if std::mem::take(&mut self.has_new) {
            let start = Mark { time: at.time, frame: 0 };
            for watch in &mut self.all {
                watch.since.get_or_insert_with(|| (segment(network, at.segment), start));
            }
            self.next_due = Time::NEVER;
        }
    }

    pub fn hear(
        &mut self,
        network: &Network,
        at: Seen,
        mac: Mac,
        ip: Option<Ip>,
        outbox: &mut Outbox,
    ) {
        let Some(&place) = self.by_mac.get(&mac) else { return };
        let watch = &mut self.all[place];
        let before = watch.since.replace((segment(network, at.segment), at.mark()));
        let silence = before.map_or(Duration::ZERO, |(_, last)| last.time.apart(at.time));
        watch.close(Ending::Returned { silence }, at.time, outbox);
        (watch.mac, watch.was_heard, watch.unanswered) = (mac, true, Requests::default());
        self.next_due = self.next_due.min(at.time.after(watch.span));

        let is_its_own =
            |key: &AddressKey| network.table.binding(*key, mac).is_none_or(|own| !own.is_forger());
        let address = ip.map(|ip| at.key(ip)).filter(|key| watch.address != Some(*key));
        if let Some(key) = address.filter(is_its_own) {
            watch.address.replace(key).and_then(|left| self.by_address.remove(&left));
            self.by_address.insert(key, place);
        }
    }

    /// Notes whom a device answers, and who asks for it in vain.
    pub fn take_claim(&mut self, network: &Network, at: Seen, claim: &Claim) {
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
                || network.segments[at.segment].vantage.shows_answers_to(claim.mac);
            if watch.unanswered.add(at, claim.mac, would_show) {
                self.next_due = self.next_due.min(at.time.after(ANSWER_TIME));
            }
        }
    }

    pub fn advance(&mut self, now: Time, outbox: &mut Outbox) {
        self.now = now;
        if now > self.next_due {
            let dues = self.all.iter_mut().filter_map(|watch| watch.review(now, outbox));
            self.next_due = dues.min().unwrap_or(Time(i64::MAX));
        }
    }

    pub fn conclude(&mut self, outbox: &mut Outbox) {
        for (serial, mut finding) in self.all.iter_mut().filter_map(|watch| watch.open.take()) {
            finding.last_time = finding.last_time.max(self.now);
            outbox.follow_up(serial, Status::Updated, finding);
        }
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
            open: None,
        }
    }

    fn add_peer(&mut self, peer: Card) {
        if !self.peers.contains(&peer) {
            self.peers.truncate(MAX_PEERS - 1);
            self.peers.insert(0, peer);
        }
    }

    /// Reports it if it is missing, and again when that becomes certain. Returns when to look next.
    fn review(&mut self, now: Time, outbox: &mut Outbox) -> Option<Time> {
        let due = self.since.as_ref()?.1.time.after(self.span);
        if now <= due {
            return Some(due);
        }
        let certain_from = self.unanswered.certain_from();
        let is_certain = certain_from.is_some_and(|from| now > from);
        let mut finding = self.finding(due, is_certain)?;
        match &mut self.open {
            None => self.open = Some((outbox.begin(Status::Opened, finding.clone()), finding)),
            Some((serial, open)) => {
                if is_certain && matches!(open.detail, Detail::Missing(was) if !was.is_certain) {
                    (finding.time, finding.last_time) = (open.time, now);
                    *open = finding.clone();
                    outbox.follow_up(*serial, Status::Opened, finding);
                }
            }
        }
        certain_from.filter(|_| !is_certain)
    }

    fn finding(&self, due: Time, is_certain: bool) -> Option<Finding> {
        let (segment, heard) = self.since.clone()?;
        let detail = Detail::Missing(Absence {
            watch: self.span,
            was_heard: self.was_heard,
            requests: self.unanswered.count,
            is_certain,
            ending: None,
        });
        let mut finding = Finding::new(Kind::DeviceMissing, segment, due, detail);
        (finding.mac, finding.ip) = (Some(self.mac), self.address.map(|key| key.ip));
        if let Some(ip) = finding.ip {
            finding.cite(heard, Shows::Heard { mac: self.mac, ip });
            for &(mac, asked) in &self.unanswered.telling {
                finding.cite(asked, Shows::Asks { mac, target: ip });
            }
        }
        Some(finding)
    }

    fn close(&mut self, ending: Ending, now: Time, outbox: &mut Outbox) {
        let Some((serial, mut finding)) = self.open.take() else { return };
        finding.last_time = finding.last_time.max(now);
        if let Detail::Missing(absence) = &mut finding.detail {
            absence.ending = Some(ending);
        }
        outbox.follow_up(serial, Status::Closed, finding);
    }
}

impl Requests {
    /// A mirror's copies count once. Returns whether this is the request that tells.
    fn add(&mut self, at: Seen, asker: Mac, would_show: bool) -> bool {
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
