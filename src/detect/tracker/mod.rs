//! Rules say what is true, and the tracker decides what is news.
//!
//! A rule says that a topic `holds`, that it has `ended`, or that something `happened`. The tracker
//! opens one event for each topic, merges repeats into it, announces it again when its verdict
//! changes, and closes it when it falls quiet. A topic beyond the allowance is counted into an
//! overflow event and waits, so what a rule can ask of the tracker never depends on the allowance.

mod allowances;
mod merge;
#[cfg(test)]
mod tests;
mod topic;

use std::sync::Arc;

use super::{Ending, Finding, FrameMeta};
use crate::model::{Kind, KnownDevices, SegmentId, Severity, Status, Time};
use crate::settings::Settings;
use crate::util::{HashMap, IndexMap, Recent};
pub use allowances::Allowances;
pub use topic::{Class, Replaced, Topic};

/// The most open events below warning. As many again are kept for the rest, and for vital ones.
const MAX_OPEN: usize = 4096;
/// Of each kind, so that a flood of one kind does not push out the others.
const MAX_WAITING: usize = 4096;
const MAX_PAST: usize = 32_768;

/// Tells findings apart before they have the ids that users see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Serial {
    pub source: u16,
    pub number: u32,
}

/// News of a finding.
#[derive(Clone, Debug)]
pub struct Notice {
    pub serial: Serial,
    pub status: Status,
    /// Earlier findings that this one explains, and stands in for.
    pub replaces: Vec<Serial>,
    pub finding: Finding,
}

type Key = (SegmentId, Topic);

/// A topic that holds.
struct Held {
    finding: Finding,
    last: Time,
    has_news: bool,
}

pub struct Tracker {
    open: IndexMap<Key, (Serial, Held)>,
    waiting: HashMap<Kind, Recent<Key, Held>>,
    /// Events that are over, which a verdict may yet replace.
    past: Recent<Key, Serial>,
    allowances: Allowances<SegmentId>,
    last_serial: Serial,
    notices: Vec<Notice>,
    pub settings: Arc<Settings>,
}

/// What a rule may say, and ask.
impl Tracker {
    /// The finding's count is added to the event's. With a count of zero it keeps nothing open.
    pub fn holds(&mut self, at: FrameMeta, mut topic: Topic, mut finding: Finding) {
        let mut replaces = self.take_in(at, &mut finding);
        if finding.is_ignored && matches!(topic, Topic::Sender(..) | Topic::Segment(_)) {
            topic = Topic::Ignored(topic.kind(), finding.mac);
        }
        let key = (at.segment, topic);
        if let Some((serial, open)) =
            self.open.get_mut(&key).filter(|(_, open)| open.lasts(at, topic))
        {
            let serial = *serial;
            // Whoever was told of it must hear that it is taken back.
            if finding.clears(&open.finding) {
                self.notices.push(closing(serial, open.finding.clone(), Ending::Withdrawn));
            }
            if open.merge(at, finding, &self.settings.devices) || !replaces.is_empty() {
                replaces.insert(0, serial);
                open.has_news = false;
                let finding = open.finding.clone();
                self.notices.push(Notice { serial, status: Status::Opened, replaces, finding });
            }
            return;
        }
        self.close(key, Ending::Over);
        let waiting = self.stop_waiting(key).filter(|waiting| waiting.lasts(at, topic));
        let is_new = waiting.is_none();
        let held = match waiting {
            Some(mut waiting) => {
                waiting.merge(at, finding, &self.settings.devices);
                waiting
            }
            None => Held { finding, last: at.time, has_news: false },
        };
        self.open_or_wait(at, topic, held, is_new, replaces);
    }

    /// The cheap way to say `holds` again, for `frames` more frames. If the topic does not hold, it
    /// does nothing and returns false.
    pub fn holds_again(&mut self, at: FrameMeta, topic: Topic, frames: u64) -> bool {
        let key = (at.segment, topic);
        if let Some((_, open)) = self.open.get_mut(&key) {
            return open.repeat(at, topic, frames);
        }
        let Some(mut waiting) = self.stop_waiting(key) else { return false };
        let lasts = waiting.repeat(at, topic, frames);
        if lasts {
            self.open_or_wait(at, topic, waiting, false, Vec::new());
        }
        lasts
    }

    pub fn ended(&mut self, segment: SegmentId, topic: Topic, why: Ending) {
        self.stop_waiting((segment, topic));
        self.close((segment, topic), why);
    }

    /// It is over as soon as it has happened. Unless the topic is a moment, it is told only once.
    pub fn happened(&mut self, at: FrameMeta, topic: Topic, mut finding: Finding) {
        let key = (at.segment, topic);
        if !matches!(topic, Topic::Moment(..)) && self.past.get(&key).is_some() {
            return;
        }
        let (replaces, is_new) =
            (self.take_in(at, &mut finding), finding.time == finding.last_time);
        let is_listed = !finding.is_overflow
            && (!replaces.is_empty()
                || self.allowances.admit(at.segment, at.time, &finding, is_new));
        if is_listed {
            let serial = self.announce(Status::Instant, replaces, finding);
            self.past.insert(key, serial);
        } else if is_new {
            self.count_overflow(at, &finding);
        }
    }

    /// How grave the rules have found the topic, if it holds. It need not have an event.
    pub fn verdict(&self, at: FrameMeta, topic: Topic) -> Option<Severity> {
        self.held(at, topic).map(|held| held.finding.severity)
    }

    pub fn is_held(&self, at: FrameMeta, topic: Topic) -> bool {
        self.held(at, topic).is_some()
    }
}

/// What its owner does.
impl Tracker {
    /// `source` tells this tracker's notices from those of the others. Each segment gets `factor`
    /// times the usual allowance.
    pub fn new(source: u16, factor: u32, settings: Arc<Settings>) -> Self {
        Self {
            open: IndexMap::default(),
            waiting: HashMap::default(),
            past: Recent::new(MAX_PAST),
            allowances: Allowances::new(factor),
            last_serial: Serial { source, number: 0 },
            notices: Vec::new(),
            settings,
        }
    }

    /// An open event is announced again if the user now allows it, or no longer does.
    pub fn adopt(&mut self, settings: Arc<Settings>) {
        for (serial, Held { finding, .. }) in self.open.values_mut() {
            if !finding.is_overflow
                && finding.is_allowed != finding.is_allowed_by(&settings.devices)
            {
                finding.is_allowed = !finding.is_allowed;
                let (serial, finding) = (*serial, finding.clone());
                self.notices.push(Notice {
                    serial,
                    status: Status::Opened,
                    replaces: vec![serial],
                    finding,
                });
            }
        }
        self.settings = settings;
    }

    pub fn any_open(&self) -> bool {
        !self.open.is_empty()
    }

    /// Closes what has been quiet for too long, by each segment's own clock.
    pub fn expire(&mut self, now_on: impl Fn(SegmentId) -> Time) {
        self.close_where(Ending::Over, |(segment, topic), held| {
            !held.last.within(topic.linger(), now_on(segment))
        });
    }

    pub fn end_where(&mut self, why: Ending, is_meant: impl Fn(SegmentId, Topic) -> bool) {
        for waiting in self.waiting.values_mut() {
            waiting.retain(|(segment, topic)| !is_meant(*segment, *topic));
        }
        self.close_where(why, |(segment, topic), _| is_meant(segment, topic));
    }

    /// Queues a notice for each open event that has grown.
    pub fn send_updates(&mut self) {
        for (serial, open) in self.open.values_mut().filter(|(_, open)| open.has_news) {
            open.has_news = false;
            let (serial, finding, replaces) = (*serial, open.finding.clone(), Vec::new());
            self.notices.push(Notice { serial, status: Status::Updated, replaces, finding });
        }
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        let mut notices = std::mem::take(&mut self.notices);
        notices.iter_mut().for_each(|notice| notice.finding.apply(&self.settings.devices));
        notices
    }
}

impl Tracker {
    fn held(&self, at: FrameMeta, topic: Topic) -> Option<&Held> {
        let key = (at.segment, topic);
        let open = self.open.get(&key).map(|(_, open)| open);
        open.or_else(|| self.waiting.get(&topic.kind())?.get(&key))
            .filter(|held| held.lasts(at, topic))
    }

    /// Marks what the settings say of a finding, and takes away the events that it replaces.
    fn take_in(&mut self, at: FrameMeta, finding: &mut Finding) -> Vec<Serial> {
        finding.is_ignored = finding.is_ignored_by(&self.settings);
        finding.is_allowed = finding.is_allowed_by(&self.settings.devices);
        let replaces = std::mem::take(&mut finding.replaces);
        replaces.into_iter().filter_map(|replaced| self.take_away(at, replaced)).collect()
    }

    fn take_away(&mut self, at: FrameMeta, replaced: Replaced) -> Option<Serial> {
        let key = (at.segment, replaced.topic());
        let is_meant = match replaced {
            Replaced::Latest(_) => true,
            _ => self.held(at, key.1).is_some_and(|held| replaced.fits(&held.finding)),
        };
        if !is_meant || self.stop_waiting(key).is_some() {
            return None;
        }
        let (open, past) = (self.open.swap_remove(&key), self.past.remove(&key));
        open.map(|(serial, _)| serial).or(past)
    }

    fn open_or_wait(
        &mut self,
        at: FrameMeta,
        topic: Topic,
        held: Held,
        is_new: bool,
        replaces: Vec<Serial>,
    ) {
        let (key, finding) = ((at.segment, topic), &held.finding);
        let shares = [finding.severity >= Severity::Warning, finding.is_vital || !is_new];
        let room = MAX_OPEN * (1 + shares.into_iter().filter(|has_share| *has_share).count());
        // An event that replaces others adds nothing to their number.
        let is_listed = self.open.len() < room
            && (!replaces.is_empty()
                || self.allowances.admit(at.segment, at.time, finding, is_new));
        if is_listed {
            let serial = self.announce(Status::Opened, replaces, finding.clone());
            self.open.insert(key, (serial, Held { has_news: false, ..held }));
            return;
        }
        if is_new {
            self.count_overflow(at, finding);
        }
        let waiting = self.waiting.entry(topic.kind()).or_insert_with(|| Recent::new(MAX_WAITING));
        waiting.insert(key, held);
    }

    fn stop_waiting(&mut self, key: Key) -> Option<Held> {
        self.waiting.get_mut(&key.1.kind())?.remove(&key)
    }

    fn count_overflow(&mut self, at: FrameMeta, finding: &Finding) {
        let key = (at.segment, Topic::Overflow(finding.class()));
        if let Some((_, open)) = self.open.get_mut(&key).filter(|(_, open)| open.lasts(at, key.1)) {
            (open.last, open.has_news) = (at.time, true);
            return open.finding.absorb(finding);
        }
        self.close(key, Ending::Over);
        let finding = finding.clone().into_overflow();
        let serial = self.announce(Status::Opened, Vec::new(), finding.clone());
        self.open.insert(key, (serial, Held { finding, last: at.time, has_news: false }));
    }

    fn announce(&mut self, status: Status, replaces: Vec<Serial>, finding: Finding) -> Serial {
        self.last_serial.number = self.last_serial.number.wrapping_add(1);
        self.notices.push(Notice { serial: self.last_serial, status, replaces, finding });
        self.last_serial
    }

    fn close(&mut self, key: Key, why: Ending) {
        if let Some((serial, open)) = self.open.swap_remove(&key) {
            self.past.insert(key, serial);
            self.notices.push(closing(serial, open.finding, why));
        }
    }

    fn close_where(&mut self, why: Ending, is_over: impl Fn(Key, &Held) -> bool) {
        for (key, (serial, open)) in self.open.extract_if(.., |key, (_, open)| is_over(*key, open))
        {
            self.past.insert(key, serial);
            self.notices.push(closing(serial, open.finding, why));
        }
    }
}

impl Held {
    fn lasts(&self, at: FrameMeta, topic: Topic) -> bool {
        self.last.within(topic.linger(), at.time)
    }

    fn repeat(&mut self, at: FrameMeta, topic: Topic, frames: u64) -> bool {
        if !self.lasts(at, topic) {
            return false;
        }
        self.last = at.time;
        if frames > 0 {
            self.has_news = true;
            self.finding.count += frames;
            self.finding.last_time = self.finding.last_time.max(at.time);
        }
        true
    }

    /// Returns whether the verdict has changed.
    fn merge(&mut self, at: FrameMeta, mut later: Finding, devices: &KnownDevices) -> bool {
        let known = &mut self.finding;
        let mut is_revised = later.revises(known);
        // An event that several MACs cause goes by one that is not allowed.
        match (known.is_allowed_by(devices), later.is_allowed) {
            _ if later.mac == known.mac => {}
            (true, false) => {
                (known.mac, known.other_mac, is_revised) = (later.mac, later.other_mac, true)
            }
            (false, true) => (later.mac, later.other_mac) = (known.mac, known.other_mac),
            _ => {}
        }
        if later.count > 0 {
            self.last = at.time;
        }
        let before = known.extent();
        known.merge(later);
        known.is_allowed = known.is_allowed_by(devices);
        self.has_news |= known.extent() != before;
        is_revised
    }
}

fn closing(serial: Serial, mut finding: Finding, why: Ending) -> Notice {
    finding.end(why);
    Notice { serial, status: Status::Closed(why.ended()), replaces: Vec::new(), finding }
}
