//! The digest of a period, as text, JSON, CSV and a page.

use std::io::{self, Write};

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::devices::{self, Row};
use super::hosts::identity;
use super::incident::{self, Incident};
use super::{Page, Palette, ReportFormat, event, html};
use crate::devices::changes::{Changes, Moved};
use crate::model::{
    Device, Event, Ip, Kind, Mac, Period, Precision, Severity, Stamp, Time, spoken,
};
use crate::util::text;

/// Of each list, in text.
const MOST_LISTED: usize = 30;
const MOST_IN_FULL: usize = 5;

pub struct Digest {
    pub period: Period,
    pub changes: Changes,
    pub events: Vec<Event>,
    pub gaps: Vec<Period>,
}

/// A list of devices as people get it.
pub struct DeviceList {
    pub title: &'static str,
    pub headers: [&'static str; 4],
    pub rows: Vec<[String; 4]>,
}

#[derive(Serialize)]
struct Document<'a> {
    since: Stamp,
    until: Stamp,
    new: Vec<Row<'a>>,
    gone: Vec<Row<'a>>,
    moved: Vec<MovedRow<'a>>,
    events: &'a [Event],
    gaps: Vec<Gap>,
}

#[derive(Serialize)]
struct MovedRow<'a> {
    #[serde(flatten)]
    device: Row<'a>,
    previous_addresses: &'a [Ip],
}

#[derive(Serialize)]
struct Gap {
    from: Stamp,
    to: Stamp,
}

#[derive(Default, Serialize, FieldNamesAsSlice)]
struct CsvRow<'a> {
    change: &'static str,
    time: Option<Stamp>,
    last_time: Option<Stamp>,
    mac: Option<Mac>,
    name: Option<&'a str>,
    vendor: Option<std::borrow::Cow<'static, str>>,
    addresses: Vec<Ip>,
    previous_addresses: &'a [Ip],
    segments: Vec<&'a str>,
    kind: Option<Kind>,
    severity: Option<Severity>,
    message: Option<&'a str>,
}

fn stamp(time: Time) -> Stamp {
    time.stamp(Precision::MICROS)
}

impl Digest {
    pub fn print(&self, format: ReportFormat, palette: Palette) -> io::Result<()> {
        let mut out = super::stdout();
        match format {
            ReportFormat::Text => self.write_text(Page::new(out, palette)),
            ReportFormat::Json => super::write_document(&mut out, self.document()),
            ReportFormat::Csv => super::Csv::of::<CsvRow<'_>>().table(&mut out, self.csv_rows()),
            ReportFormat::Html => html::write_digest(&mut out, self),
        }
    }

    pub fn has_no_news(&self) -> bool {
        let Changes { new, gone, moved } = &self.changes;
        new.is_empty() && gone.is_empty() && moved.is_empty() && self.events.is_empty()
    }

    pub fn incidents(&self) -> Vec<Incident<'_>> {
        incident::group(&self.events)
    }

    /// `2 new devices, 1 gone and 1 incident.`
    pub fn headline(&self) -> String {
        let Changes { new, gone, moved } = &self.changes;
        let devices = |list: usize, how: &str| format!("{} {how}", text::count(list, "device"));
        let incidents = self.incidents();
        let alarms =
            incidents.iter().filter(|each| each.lead.severity >= Severity::Warning).count();
        let parts = [
            (alarms, text::count(alarms, "alarm")),
            (new.len(), text::count(new.len(), "new device")),
            (gone.len(), devices(gone.len(), "gone")),
            (moved.len(), devices(moved.len(), "at another address")),
            (incidents.len() - alarms, text::count(incidents.len() - alarms, "notice")),
        ];
        let changes =
            text::list(parts.into_iter().filter(|(count, _)| *count > 0).map(|(_, words)| words));
        match (changes.is_empty(), &self.gaps[..]) {
            (false, _) => changes + ".",
            (true, []) => "Nothing has changed.".into(),
            (true, [gap]) if *gap == self.period => {
                "No monitor ran, so nothing is known of this period.".into()
            }
            (true, _) => "Nothing changed while a monitor ran.".into(),
        }
    }

    pub fn scope(&self) -> String {
        format!("From {} to {}.", self.period.first.local(), self.period.last.local())
    }

    pub fn device_lists(&self) -> [DeviceList; 3] {
        let row = |addresses: String, device: &Device, last: String| {
            let remarks = devices::remarks(device).map(|remark| format!("; {remark}"));
            let who = identity(device.mac(), device.name.as_deref()) + &String::from_iter(remarks);
            [addresses, device.mac().to_string(), last, who]
        };
        let timed = |device: &Device, time: Option<Time>| {
            let address = device.addresses.first().map(Ip::to_string).unwrap_or_default();
            row(
                address,
                device,
                time.map(|time| time.local().seen_from(self.period.last)).unwrap_or_default(),
            )
        };
        let Changes { new, gone, moved } = &self.changes;
        let list = |title, third, rows| DeviceList {
            title,
            headers: ["Address", "MAC", third, "Name, vendor"],
            rows,
        };
        [
            list(
                "New devices",
                "First heard",
                new.iter().map(|device| timed(device, device.first_seen)).collect(),
            ),
            list(
                "Gone",
                "Last heard",
                gone.iter().map(|device| timed(device, device.last_seen)).collect(),
            ),
            list(
                "At another address",
                "Was at",
                moved
                    .iter()
                    .map(|Moved { device, from, to }| row(text::list(to), device, text::list(from)))
                    .collect(),
            ),
        ]
    }

    pub fn gap_lines(&self) -> impl Iterator<Item = String> {
        self.gaps.iter().map(|Period { first, last }| {
            format!("{} to {} ({})", first.local(), last.local(), spoken(first.apart(*last)))
        })
    }

    fn write_text(&self, mut page: Page<impl Write>) -> io::Result<()> {
        page.paragraph(0, &page.palette.bold(self.headline()))?;
        page.paragraph(0, &self.scope())?;
        let incidents = self.incidents();
        if !incidents.is_empty() {
            page.heading("Incidents")?;
        }
        for (place, incident) in incidents.iter().enumerate().take(MOST_LISTED) {
            let lead = incident.lead;
            if lead.severity >= Severity::Warning && place < MOST_IN_FULL {
                event::write(&mut page, lead, 0, true, incident.rest())?;
            } else {
                let time = lead.time.time.local().seen_from(self.period.last);
                page.hanging(
                    2,
                    "- ",
                    &format!("{time}, {}: {}", lead.severity, incident.headline()),
                )?;
            }
        }
        page.more(incidents.len(), MOST_LISTED, "--format json")?;
        for DeviceList { title, headers, rows } in
            self.device_lists().into_iter().filter(|list| !list.rows.is_empty())
        {
            page.heading(title)?;
            page.wide_table(headers, rows.iter().take(MOST_LISTED).cloned())?;
            page.more(rows.len(), MOST_LISTED, "--format json")?;
        }
        if !self.gaps.is_empty() {
            page.heading("No monitor ran")?;
        }
        self.gap_lines().take(MOST_LISTED).try_for_each(|line| page.paragraph(2, &line))?;
        page.more(self.gaps.len(), MOST_LISTED, "--format json")?;
        page.finish()
    }

    fn document(&self) -> Document<'_> {
        let Changes { new, gone, moved } = &self.changes;
        Document {
            since: stamp(self.period.first),
            until: stamp(self.period.last),
            new: new.iter().map(Row::from).collect(),
            gone: gone.iter().map(Row::from).collect(),
            moved: moved
                .iter()
                .map(|moved| MovedRow {
                    device: Row::from(&moved.device),
                    previous_addresses: &moved.from,
                })
                .collect(),
            events: &self.events,
            gaps: self
                .gaps
                .iter()
                .map(|gap| Gap { from: stamp(gap.first), to: stamp(gap.last) })
                .collect(),
        }
    }

    fn csv_rows(&self) -> impl Iterator<Item = CsvRow<'_>> {
        let Changes { new, gone, moved } = &self.changes;
        let new = new.iter().map(|device| CsvRow::of_device("new", device));
        let gone = gone.iter().map(|device| CsvRow::of_device("gone", device));
        let moved = moved.iter().map(|moved| CsvRow {
            previous_addresses: &moved.from,
            ..CsvRow::of_device("moved", &moved.device)
        });
        let gaps = self.gaps.iter().map(|gap| CsvRow {
            change: "gap",
            time: Some(stamp(gap.first)),
            last_time: Some(stamp(gap.last)),
            ..CsvRow::default()
        });
        new.chain(gone).chain(moved).chain(self.events.iter().map(CsvRow::of_event)).chain(gaps)
    }
}

impl<'a> CsvRow<'a> {
    fn of_device(change: &'static str, device: &'a Device) -> Self {
        Self {
            change,
            time: device.first_seen.map(stamp),
            last_time: device.last_seen.map(stamp),
            mac: Some(device.mac()),
            name: device.name.as_deref(),
            vendor: crate::model::vendor::of(device.mac()),
            addresses: device.addresses.clone(),
            segments: device.segments.iter().map(|segment| segment.name.as_str()).collect(),
            ..Self::default()
        }
    }

    fn of_event(event: &'a Event) -> Self {
        Self {
            change: "event",
            time: Some(event.time),
            last_time: Some(event.last_time),
            mac: event.mac,
            name: event.name.as_deref(),
            addresses: Vec::from_iter(event.ip),
            segments: vec![event.segment_name()],
            kind: Some(event.kind),
            severity: Some(event.severity),
            message: Some(&event.message),
            ..Self::default()
        }
    }
}
