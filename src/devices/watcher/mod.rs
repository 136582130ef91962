//! `unknown_device` and `device_missing`, which are about a MAC on whatever segment.

mod missing;
mod presence_check;
mod unknown;

use std::sync::Arc;

use crate::detect::{
    Ending, FrameMeta, Network, Notice, Observation, ObservationKind, Packet, ProbeRequest, Topic,
    Tracker, taken_address,
};
use crate::model::{Ip, Mac, Time};
use crate::settings::Settings;
use missing::MissingDevices;
use unknown::UnknownDevices;

/// No worker has this number.
const SOURCE: u16 = u16::MAX;

pub struct DeviceWatcher {
    unknown: UnknownDevices,
    missing: MissingDevices,
    tracker: Tracker,
    now: Time,
}

impl DeviceWatcher {
    /// `reported` are the MACs that have had their `unknown_device`.
    pub fn new(settings: Arc<Settings>, reported: &[Mac]) -> Self {
        let mut watcher = Self {
            unknown: UnknownDevices::new(reported),
            missing: MissingDevices::default(),
            tracker: Tracker::new(SOURCE, 1, Arc::default()),
            now: Time::NEVER,
        };
        watcher.adopt(settings);
        watcher
    }

    pub fn adopt(&mut self, settings: Arc<Settings>) {
        if !Arc::ptr_eq(&self.tracker.settings, &settings) {
            self.missing.adopt(&settings.devices, &mut self.tracker);
            self.tracker.settings = settings;
        }
    }

    /// Whether the settings ask for anything that it does.
    pub fn is_enabled(&self) -> bool {
        self.tracker.settings.warn_unknown || !self.missing.is_empty()
    }

    pub fn awaits_time(&self) -> bool {
        self.unknown.awaits_time() || self.tracker.any_open() || !self.missing.is_empty()
    }

    /// The network has taken in the observation already.
    pub fn observe(&mut self, network: &Network, Observation { at, what }: &Observation) {
        let at = *at;
        self.missing.begin(network, at);
        self.advance(at.time);
        match what {
            ObservationKind::Claim(claim) => {
                let ip = Some(claim.ip).filter(|ip| ip.is_unicast());
                self.hear(network, at, claim.mac, ip);
                claim
                    .sent_by
                    .into_iter()
                    .for_each(|card| self.hear(network, at, card.into(), None));
                self.missing.take_claim(network, at, claim);
            }
            ObservationKind::Dhcp(dhcp) => {
                self.hear(network, at, dhcp.client, taken_address(&dhcp.action))
            }
            ObservationKind::OwnQuestion(question) => self.missing.take_own_question(at, question),
            ObservationKind::KernelTable(entries) => {
                self.missing.find_addresses(network, at, entries);
                for entry in entries.iter().filter(|entry| entry.shows_life()) {
                    self.hear(network, at, entry.mac, Some(entry.ip));
                }
            }
            ObservationKind::Packet(Packet { from: card, .. })
            | ObservationKind::Advert(_, Some(card)) => {
                self.hear(network, at, (*card).into(), None)
            }
            ObservationKind::OtherResolution(Some(mac)) | ObservationKind::Forwards(mac) => {
                self.hear(network, at, *mac, None)
            }
            _ => {}
        }
    }

    pub fn advance(&mut self, now: Time) {
        self.now = now;
        self.unknown.release(Some(now), &mut self.tracker);
        self.missing.advance(now, &mut self.tracker);
    }

    /// Reports the unknown devices that wait only to see whether more will come.
    pub fn end_moment(&mut self) {
        self.unknown.release(None, &mut self.tracker);
    }

    /// A device that is still missing stays open: only its return ends that.
    pub fn conclude(&mut self) {
        self.unknown.release(None, &mut self.tracker);
        self.missing.conclude(&mut self.tracker);
        self.tracker
            .end_where(Ending::MonitorStopped, |_, topic| matches!(topic, Topic::Overflow(_)));
        self.tracker.send_updates();
    }

    /// The questions to send now.
    pub fn take_probe_requests(&mut self) -> Vec<ProbeRequest> {
        std::mem::take(&mut self.missing.questions)
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        self.tracker.expire(|_| self.now);
        self.tracker.take_notices()
    }

    /// An unknown MAC is reported only with an address. The inventory has the same rule, so a saved
    /// inventory lists everyone who could be reported.
    fn hear(&mut self, network: &Network, at: FrameMeta, mac: Mac, ip: Option<Ip>) {
        let settings = &self.tracker.settings;
        if settings.devices.of(mac).is_some() {
            self.missing.hear(network, at, mac, ip, &mut self.tracker);
        } else if let Some(ip) = ip
            && settings.warn_unknown
            && mac.is_a_card()
            && mac.virtual_role().is_none()
            && !settings.devices.this_host.contains(&mac)
        {
            self.unknown.hear(network, at, mac, ip, &mut self.tracker);
        }
    }
}
