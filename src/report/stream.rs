//! The lines of `monitor` and `neighbors --every`.

use std::path::Path;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::audit::Advisory;
use super::{Csv, Format, Palette, SCHEMA, event, write_json_line};
use crate::model::{Ended, Entry, Event, Kind, Severity, Time};
use crate::util::text;

/// Released logs have `ended` where a table of events has `macs`, so the two change places.
static COLUMNS: LazyLock<Csv> =
    LazyLock::new(|| Csv::of::<Event>().after(&["type", "status"]).swap("macs", "ended"));

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Line<'a> {
    Start { schema: u32, interfaces: &'a [String], settings: Option<String> },
    Advisory(&'a Advisory),
    Event(EventLine<'a>),
    Summary(&'a Totals),
}

#[derive(Clone, Copy, Serialize)]
pub struct EventLine<'a> {
    status: Phase,
    #[serde(flatten)]
    event: &'a Event,
    replaces: &'a [u64],
    /// The alert could not be delivered when it was raised.
    late: bool,
    /// The time that a line of text starts with.
    #[serde(skip)]
    time: Time,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Phase {
    Open,
    Closed,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub frames: u64,
    pub arp: u64,
    #[serde(default)]
    pub nd: u64,
    pub malformed: u64,
    pub unsupported: u64,
    pub bindings: u64,
    pub events: u64,
    pub worst: Option<Severity>,
    /// Events of notice and above that the settings' `ignore` has hidden.
    #[serde(default)]
    pub ignored: u64,
    pub dropped_kernel: u64,
    pub dropped_queue: u64,
}

impl<'a> Line<'a> {
    pub fn start(interfaces: &'a [String], settings: Option<&Path>) -> Self {
        Self::Start { schema: SCHEMA, interfaces, settings: settings.map(text::path) }
    }

    /// What goes to standard output for this line. In CSV the start is the header, and there is no summary.
    pub fn render(&self, format: Format, palette: Palette) -> Vec<u8> {
        let mut bytes = Vec::new();
        // Writing to memory cannot fail.
        let _ = match (format, self) {
            (Format::Json, _) => write_json_line(&mut bytes, self),
            (Format::Csv, Self::Start { .. }) => COLUMNS.header(&mut bytes),
            (Format::Csv, Self::Summary(_)) => Ok(()),
            (Format::Csv, _) => COLUMNS.row(&mut bytes, self),
            (Format::Text, _) => return (self.text(palette) + "\n").into_bytes(),
        };
        bytes
    }

    fn text(&self, palette: Palette) -> String {
        let lead = |time: Time, severity: Severity| {
            format!(
                "{} {}",
                time.local().rfc3339(),
                palette.by_severity(severity, format!("{severity:8}"))
            )
        };
        match self {
            Self::Start { interfaces, .. } => format!("Watching {}.", text::list(*interfaces)),
            Self::Advisory(advisory) => format!(
                "{} {}: {} Run `arpscope audit` for more.",
                lead(Time::now(), advisory.severity),
                advisory.id,
                advisory.message
            ),
            Self::Event(line) => {
                format!("{} {}", lead(line.time, line.event.severity), line.sentence())
            }
            Self::Summary(totals) => totals.sentence(),
        }
    }
}

impl<'a> EventLine<'a> {
    pub fn new(entry: &'a Entry) -> Self {
        let (event, replaces) = (&entry.event, &entry.replaces);
        let status = if event.ended.is_some() { Phase::Closed } else { Phase::Open };
        Self { status, event, replaces, late: false, time: event.last_time.time }
    }

    /// A live event closes long after its last frame, and a log must stay in the order of time.
    pub fn written_at(self, now: Time) -> Self {
        Self { time: if self.event.ended.is_some() { now } else { self.time }, ..self }
    }

    pub fn late(self, late: bool) -> Self {
        Self { late, ..self }
    }

    pub fn event(&self) -> &'a Event {
        self.event
    }

    /// The line without its time and severity.
    pub fn sentence(&self) -> String {
        let (event, place) = (self.event, self.event.segment_name());
        let (kind, title) = (event.kind, event::title(event));
        let extent = if event.count <= 1 { "once".into() } else { event::extent(event) };
        let sentence = match event.ended {
            None => format!("{kind} on {place}: {}", event.message),
            Some(_) if kind == Kind::DeviceMissing => {
                format!("{kind} on {place} is over: {}", event.message)
            }
            Some(Ended::Over) => format!("{title} on {place} is over. It was seen {extent}."),
            Some(Ended::Withdrawn) => {
                format!("{title} on {place} is withdrawn: later frames gave another explanation.")
            }
            Some(Ended::MonitorStopped) => format!(
                "{title} on {place} still went on when the monitor stopped. It was seen {extent}."
            ),
        };
        if self.late {
            format!("(late, from {}) {sentence}", event.last_time.time.local())
        } else {
            sentence
        }
    }
}

impl Totals {
    pub fn count(&mut self, entry: &Entry) {
        self.events = self.events.max(entry.event.id);
        self.worst = self.worst.max(Some(entry.event.severity).filter(|_| !entry.event.allowed));
    }

    pub fn sentence(&self) -> String {
        let worst = self.worst.map(|worst| format!(" (the worst: {worst})")).unwrap_or_default();
        let nd = if self.nd > 0 {
            format!(" and {} of ND", text::number(self.nd))
        } else {
            String::new()
        };
        let ignored = match self.ignored {
            0 => String::new(),
            ignored => format!(" and {} ignored", text::number(ignored)),
        };
        format!(
            "{}{nd}, {}, {}{worst}{ignored}; {} dropped by the kernel, {} by the queue.",
            text::count(self.arp, "ARP frame"),
            text::count(self.bindings, "address") + " in the table",
            text::count(self.events, "event"),
            text::number(self.dropped_kernel),
            text::number(self.dropped_queue),
        )
    }
}
