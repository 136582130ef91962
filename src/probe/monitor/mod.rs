//! The monitor's questions, for `--verify`, `--scan-every` and the screen.

mod links;
mod probe_requests;
mod sweep;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use anyhow::Result;
use crossbeam_channel::Sender as Queue;

use super::{Pace, SAFE_RATE};
use crate::capture::Sender;
use crate::capture::live::{self, Live};
use crate::detect::{FrameMeta, ProbeRequest};
use crate::model::{BindingRow, Segment, SegmentId, Time};
use crate::os::stop::Stop;
use crate::settings::Sending;
use crate::wire::compose::{self, Question};
pub use links::{ProbeLink, ProbeLinks};
use sweep::Sweeper;
pub use sweep::{Scans, Subnet};

/// For scans and questions together, unless the scan's own rate is higher.
const MOST_A_SECOND: u32 = SAFE_RATE + 2;

/// The workers, as far as the asking needs them.
pub trait Table: Send + Sync {
    /// To be called just before a question leaves.
    fn announce(&self, at: FrameMeta, question: Question);
    fn vlans(&self) -> Vec<KnownVlan>;
    fn nameless_hosts(&self) -> Vec<BindingRow>;
}

/// A tagged segment that has been heard, and the subnets that are known to be on it.
pub struct KnownVlan {
    pub id: SegmentId,
    pub segment: Arc<Segment>,
    pub subnets: Vec<ipnet::IpNet>,
}

/// The socket, open while there is still the privilege for it.
pub struct MonitorProber {
    pub links: ProbeLinks,
    wanted: Sending,
    sender: Sender,
}

/// The one way out for the monitor's frames. It tells the workers of each question first, so that
/// they know it for ours.
struct AnnouncedSender {
    sender: Sender,
    table: Arc<dyn Table>,
    pace: Pace,
    started: Instant,
    stop: Stop,
    has_failed: bool,
}

#[derive(Clone)]
pub struct SharedSender(Arc<Mutex<AnnouncedSender>>);

impl MonitorProber {
    /// `None` unless sending is on, or there is a screen on which the user may ask for it.
    pub fn open(wanted: Sending, has_screen: bool, live: &Live) -> Result<Option<Self>> {
        if !wanted.is_on() && !has_screen {
            return Ok(None);
        }
        let sender = Sender::open(&live::listing(&live.names()))?;
        let links = ProbeLinks::new(wanted.verify);
        Ok(Some(Self { links, wanted, sender }))
    }

    /// To be called once the places are known. Also returns the queue for the workers' questions.
    pub fn start(
        self,
        table: Arc<dyn Table>,
        asks_for_names: bool,
        stop: &Stop,
    ) -> Result<(Queue<ProbeRequest>, (Scans, SharedSender))> {
        let Self { links, wanted, sender } = self;
        let rate = wanted.scan_rate.unwrap_or(SAFE_RATE);
        let sender = SharedSender(Arc::new(Mutex::new(AnnouncedSender {
            sender,
            table: table.clone(),
            pace: Pace::in_bursts(rate.max(MOST_A_SECOND)),
            started: Instant::now(),
            stop: stop.clone(),
            has_failed: false,
        })));
        if wanted.is_on() && links.now().is_empty() {
            crate::os::note(
                "nothing is sent yet: no watched interface is an Ethernet link with a carrier",
            );
        }
        let scans = Scans::start(
            Sweeper {
                links,
                table,
                sender: sender.clone(),
                rate,
                asks_for_names,
                stop: stop.clone(),
                said: Default::default(),
            },
            wanted.scan_every,
        )?;
        Ok((probe_requests::start(sender.clone(), stop)?, (scans, sender)))
    }
}

impl SharedSender {
    /// The monitor's own questions wait meanwhile, so that the two together keep to the pace.
    pub fn lend<T>(&self, to: impl FnOnce(&Sender) -> T) -> T {
        to(&self.0.lock().unwrap_or_else(PoisonError::into_inner).sender)
    }

    fn ask(&self, request: ProbeRequest) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).ask(request);
    }

    fn ask_for_names(&self, link: u32, frame: &[u8]) {
        let mut sender = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if sender.await_turn() {
            sender.send(link, frame, "names");
        }
    }
}

impl AnnouncedSender {
    /// False if a stop is requested.
    fn await_turn(&self) -> bool {
        self.stop.sleep(self.pace.due().saturating_sub(self.started.elapsed()))
    }

    fn ask(&mut self, request: ProbeRequest) {
        if !self.await_turn() {
            return;
        }
        let time = Time::now();
        let (link, frame, wanted) = match request {
            ProbeRequest::Address { key, link, question } => {
                self.table.announce(FrameMeta { segment: key.segment, time, frame: 0 }, question);
                (link, question.frame(), key.ip.to_string())
            }
            ProbeRequest::DhcpServers { link, from } => {
                let discover = compose::dhcp_discover(from, time.subsec_nanos());
                (link, discover, "DHCP servers".into())
            }
            ProbeRequest::Routers { link, from } => {
                (link, compose::router_solicitation(from), "IPv6 routers".into())
            }
        };
        self.send(link, &frame, &wanted);
    }

    /// Tells the user of the first failure in a row.
    fn send(&mut self, link: u32, frame: &[u8], wanted: &str) {
        let sent = self.sender.send(link, frame);
        self.pace.count(self.started.elapsed());
        if let (false, Err(error)) = (std::mem::replace(&mut self.has_failed, sent.is_err()), sent)
        {
            crate::os::note(format!("cannot ask for {wanted}: {error}"));
        }
    }
}
