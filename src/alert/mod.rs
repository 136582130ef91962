//! Telling the outside world: syslog, a program, a webhook, and Prometheus.

mod alerted;
mod backlog;
mod channel;
mod exec;
mod filter;
mod inherited;
mod metrics;
mod news;
mod outlet;
mod program;
mod stored;
mod subscription;
mod syslog;
mod trial;
mod webhook;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::model::{Entry, Kind, SpanChange, Stamp, Time};
use crate::pipeline::KernelReading;
use crate::report::stream::EventLine;
use crate::util::{HashMap, text};
use channel::{Channel, Deadline};
pub use filter::AlertFilter;
use inherited::{Closed, Inherited};
pub use metrics::{Counters, parse_listen_address, serve};
use news::OpenAlerts;
use outlet::{Outlet, Queue};
pub use stored::Stored;
use subscription::Ends;
#[cfg(any(fuzzing, test))]
pub use webhook::fuzzing;
pub use webhook::{Placed, WebhookFormat, Webhooks};

/// It holds webhooks' URLs. Every variable whose name starts so may hold a secret.
pub const WEBHOOK_VARIABLE: &str = "ARPSCOPE_WEBHOOK";

/// While nothing is known yet, every host is new, and that is no news.
const LEARNING: Duration = Duration::from_mins(5);

/// In the history, the open alerts stand where a receiver's would.
const OPEN_ALERTS: &str = "open";

/// The receivers that the user has named.
pub struct Receivers<'a> {
    pub syslog: Option<&'a Path>,
    pub exec: Option<&'a Path>,
    pub webhooks: &'a Webhooks,
    pub programs_get_ends: bool,
}

/// The receivers, checked but not yet running.
pub struct Channels(Vec<Box<dyn Channel>>);

impl Channels {
    pub fn new(receivers: &Receivers<'_>) -> Result<Self> {
        let mut channels: Vec<Box<dyn Channel>> = Vec::new();
        let ends = if receivers.programs_get_ends { Ends::OfEvents } else { Ends::None };
        if let Some(socket) = receivers.syslog {
            channels.push(Box::new(syslog::Syslog::new(socket)));
        }
        if let Some(program) = receivers.exec {
            channels.push(Box::new(exec::Exec::new(program, ends)?));
        }
        let webhooks = receivers.webhooks.targets()?;
        for (target, number) in webhooks.iter().zip(1..) {
            let number = (webhooks.len() > 1).then_some(number);
            channels.push(Box::new(webhook::Webhook::new(target, number, ends)?));
        }
        Ok(Self(channels))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What can be known only once the process is the user that it will stay.
    pub fn check(&self) -> Result<()> {
        self.0.iter().try_for_each(|channel| channel.check())
    }

    /// Sends a test alert to one receiver after another.
    pub fn try_each(self, sensor: Option<String>) -> impl Iterator<Item = Trial> {
        let mut entry = trial::entry(Stamp::now());
        entry.event.sensor = sensor;
        self.0.into_iter().map(move |mut channel| Trial {
            receiver: channel.title(),
            result: channel.check().and_then(|()| {
                channel
                    .deliver(EventLine::new(&entry), &Deadline::default())
                    .map_err(|failure| failure.error)
            }),
        })
    }
}

/// How a test alert fared.
pub struct Trial {
    pub receiver: String,
    pub result: Result<()>,
}

pub struct Alerts {
    outlets: Vec<Outlet>,
    filter: AlertFilter,
    open: OpenAlerts,
    inherited: Inherited,
    started: Instant,
    /// On a first start: when the first host was heard.
    learning_since: Option<Option<Time>>,
}

impl Alerts {
    pub fn start(
        channels: Channels,
        filter: AlertFilter,
        is_first_start: bool,
        mut stored: Option<Stored>,
        counters: &Counters,
    ) -> std::io::Result<Self> {
        let run = Time::now();
        let tells_ends = channels.0.iter().any(|channel| channel.subscription().ends != Ends::None);
        let (rows, open) = stored.as_mut().map(|stored| stored.take(OPEN_ALERTS.into())).unzip();
        let (mut outlets, mut namesakes) = (Vec::new(), HashMap::<String, u32>::default());
        for channel in channels.0 {
            // Webhooks that differ only in their secrets are told apart by their order.
            let identity = match namesakes
                .entry(channel.identity())
                .and_modify(|count| *count += 1)
                .or_insert(1)
            {
                1 => channel.identity(),
                number => format!("{} number {number}", channel.identity()),
            };
            let left = stored.as_mut().map(|stored| stored.take(identity));
            outlets.push(Outlet::start(channel, run, left, &counters.health)?);
        }
        stored.into_iter().for_each(|stored| stored.expire_the_rest(run));
        counters.count_alerts_of(outlets.iter().map(Outlet::queue));
        let mut alerts = Self {
            outlets,
            filter,
            open: OpenAlerts::new(run, rows, tells_ends),
            inherited: Inherited::new(open.unwrap_or_default()),
            started: Instant::now(),
            learning_since: is_first_start.then_some(None),
        };
        alerts.settle(Inherited::trim);
        Ok(alerts)
    }

    /// Whether `tick` has anything to do.
    pub fn awaits_time(&self) -> bool {
        !self.inherited.is_empty()
    }

    pub fn tick(&mut self, now: Instant) {
        let quiet = now - self.started;
        self.settle(|inherited| inherited.advance(quiet));
    }

    /// A device that an earlier run missed may be back.
    pub fn hear(&mut self, span: &SpanChange) {
        if let SpanChange::Seen(binding) = span
            && binding.last_seen >= self.open.run
        {
            self.settle(|inherited| inherited.hear(binding));
        }
    }

    pub fn take_reading(&mut self, reading: &KernelReading) {
        self.settle(|inherited| inherited.take_reading(reading));
    }

    fn settle(&mut self, how: impl FnOnce(&mut Inherited) -> Vec<Closed>) {
        for Closed { key, end } in how(&mut self.inherited) {
            if let Some(end) = end {
                self.outlets.iter_mut().for_each(|outlet| outlet.offer(&end));
            }
            self.open.forget(&key);
        }
    }

    /// Returns whether the entry is an alert.
    pub fn offer(&mut self, entry: &Entry) -> bool {
        let event = &entry.event;
        let is_learning = |since: &mut Option<Time>| {
            since.get_or_insert(event.time.time).within(LEARNING, event.time.time)
        };
        let is_expected =
            event.kind == Kind::NewHost && self.learning_since.as_mut().is_some_and(is_learning);
        let passes = self.filter.passes(event) && !is_expected;
        for news in self.open.follow(entry, passes) {
            self.outlets.iter_mut().for_each(|outlet| outlet.offer(&news));
        }
        if entry.is_opening() {
            self.settle(|inherited| inherited.continue_as(event));
        }
        passes && entry.is_news()
    }

    pub fn finish(self, deadline: Instant) -> Undelivered {
        self.outlets.iter().for_each(|outlet| outlet.close(deadline));
        Undelivered(self.outlets.into_iter().map(|outlet| outlet.wait(deadline)).collect())
    }
}

/// What still waits when the monitor ends.
pub struct Undelivered(Vec<Arc<Queue>>);

impl Undelivered {
    pub fn conclude(self, is_history_whole: bool) -> Result<()> {
        let given_up: u64 = self.0.iter().map(|queue| queue.conclude(is_history_whole)).sum();
        ensure!(
            given_up == 0,
            "{} could not be delivered; a live monitor with --db keeps alerts for its next start",
            text::count(given_up, "alert")
        );
        Ok(())
    }
}
