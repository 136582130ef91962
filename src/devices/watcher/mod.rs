//! `unknown_device` and `device_missing`, which are about a MAC on whatever segment.

mod roll_call;
mod strangers;
mod watch;

use std::sync::Arc;

use crate::detect::{
    Engine, Errand, Finding, Notice, Observation, Packet, Seen, Serial, What, taken_address,
};
use crate::model::{Ip, Mac, Status, Time};
use crate::settings::Settings;
use strangers::Strangers;
use watch::Watches;

/// No worker has this number.
const SOURCE: u16 = u16::MAX;

pub struct Lookout {
    settings: Arc<Settings>,
    strangers: Strangers,
    watches: Watches,
    outbox: Outbox,
}

#[derive(Default)]
struct Outbox {
    notices: Vec<Notice>,
    errands: Vec<Errand>,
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

impl Lookout {
    /// `reported` are the MACs that have had their `unknown_device`.
    pub fn new(settings: Arc<Settings>, reported: &[Mac]) -> Self {
        let mut lookout = Self {
            settings: Arc::default(),
            strangers: Strangers::new(reported),
            watches: Watches::default(),
            outbox: Outbox::default(),
        };
        lookout.adopt(settings);
        lookout
    }

    pub fn adopt(&mut self, settings: Arc<Settings>) {
        if !Arc::ptr_eq(&self.settings, &settings) {
            self.watches.adopt(&settings.devices, &mut self.outbox);
            self.settings = settings;
        }
    }

    /// Whether the settings ask for anything that it does.
    pub fn is_on_duty(&self) -> bool {
        self.settings.warn_unknown || !self.watches.is_empty()
    }

    pub fn awaits_time(&self) -> bool {
        self.strangers.awaits_time() || !self.watches.is_empty()
    }

    /// `engine` has taken the observation already.
    pub fn observe(&mut self, engine: &Engine, Observation { at, what }: &Observation) {
        let (at, network) = (*at, engine.network());
        self.watches.begin(network, at);
        self.advance(at.time);
        match what {
            What::Claim(claim) => {
                let ip = Some(claim.ip).filter(|ip| ip.is_unicast());
                self.hear(engine, at, claim.mac, ip);
                claim.sent_by.into_iter().for_each(|card| self.hear(engine, at, card.into(), None));
                self.watches.take_claim(network, at, claim);
            }
            What::Dhcp(dhcp) => self.hear(engine, at, dhcp.client, taken_address(&dhcp.action)),
            What::OwnQuestion(question) => self.watches.take_own_question(at, question),
            What::KernelTable(entries) => {
                self.watches.take_aim(network, at, entries);
                for entry in entries.iter().filter(|entry| entry.shows_life()) {
                    self.hear(engine, at, entry.mac, Some(entry.ip));
                }
            }
            What::Packet(Packet { from: card, .. }) | What::Advert(_, Some(card)) => {
                self.hear(engine, at, (*card).into(), None)
            }
            What::OtherResolution(Some(mac)) | What::Forwards(mac) => {
                self.hear(engine, at, *mac, None)
            }
            _ => {}
        }
    }

    pub fn advance(&mut self, now: Time) {
        self.strangers.advance(now, &mut self.outbox);
        self.watches.advance(now, &mut self.outbox);
    }

    /// Reports the strangers that wait only to see whether more will come.
    pub fn end_moment(&mut self) {
        self.strangers.release(None, &mut self.outbox);
    }

    /// A device that is still missing stays open: only its return ends that.
    pub fn conclude(&mut self) {
        self.strangers.conclude(&mut self.outbox);
        self.watches.conclude(&mut self.outbox);
    }

    /// The questions to send now.
    pub fn take_errands(&mut self) -> Vec<Errand> {
        std::mem::take(&mut self.outbox.errands)
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        let mut notices = std::mem::take(&mut self.outbox.notices);
        notices.iter_mut().for_each(|notice| notice.finding.apply(&self.settings.devices));
        notices
    }

    /// A stranger needs an address, as a row of the inventory does, so that listing every row
    /// accepts everyone.
    fn hear(&mut self, engine: &Engine, at: Seen, mac: Mac, ip: Option<Ip>) {
        let (settings, network) = (&self.settings, engine.network());
        if settings.devices.of(mac).is_some() {
            self.watches.hear(network, at, mac, ip, &mut self.outbox);
        } else if let Some(ip) = ip
            && settings.warn_unknown
            && mac.is_a_card()
            && mac.virtual_role().is_none()
            && !settings.ignores(ip)
        {
            self.strangers.hear(network, at, mac, ip, &mut self.outbox);
        }
    }
}
