//! The monitor's questions, for `--verify`, `--scan-every` and the screen.

mod links;
mod probe_requests;
mod sweep;

use std::sync::Arc;

use anyhow::Result;
use crossbeam_channel::Sender as Queue;

use crate::capture::Sender;
use crate::capture::live::{self, Live};
use crate::detect::{FrameMeta, ProbeRequest};
use crate::model::Time;
use crate::os::stop::Stop;
use crate::settings::Sending;
use crate::wire::compose::Question;
pub use links::{ProbeLink, ProbeLinks};
pub use sweep::{Scans, Subnet};

/// Tells the workers of a question that is about to leave.
pub type Announce = Arc<dyn Fn(FrameMeta, Question) + Send + Sync>;

/// The sockets, open while there is still the privilege for it.
pub struct MonitorProber {
    pub links: ProbeLinks,
    wanted: Sending,
    for_questions: Sender,
    for_scans: Sender,
}

/// A socket that tells the workers of each question first, so that they know it for ours.
struct AnnouncedSender {
    sender: Sender,
    announce: Announce,
    has_failed: bool,
}

impl MonitorProber {
    /// `None` unless sending is on, or there is a screen on which the user may ask for it.
    pub fn open(wanted: Sending, has_screen: bool, live: &Live) -> Result<Option<Self>> {
        if !wanted.is_on() && !has_screen {
            return Ok(None);
        }
        let open = || Sender::open(&live::listing(&live.names()));
        let links = ProbeLinks::new(wanted.verify);
        Ok(Some(Self { links, wanted, for_questions: open()?, for_scans: open()? }))
    }

    /// To be called once the places are known. Also returns the queue for the workers' questions.
    pub fn start(self, announce: Announce, stop: &Stop) -> Result<(Queue<ProbeRequest>, Scans)> {
        let Self { links, wanted, for_questions, for_scans } = self;
        let announced =
            |sender| AnnouncedSender { sender, announce: announce.clone(), has_failed: false };
        if wanted.is_on() && links.now().is_empty() {
            crate::os::note(
                "nothing is sent yet: no watched interface is an Ethernet link with a carrier",
            );
        }
        let scans =
            Scans::start(wanted.scan_every, wanted.scan_rate, links, announced(for_scans), stop)?;
        Ok((probe_requests::start(announced(for_questions), stop)?, scans))
    }
}

impl AnnouncedSender {
    /// Tells the user of the first failure in a row.
    fn ask(&mut self, ProbeRequest { key, link, question }: ProbeRequest) {
        (self.announce)(FrameMeta { segment: key.segment, time: Time::now(), frame: 0 }, question);
        let sent = self.sender.send(link, &question.frame());
        if let (false, Err(error)) = (std::mem::replace(&mut self.has_failed, sent.is_err()), sent)
        {
            crate::os::note(format!("cannot ask for {}: {error}", key.ip));
        }
    }
}
