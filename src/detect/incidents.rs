//! Open incidents: repeats are counted into one event, which closes when they stop.
//!
//! Each open event is filed under a topic, such as "this MAC forges this address". A later finding
//! with the same topic is merged into it, and is announced again only if it changes the verdict.
//! Each kind of event has a rate limit for each segment, and what exceeds the limit is counted into
//! one overflow event. Every opening, update and closing goes to the outbox as a notice.

use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;

use super::rate_limit::{Allowance, Bucket};
use super::{Detail, Finding, FrameMeta, Notice, Serial};
use crate::model::{Ended, Ip, Kind, KnownDevices, Mac, SegmentId, Severity, Status, Time};
use crate::util::{HashMap, IndexMap};

/// The most open incidents of one worker below warning; as many again are kept for the rest.
const MAX_OPEN: usize = 4096;

/// What an incident is about. Two findings with the same topic are one incident.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    /// Suspected or certain.
    Forgery(Ip, Mac),
    Conflict(Ip),
    /// A probe for the address was refused.
    Refusal(Ip),
    /// An address that keeps moving.
    Moves(Ip),
    /// An address that several MACs use, harmlessly.
    Sharing(Ip),
    /// This host's permanent entry for the address.
    Pin(Ip),
    /// A gateway that does not answer.
    Silence(Ip),
    /// This MAC's entry for an address that has moved.
    Stale(Ip, Mac),
    /// A DHCP server whose MAC is not known.
    Server(Ip),
    /// The senders of a /24 or /64 that does not belong here.
    ForeignSubnet(IpNet),
    Sender(Kind, Mac),
    Segment(Kind),
    /// The events of a kind that came too fast to list.
    Overflow(Kind),
    /// The same for allowed ones, which must neither hide the others nor raise an alarm.
    AllowedOverflow(Kind),
}

impl Topic {
    fn kind(self) -> Kind {
        match self {
            Self::Forgery(..) => Kind::Spoofing,
            Self::Conflict(_) | Self::Refusal(_) => Kind::IpConflict,
            Self::Moves(_) | Self::Sharing(_) => Kind::MacChanged,
            Self::Pin(_) => Kind::StalePin,
            Self::Silence(_) => Kind::NoAnswer,
            Self::Stale(..) => Kind::StaleEntry,
            Self::ForeignSubnet(_) => Kind::InvalidSender,
            Self::Server(_) => Kind::RogueDhcp,
            Self::Sender(kind, _)
            | Self::Segment(kind)
            | Self::Overflow(kind)
            | Self::AllowedOverflow(kind) => kind,
        }
    }

    /// How long the incident stays open without a repeat.
    pub fn linger(self) -> Duration {
        match (self, self.kind()) {
            (Self::Overflow(_) | Self::AllowedOverflow(_), _) => Duration::from_mins(1),
            (Self::Sharing(_), _) => Duration::from_hours(1),
            (_, Kind::InterfaceDown) => Duration::MAX,
            (_, Kind::Storm | Kind::CaptureLoss) => Duration::from_secs(30),
            (_, Kind::Spoofing | Kind::Scan) => Duration::from_mins(2),
            (_, Kind::IpConflict | Kind::MacChanged | Kind::AddressDenial | Kind::StaleEntry) => {
                Duration::from_mins(10)
            }
            // Standing faults, which show only now and then.
            _ => Duration::from_hours(1),
        }
    }
}

struct Open {
    serial: Serial,
    finding: Finding,
    last: Time,
    has_news: bool,
}

pub struct Incidents {
    open: IndexMap<(SegmentId, Topic), Open>,
    buckets: HashMap<(SegmentId, Kind), Bucket>,
    last_serial: Serial,
    last_repeated: usize,
    pub outbox: Vec<Notice>,
    pub devices: Arc<KnownDevices>,
}

impl Incidents {
    pub fn new(source: u16, devices: Arc<KnownDevices>) -> Self {
        let last_serial = Serial { source, number: 0 };
        Self {
            open: IndexMap::default(),
            buckets: HashMap::default(),
            last_serial,
            last_repeated: 0,
            outbox: Vec::new(),
            devices,
        }
    }

    pub fn any_open(&self) -> bool {
        !self.open.is_empty()
    }

    pub fn get(&self, at: FrameMeta, topic: Topic) -> Option<&Finding> {
        let open = self.open.get(&(at.segment, topic))?;
        open.last.within(topic.linger(), at.time).then_some(&open.finding)
    }

    /// Whether new hosts are appearing faster than a network has them.
    pub fn is_flooded(&self, at: FrameMeta) -> bool {
        let overflow = self.open.get(&(at.segment, Topic::Overflow(Kind::NewHost)));
        overflow.is_some_and(|overflow| overflow.last.within(Duration::from_secs(1), at.time))
    }

    /// Counts a repeat, if the incident is still open.
    pub fn repeat(&mut self, at: FrameMeta, topic: Topic) -> Option<&mut Finding> {
        // In a storm every frame repeats the same incident.
        if self
            .open
            .get_index(self.last_repeated)
            .is_none_or(|((on, last), _)| *on != at.segment || *last != topic)
        {
            self.last_repeated = self.open.get_index_of(&(at.segment, topic))?;
        }
        let index = self.last_repeated;
        if !self.open[index].last.within(topic.linger(), at.time) {
            self.close(at.segment, topic);
            return None;
        }
        let open = &mut self.open[index];
        (open.last, open.has_news) = (at.time, true);
        open.finding.count += 1;
        open.finding.last_time = open.finding.last_time.max(at.time);
        Some(&mut open.finding)
    }

    /// The open event, to add to without counting a repeat.
    pub fn amend(&mut self, at: FrameMeta, topic: Topic) -> Option<&mut Finding> {
        self.get(at, topic)?;
        let open = self.open.get_mut(&(at.segment, topic))?;
        open.has_news = true;
        Some(&mut open.finding)
    }

    /// Counts a repeat, or opens the incident.
    pub fn repeat_or_open(
        &mut self,
        at: FrameMeta,
        topic: Topic,
        finding: impl FnOnce() -> Finding,
    ) {
        if self.repeat(at, topic).is_none() {
            self.open(at, topic, finding);
        }
    }

    /// Reports something that is over as soon as it has happened.
    pub fn instant(
        &mut self,
        at: FrameMeta,
        kind: Kind,
        ip: Ip,
        replaces: Vec<Serial>,
        finding: impl FnOnce() -> Finding,
    ) -> Option<Serial> {
        if replaces.is_empty() && !self.admit(at, kind) {
            self.join_overflow(at, kind, Some(ip), finding);
            return None;
        }
        let serial = self.next_serial();
        self.outbox.push(Notice { serial, status: Status::Instant, replaces, finding: finding() });
        Some(serial)
    }

    /// Opens an incident, or adds the finding and its count to the one that is open. If that changes
    /// the verdict, or replaces other findings, the incident is announced anew.
    pub fn file(
        &mut self,
        at: FrameMeta,
        topic: Topic,
        mut replaces: Vec<Serial>,
        mut finding: Finding,
    ) -> Option<Serial> {
        let key = (at.segment, topic);
        let Some(open) =
            self.open.get_mut(&key).filter(|open| open.last.within(topic.linger(), at.time))
        else {
            self.open_as(at, topic, finding.kind, replaces, || finding);
            return self.open.get(&key).map(|open| open.serial);
        };
        let mut is_revised = finding.revises(&open.finding) || !replaces.is_empty();
        // An incident that several MACs cause goes by one that is not allowed.
        match (open.finding.is_allowed_by(&self.devices), finding.is_allowed_by(&self.devices)) {
            _ if finding.mac == open.finding.mac => {}
            (true, false) => {
                (open.finding.mac, open.finding.other_mac) = (finding.mac, finding.other_mac);
                is_revised = true;
            }
            (false, true) => {
                (finding.mac, finding.other_mac) = (open.finding.mac, open.finding.other_mac)
            }
            _ => {}
        }
        if finding.count > 0 {
            open.last = at.time;
        }
        open.finding.merge(finding);
        open.has_news = !is_revised;
        if is_revised {
            replaces.retain(|serial| *serial != open.serial);
            replaces.insert(0, open.serial);
            let (serial, finding) = (open.serial, open.finding.clone());
            self.outbox.push(Notice { serial, status: Status::Opened, replaces, finding });
        }
        Some(open.serial)
    }

    /// Says something else of an open event, under the same id. Whoever was told of it must hear
    /// that it is withdrawn if it is now less severe.
    pub fn revise(&mut self, at: FrameMeta, topic: Topic, detail: Detail, severity: Severity) {
        let Some(open) = self
            .open
            .get_mut(&(at.segment, topic))
            .filter(|open| open.finding.severity != severity)
        else {
            return;
        };
        let (serial, was) = (open.serial, open.finding.clone());
        if severity < was.severity {
            self.outbox.push(Notice {
                serial,
                status: Status::Closed(Ended::Withdrawn),
                replaces: Vec::new(),
                finding: was,
            });
        }
        (open.finding.detail, open.finding.severity, open.has_news) = (detail, severity, false);
        self.outbox.push(Notice {
            serial,
            status: Status::Opened,
            replaces: vec![serial],
            finding: open.finding.clone(),
        });
    }

    /// Keeps an incident open, and returns it, without counting a repeat.
    pub fn prolong(&mut self, at: FrameMeta, topic: Topic) -> Option<&Finding> {
        self.get(at, topic)?;
        let open = self.open.get_mut(&(at.segment, topic))?;
        open.last = at.time;
        Some(&open.finding)
    }

    /// Closes the incidents on a segment that are known to be over.
    pub fn close_where(&mut self, segment: SegmentId, is_over: impl Fn(&Finding) -> bool) {
        let over =
            self.open.extract_if(.., |(on, _), open| *on == segment && is_over(&open.finding));
        self.outbox.extend(over.map(|(_, open)| open.into_closing(Ended::Over)));
    }

    pub fn open(&mut self, at: FrameMeta, topic: Topic, finding: impl FnOnce() -> Finding) {
        self.open_as(at, topic, topic.kind(), Vec::new(), finding);
    }

    /// Opens an incident, in place of the findings that it `replaces`.
    fn open_as(
        &mut self,
        at: FrameMeta,
        topic: Topic,
        kind: Kind,
        replaces: Vec<Serial>,
        finding: impl FnOnce() -> Finding,
    ) {
        let room = if kind.severity() >= Severity::Warning { 2 * MAX_OPEN } else { MAX_OPEN };
        // An incident that replaces others adds nothing to the number of events.
        if (!replaces.is_empty() || self.admit(at, kind)) && self.open.len() < room {
            self.insert(at, topic, replaces, finding());
        } else {
            let ip = match topic {
                Topic::Forgery(ip, _)
                | Topic::Conflict(ip)
                | Topic::Refusal(ip)
                | Topic::Moves(ip)
                | Topic::Pin(ip)
                | Topic::Silence(ip)
                | Topic::Stale(ip, _)
                | Topic::Sharing(ip) => Some(ip),
                _ => None,
            };
            self.join_overflow(at, kind, ip, finding);
        }
    }

    /// Removes an incident without closing it, for another to replace.
    pub fn withdraw(&mut self, at: FrameMeta, topic: Topic) -> Option<Serial> {
        self.get(at, topic)?;
        self.open.swap_remove(&(at.segment, topic)).map(|open| open.serial)
    }

    /// Takes an accusation back, so that whoever was told of it hears of that. Another event may
    /// then replace it.
    pub fn retract(&mut self, at: FrameMeta, topic: Topic) -> Option<Serial> {
        let open = self.open.swap_remove(&(at.segment, topic))?;
        let serial = open.serial;
        self.outbox.push(open.into_closing(Ended::Withdrawn));
        Some(serial)
    }

    pub fn close(&mut self, segment: SegmentId, topic: Topic) {
        if let Some(open) = self.open.swap_remove(&(segment, topic)) {
            self.outbox.push(open.into_closing(Ended::Over));
        }
    }

    /// Closes what has been quiet for too long, by each segment's own clock.
    pub fn expire(&mut self, now_on: impl Fn(SegmentId) -> Time) {
        let is_over = |(segment, topic): &(SegmentId, Topic), open: &mut Open| {
            !open.last.within(topic.linger(), now_on(*segment))
        };
        let over = self.open.extract_if(.., is_over);
        self.outbox.extend(over.map(|(_, open)| open.into_closing(Ended::Over)));
    }

    pub fn close_all(&mut self) {
        let open = self.open.drain(..);
        self.outbox.extend(open.map(|(_, open)| open.into_closing(Ended::MonitorStopped)));
    }

    pub fn send_updates(&mut self) {
        for open in self.open.values_mut().filter(|open| open.has_news) {
            open.has_news = false;
            let (serial, finding) = (open.serial, open.finding.clone());
            self.outbox.push(Notice {
                serial,
                status: Status::Updated,
                replaces: Vec::new(),
                finding,
            });
        }
    }

    fn admit(&mut self, at: FrameMeta, kind: Kind) -> bool {
        let bucket = self.buckets.entry((at.segment, kind)).or_default();
        // Made-up senders collide with each other by chance, and that is no news.
        let is_noise =
            |incidents: &Self| kind.severity() == Severity::Notice && incidents.is_flooded(at);
        bucket.admit(at.time, Allowance::for_events(kind)) && !is_noise(self)
    }

    fn join_overflow(
        &mut self,
        at: FrameMeta,
        kind: Kind,
        ip: Option<Ip>,
        finding: impl FnOnce() -> Finding,
    ) {
        // The rules recognise a flood by the overflow of new hosts, so that one is never split.
        if kind == Kind::NewHost || self.devices.iter().next().is_none() {
            return self.count_into(at, Topic::Overflow(kind), ip, finding);
        }
        let finding = finding();
        let is_allowed = finding.is_allowed_by(&self.devices);
        let topic = if is_allowed { Topic::AllowedOverflow(kind) } else { Topic::Overflow(kind) };
        self.count_into(at, topic, ip, || Finding { is_allowed, ..finding });
    }

    fn count_into(
        &mut self,
        at: FrameMeta,
        overflow: Topic,
        ip: Option<Ip>,
        first: impl FnOnce() -> Finding,
    ) {
        match self.repeat(at, overflow) {
            Some(overflow) => ip.into_iter().for_each(|ip| overflow.add_ip(ip)),
            None => self.insert(at, overflow, Vec::new(), first().into_overflow()),
        }
    }

    fn insert(&mut self, at: FrameMeta, topic: Topic, replaces: Vec<Serial>, finding: Finding) {
        self.close(at.segment, topic);
        let serial = self.next_serial();
        self.outbox.push(Notice {
            serial,
            status: Status::Opened,
            replaces,
            finding: finding.clone(),
        });
        self.open
            .insert((at.segment, topic), Open { serial, finding, last: at.time, has_news: false });
    }

    fn next_serial(&mut self) -> Serial {
        self.last_serial.number = self.last_serial.number.wrapping_add(1);
        self.last_serial
    }
}

impl Open {
    fn into_closing(self, ended: Ended) -> Notice {
        Notice {
            serial: self.serial,
            status: Status::Closed(ended),
            replaces: Vec::new(),
            finding: self.finding,
        }
    }
}
