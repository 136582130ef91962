//! `unknown_device`: once for each MAC that the user has not listed.

use std::collections::VecDeque;
use std::time::Duration;

use super::Outbox;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::detect::{Detail, Finding, FrameMeta, Network, Serial, Shows, Topic};
use crate::model::{Ended, Ip, Kind, Mac, Status, Time};
use crate::util::Recent;

const KIND: Kind = Kind::UnknownDevice;
const CAPACITY: usize = 131_072;
/// An unknown device is reported this much later, to see whether it is the start of a flood.
const PATIENCE: Duration = Duration::from_secs(1);
/// This many at once are one incident.
const MANY: u32 = 16;

pub struct UnknownDevices {
    reported: Recent<Mac, ()>,
    /// When each MAC that was only counted into the overflow event was first heard.
    counted: Recent<Mac, Time>,
    /// No more than the allowance lets through.
    waiting: VecDeque<Finding>,
    arrivals: Bucket,
    overflow: Option<(Serial, Finding)>,
}

impl UnknownDevices {
    pub fn new(earlier: &[Mac]) -> Self {
        let mut reported = Recent::new(CAPACITY);
        earlier.iter().for_each(|mac| reported.insert(*mac, ()));
        Self {
            reported,
            counted: Recent::new(CAPACITY / 4),
            waiting: VecDeque::new(),
            arrivals: Bucket::default(),
            overflow: None,
        }
    }

    pub fn awaits_time(&self) -> bool {
        !self.waiting.is_empty() || self.overflow.is_some()
    }

    pub fn hear(
        &mut self,
        network: &Network,
        at: FrameMeta,
        mac: Mac,
        ip: Ip,
        outbox: &mut Outbox,
    ) {
        if self.reported.get(&mac).is_some() {
            self.reported.entry(mac);
            return;
        }
        let finding = |is_one_of_many| {
            let macs = [Some(mac), network.namesake(at.segment, mac)];
            let mut finding = Finding {
                ip: Some(ip),
                ..network.finding_on(at, KIND, Detail::Unknown { is_one_of_many }, macs)
            };
            finding.cite(at.mark(), Shows::Heard { mac, ip });
            finding
        };
        match self.counted.get(&mac) {
            Some(first) if first.within(PATIENCE, at.time) => return,
            // A made-up sender does not come back, so a flood cannot hide a real one.
            Some(_) => {
                self.counted.remove(&mac);
                outbox.begin(Status::Instant, finding(self.overflow.is_some()));
            }
            None if self.arrivals.admit(at.time, Allowance::for_events(KIND)) => {
                self.waiting.push_back(finding(false))
            }
            None => {
                self.counted.insert(mac, at.time);
                return self.count(at, ip, outbox, || finding(true));
            }
        }
        self.reported.insert(mac, ());
    }

    pub fn advance(&mut self, now: Time, outbox: &mut Outbox) {
        self.release(Some(now), outbox);
        let linger = Topic::Overflow(KIND).linger();
        if let Some((serial, overflow)) =
            self.overflow.take_if(|(_, overflow)| !overflow.last_time.within(linger, now))
        {
            outbox.follow_up(serial, Status::Closed(Ended::Over), overflow);
        }
    }

    /// Reports those that have waited long enough by `now`, or else all.
    pub fn release(&mut self, now: Option<Time>, outbox: &mut Outbox) {
        let is_due = |first: &mut Finding| now.is_none_or(|now| !first.time.within(PATIENCE, now));
        while let Some(finding) = self.waiting.pop_front_if(is_due) {
            let is_one_of_many = !self.arrivals.holds_under(MANY, Allowance::for_events(KIND));
            let detail = Detail::Unknown { is_one_of_many };
            outbox.begin(Status::Instant, Finding { detail, ..finding });
        }
    }

    pub fn conclude(&mut self, outbox: &mut Outbox) {
        self.release(None, outbox);
        if let Some((serial, overflow)) = self.overflow.take() {
            outbox.follow_up(serial, Status::Closed(Ended::MonitorStopped), overflow);
        }
    }

    fn count(
        &mut self,
        at: FrameMeta,
        ip: Ip,
        outbox: &mut Outbox,
        first: impl FnOnce() -> Finding,
    ) {
        if let Some((_, overflow)) = &mut self.overflow {
            (overflow.count, overflow.last_time) =
                (overflow.count + 1, overflow.last_time.max(at.time));
            return overflow.add_ip(ip);
        }
        self.release(None, outbox);
        let overflow = first().into_overflow();
        self.overflow = Some((outbox.begin(Status::Opened, overflow.clone()), overflow));
    }
}
