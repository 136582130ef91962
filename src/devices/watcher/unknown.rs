//! `unknown_device`: once for each MAC that the user has not listed.

use std::collections::VecDeque;
use std::time::Duration;

use crate::detect::rate_limit::Bucket;
use crate::detect::{Detail, Finding, FrameMeta, Network, Shows, Topic, Tracker};
use crate::model::{Ip, Kind, Mac, Standing, Time};
use crate::util::Recent;

const KIND: Kind = Kind::UnknownDevice;
const MAX_REPORTED: usize = 131_072;
const MAX_IN_RUSH: usize = 32_768;
const MAX_WAITING: usize = 256;
/// An unknown device is reported this much later, to see whether it is the start of a flood.
const PATIENCE: Duration = Duration::from_secs(1);
/// This many at once are a rush, and one incident.
const MANY: u32 = 16;
/// A device that has outlasted its rush by this long has had its event.
const SETTLED: Duration = Duration::from_mins(1);

pub struct UnknownDevices {
    reported: Recent<Mac, ()>,
    /// When each MAC that came in a rush was first heard. It may only have been counted.
    in_rush: Recent<Mac, Time>,
    waiting: VecDeque<(FrameMeta, Topic, Finding)>,
    arrivals: Bucket,
}

impl UnknownDevices {
    pub fn new(earlier: &[Mac]) -> Self {
        let mut reported = Recent::new(MAX_REPORTED);
        earlier.iter().for_each(|mac| reported.insert(*mac, ()));
        let (in_rush, waiting) = (Recent::new(MAX_IN_RUSH), VecDeque::new());
        Self { reported, in_rush, waiting, arrivals: Bucket::default() }
    }

    pub fn awaits_time(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn hear(
        &mut self,
        network: &Network,
        at: FrameMeta,
        mac: Mac,
        ip: Ip,
        tracker: &mut Tracker,
    ) {
        if self.reported.get(&mac).is_some() {
            self.reported.entry(mac);
            // Its IPv4 address may come a moment after its IPv6 one.
            let mut waiting = self.waiting.iter_mut().map(|(.., finding)| finding);
            if !ip.is_v6()
                && !tracker.settings.ignores(ip)
                && let Some(finding) = waiting.find(|finding| finding.mac == Some(mac))
                && finding.ip.is_some_and(Ip::is_v6)
            {
                finding.ip = Some(ip);
                finding.cite(at.mark(), Shows::Heard { mac, ip });
            }
            return;
        }
        let first = self.in_rush.get(&mac).copied();
        if first.is_some_and(|first| first.within(PATIENCE, at.time)) {
            return;
        }
        let macs = [Some(mac), network.namesake(at.segment, mac)];
        let detail = Detail::Unknown { is_one_of_many: true };
        let heard = Shows::Heard { mac, ip };
        let ip = familiar_address(network, at, mac, ip);
        let mut finding = network.finding(at, KIND, detail, Some(ip), macs);
        finding.cite(at.mark(), heard);
        if tracker.settings.ignores(ip) {
            // It is still to be reported if it takes another address.
            return tracker.happened(at, Topic::Claim(KIND, ip, mac), finding);
        }
        let topic = Topic::Sender(KIND, mac);
        if let Some(first) = first {
            // A made-up sender does not come back, so a flood cannot hide a real one.
            if !first.within(SETTLED, at.time) {
                self.reported.insert(mac, ());
            }
            return tracker.happened(at, topic, Finding { time: first.min(at.time), ..finding });
        }
        self.arrivals.admit(at.time, KIND.policy().allowance);
        match self.is_rush() {
            true => self.in_rush.insert(mac, at.time),
            false => self.reported.insert(mac, ()),
        }
        self.waiting.push_back((at, topic, finding));
        self.release(Some(at.time), tracker);
    }

    /// Reports those that have waited long enough by `now`, or else all.
    pub fn release(&mut self, now: Option<Time>, tracker: &mut Tracker) {
        loop {
            let is_full = self.waiting.len() > MAX_WAITING;
            let due = self.waiting.pop_front_if(|(at, ..)| {
                is_full || now.is_none_or(|now| !at.time.within(PATIENCE, now))
            });
            let Some((at, topic, finding)) = due else { return };
            let detail = Detail::Unknown { is_one_of_many: self.is_rush() };
            tracker.happened(at, topic, Finding { detail, ..finding });
        }
    }

    fn is_rush(&self) -> bool {
        !self.arrivals.holds_under(MANY, KIND.policy().allowance)
    }
}

/// People know a device by its IPv4 address. It may have one from before it counted as a stranger.
fn familiar_address(network: &Network, at: FrameMeta, mac: Mac, heard: Ip) -> Ip {
    if !heard.is_v6() {
        return heard;
    }
    let held = network.table.some_claims_of(at.segment, mac).filter(|(ip, binding)| {
        !ip.is_v6()
            && matches!(binding.standing, Standing::Holder | Standing::Rival)
            && !network.settings.ignores(*ip)
    });
    held.max_by_key(|(_, binding)| binding.last_seen).map_or(heard, |(ip, _)| ip)
}
