//! The monitor's questions, for `--verify`, `--scan-every` and the screen.

mod errands;
mod places;
mod sweep;

use anyhow::Result;
use crossbeam_channel::Sender as Queue;

use crate::capture::Sender;
use crate::capture::live::{self, Live};
use crate::cli::Monitor;
use crate::detect::{Errand, Seen};
use crate::model::Time;
use crate::os::stop::Stop;
use crate::pipeline::Controller;
use crate::settings::{Sending, Settings};
pub use places::{Place, Places};
use sweep::Sweep;

/// The sockets, open while there is still the privilege for it.
pub struct Voice {
    pub places: Places,
    sender: Sender,
    sweep: Option<(Sweep, Sender)>,
}

/// A socket that tells the workers of each question first, so that they know it for ours.
struct Mouthpiece {
    sender: Sender,
    controller: Controller,
    has_failed: bool,
}

impl Voice {
    /// `None` unless a flag or a setting asks for sending.
    pub fn open(args: &Monitor, settings: &Settings, live: &Live) -> Result<Option<Self>> {
        let (flags, file) = (&args.sending, settings.sending);
        let wanted = Sending {
            verify: flags.verify || file.verify,
            scan_every: flags.scan_every.or(file.scan_every),
            scan_rate: flags.scan_rate.unwrap_or(file.scan_rate),
        };
        anyhow::ensure!(
            flags.scan_rate.is_none() || wanted.scan_every.is_some(),
            "--scan-rate sets the pace of --scan-every; give that too"
        );
        if !wanted.is_on() {
            return Ok(None);
        }
        let open = || Sender::open(&live::listing(&live.names()));
        let is_chosen = !args.capture.interfaces.is_empty();
        let sweep =
            wanted.scan_every.map(|every| Sweep { every, rate: wanted.scan_rate, is_chosen });
        Ok(Some(Self {
            places: Places::new(wanted.verify, settings.ipv6),
            sender: open()?,
            sweep: sweep.map(|sweep| open().map(|sender| (sweep, sender))).transpose()?,
        }))
    }

    /// To be called once the places are known. Returns the queue for the workers' questions.
    pub fn start(self, controller: &Controller, stop: &Stop) -> Result<Queue<Errand>> {
        let mouthpiece =
            |sender| Mouthpiece { sender, controller: controller.clone(), has_failed: false };
        if self.places.now().is_empty() {
            crate::os::note(
                "nothing is sent yet: no watched interface is an Ethernet link with a carrier",
            );
        }
        if let Some((sweep, sender)) = self.sweep {
            sweep.start(self.places, mouthpiece(sender), stop)?;
        }
        Ok(errands::start(mouthpiece(self.sender), stop)?)
    }
}

impl Mouthpiece {
    /// Tells the user of the first failure in a row.
    fn ask(&mut self, Errand { key, link, question }: Errand) {
        self.controller
            .asking(Seen { segment: key.segment, time: Time::now(), frame: 0 }, question);
        let sent = self.sender.send(link, &question.frame());
        if let (false, Err(error)) = (std::mem::replace(&mut self.has_failed, sent.is_err()), sent)
        {
            crate::os::note(format!("cannot ask for {}: {error}", key.ip));
        }
    }
}
