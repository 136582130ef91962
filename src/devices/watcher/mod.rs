//! `unknown_device` and `device_missing`, which are about a MAC on whatever segment.

mod missing;
mod presence_check;
mod unknown;

use std::sync::Arc;

use crate::detect::{
    Engine, Finding, FrameMeta, Notice, Observation, ObservationKind, Packet, ProbeRequest, Serial,
    taken_address,
};
use crate::model::{Ip, Mac, Status, Time};
use crate::settings::Settings;
use missing::MissingDevices;
use unknown::UnknownDevices;

/// No worker has this number.
const SOURCE: u16 = u16::MAX;

pub struct DeviceWatcher {
    settings: Arc<Settings>,
    unknown: UnknownDevices,
    missing: MissingDevices,
    outbox: Outbox,
}

#[derive(Default)]
struct Outbox {
    notices: Vec<Notice>,
    probe_requests: Vec<ProbeRequest>,
    last_number: u32,
}

impl Outbox {
    fn begin(&mut self, status: Status, finding: Finding) -> Serial {
        self.last_number = self.last_number.wrapping_add(1);
        let serial = Serial { source: SOURCE, number: self.last_number };
        self.notices.push(Notice { serial, status, replaces: Vec::new(), finding });
        serial
    }

    /// To open it again is to revise it.
    fn follow_up(&mut self, serial: Serial, status: Status, finding: Finding) {
        let replaces = Vec::from_iter((status == Status::Opened).then_some(serial));
        self.notices.push(Notice { serial, status, replaces, finding });
    }
}

impl DeviceWatcher {
    /// `reported` are the MACs that have had their `unknown_device`.
    pub fn new(settings: Arc<Settings>, reported: &[Mac]) -> Self {
        let mut watcher = Self {
            settings: Arc::default(),
            unknown: UnknownDevices::new(reported),
            missing: MissingDevices::default(),
            outbox: Outbox::default(),
        };
        watcher.adopt(settings);
        watcher
    }

    pub fn adopt(&mut self, settings: Arc<Settings>) {
        if !Arc::ptr_eq(&self.settings, &settings) {
            self.missing.adopt(&settings.devices, &mut self.outbox);
            self.settings = settings;
        }
    }

    /// Whether the settings ask for anything that it does.
    pub fn is_enabled(&self) -> bool {
        self.settings.warn_unknown || !self.missing.is_empty()
    }

    pub fn awaits_time(&self) -> bool {
        self.unknown.awaits_time() || !self.missing.is_empty()
    }

    /// `engine` has taken the observation already.
    pub fn observe(&mut self, engine: &Engine, Observation { at, what }: &Observation) {
        let (at, network) = (*at, engine.network());
        self.missing.begin(network, at);
        self.advance(at.time);
        match what {
            ObservationKind::Claim(claim) => {
                let ip = Some(claim.ip).filter(|ip| ip.is_unicast());
                self.hear(engine, at, claim.mac, ip);
                claim.sent_by.into_iter().for_each(|card| self.hear(engine, at, card.into(), None));
                self.missing.take_claim(network, at, claim);
            }
            ObservationKind::Dhcp(dhcp) => {
                self.hear(engine, at, dhcp.client, taken_address(&dhcp.action))
            }
            ObservationKind::OwnQuestion(question) => self.missing.take_own_question(at, question),
            ObservationKind::KernelTable(entries) => {
                self.missing.take_aim(network, at, entries);
                for entry in entries.iter().filter(|entry| entry.shows_life()) {
                    self.hear(engine, at, entry.mac, Some(entry.ip));
                }
            }
            ObservationKind::Packet(Packet { from: card, .. })
            | ObservationKind::Advert(_, Some(card)) => self.hear(engine, at, (*card).into(), None),
            ObservationKind::OtherResolution(Some(mac)) | ObservationKind::Forwards(mac) => {
                self.hear(engine, at, *mac, None)
            }
            _ => {}
        }
    }

    pub fn advance(&mut self, now: Time) {
        self.unknown.advance(now, &mut self.outbox);
        self.missing.advance(now, &mut self.outbox);
    }

    /// Reports the unknown devices that wait only to see whether more will come.
    pub fn end_moment(&mut self) {
        self.unknown.release(None, &mut self.outbox);
    }

    /// A device that is still missing stays open: only its return ends that.
    pub fn conclude(&mut self) {
        self.unknown.conclude(&mut self.outbox);
        self.missing.conclude(&mut self.outbox);
    }

    /// The questions to send now.
    pub fn take_probe_requests(&mut self) -> Vec<ProbeRequest> {
        std::mem::take(&mut self.outbox.probe_requests)
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        let mut notices = std::mem::take(&mut self.outbox.notices);
        notices.iter_mut().for_each(|notice| notice.finding.apply(&self.settings.devices));
        notices
    }

    /// An unknown MAC is reported only with an address. The inventory has the same rule, so a saved
    /// inventory lists everyone who could be reported.
    fn hear(&mut self, engine: &Engine, at: FrameMeta, mac: Mac, ip: Option<Ip>) {
        let (settings, network) = (&self.settings, engine.network());
        if settings.devices.of(mac).is_some() {
            self.missing.hear(network, at, mac, ip, &mut self.outbox);
        } else if let Some(ip) = ip
            && settings.warn_unknown
            && mac.is_a_card()
            && mac.virtual_role().is_none()
            && !settings.ignores(ip)
        {
            self.unknown.hear(network, at, mac, ip, &mut self.outbox);
        }
    }
}
