//! The report of `analyze`.

mod headline;
mod select;

use std::cmp::Reverse;
use std::io::{self, Write};
use std::sync::Arc;

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::case::Case;
use super::html::ReportPage;
use super::incident::{self, Incident};
use super::{Page, event, hosts};
use crate::detect::{Unanswered, View};
use crate::model::{
    BindingRow, Event, Ip, Mac, ProviderRows, Segment, Severity, Stamp, Suppressed, Time, spoken,
};
use crate::pipeline::Histogram;
use crate::util::text;
use headline::InVain;
pub use select::Selection;

const MOST_INCIDENTS: usize = 10;
const MOST_EVIDENCE: usize = 5;
const MOST_HOSTS: usize = 20;
const MOST_IN_RANKING: usize = 5;

#[derive(Serialize)]
pub struct Analysis {
    pub summary: Summary,
    #[serde(serialize_with = "hosts::serialize_bindings")]
    pub bindings: Vec<BindingRow>,
    pub events: Vec<Event>,
    pub askers: Vec<BusyHost>,
    pub unanswered: Vec<Unanswered>,
    #[serde(flatten)]
    pub providers: ProviderRows,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub case: Option<Case>,
    /// With `--host`: the requests of those hosts, and for them, that certainly got no answer.
    #[serde(skip)]
    pub in_vain: Option<InVain>,
}

#[derive(Serialize)]
pub struct Summary {
    pub frames: u64,
    pub arp: u64,
    pub nd: u64,
    /// Frames of Neighbor Discovery that `-4` left out.
    pub nd_left_out: u64,
    pub dhcp: u64,
    pub malformed: u64,
    pub unsupported: u64,
    pub complete: bool,
    pub first_time: Option<Stamp>,
    pub last_time: Option<Stamp>,
    pub view: View,
    /// Of all frames, where `first_time` and `last_time` are of ARP and Neighbor Discovery.
    #[serde(skip)]
    pub span: Option<(Time, Time)>,
    #[serde(rename = "files_overlap")]
    pub has_overlap: bool,
    pub files: Vec<FileStart>,
    /// The worst event that `--min-severity`, `--host` or `--vlan` left out.
    pub worst_hidden: Option<Severity>,
    pub settings: SettingsUsed,
}

#[derive(Serialize)]
pub struct SettingsUsed {
    pub file: Option<String>,
    /// Events of notice and above.
    pub ignored: Suppressed,
    pub allowed: usize,
}

impl SettingsUsed {
    fn words(&self) -> String {
        let mut words = self
            .file
            .as_ref()
            .map_or_else(String::new, |file| format!(" Settings are from {file}."));
        if let Some(worst) = self.ignored.worst {
            let events = text::count(self.ignored.events, "event");
            words += &format!(" Their `ignore` hides {events} (the worst: {worst}).");
        }
        if self.allowed > 0 {
            words += &format!(
                " Allowed devices cause {}, which count as info.",
                text::count(self.allowed, "event")
            );
        }
        words
    }
}

#[derive(Serialize)]
pub struct FileStart {
    pub name: String,
    pub first_frame: u64,
}

#[derive(Serialize, FieldNamesAsSlice)]
pub struct BusyHost {
    pub segment: Arc<Segment>,
    pub ip: Ip,
    pub mac: Mac,
    pub requests: u32,
}

impl BusyHost {
    /// Those who asked more than once, the busiest first.
    pub fn rank(bindings: &[BindingRow]) -> Vec<Self> {
        let busy = bindings.iter().filter(|row| row.requests > 1);
        let mut askers: Vec<_> = busy
            .map(|row| Self {
                segment: row.segment.clone(),
                ip: row.ip,
                mac: row.mac,
                requests: row.requests,
            })
            .collect();
        askers.sort_by_key(|asker| Reverse(asker.requests));
        askers
    }
}

impl Analysis {
    pub fn write_text(&self, mut page: Page<impl Write>, all: bool) -> io::Result<()> {
        let most = |usual| if all { usize::MAX } else { usual };
        let worst = self.events.iter().map(|event| event.severity).max().unwrap_or(Severity::Info);
        let incidents = incident::group(&self.events);
        page.paragraph(0, &page.palette.by_severity(worst, self.finding(&incidents)))?;
        page.blank()?;
        page.paragraph(0, &self.scope())?;
        write_incidents(&mut page, &incidents, all)?;
        super::providers::write(&mut page, &self.providers, most(MOST_IN_RANKING))?;
        self.write_hosts(&mut page, most(MOST_HOSTS))?;
        self.write_rankings(&mut page, most(MOST_IN_RANKING))?;
        page.finish()
    }

    pub fn write_html(&self, out: &mut impl Write, rate: &Histogram) -> io::Result<()> {
        ReportPage {
            finding: self.finding(&incident::group(&self.events)),
            scope: self.scope(),
            events: &self.events,
            bindings: &self.bindings,
            providers: &self.providers,
            rate,
            counted: "frame",
            full_form: "--format json",
        }
        .write(out)
    }

    /// What was read, and what could be seen in it.
    fn scope(&self) -> String {
        let summary = &self.summary;
        let source = match &summary.files[..] {
            [only] => only.name.clone(),
            files => text::count(files.len(), "file"),
        };
        let others = [(summary.nd, "Neighbor Discovery"), (summary.dhcp, "DHCP")];
        let others = others.into_iter().filter(|(count, _)| *count > 0);
        let kinds = std::iter::once((summary.arp, "of them ARP")).chain(others);
        let kinds =
            text::list(kinds.map(|(count, what)| format!("{} {what}", text::number(count))));
        let mut words = format!("{source}: {}, {kinds}", text::count(summary.frames, "frame"));
        if let Some((first, last)) = summary.span {
            words += &format!(", over {} from {}", spoken(first.apart(last)), first.local());
        }
        words.push('.');
        for (count, fate) in [
            (summary.malformed, "malformed"),
            (summary.unsupported, "that could not be looked into"),
        ] {
            if count > 0 {
                words += &format!(" Also {} {fate}.", text::number(count));
            }
        }
        if summary.nd_left_out > 0 {
            let frames = text::count(summary.nd_left_out, "frame");
            words +=
                &format!(" IPv6 is turned off, which leaves out {frames} of Neighbor Discovery.");
        }
        words += &summary.settings.words();
        if !summary.complete {
            words += " The capture was not read to a proper end.";
        }
        if summary.files.len() > 1 {
            words += " Frame numbers run on from file to file, as after mergecap -a.";
        }
        if summary.has_overlap {
            words += " The files overlap in time, so an event in the overlap may be told twice.";
        }
        if summary.arp + summary.nd > 0 {
            words += &format!(" {}", caveat(summary.view));
        }
        words
    }

    fn write_hosts(&self, page: &mut Page<impl Write>, most: usize) -> io::Result<()> {
        let (Some(first), Some(last)) = (self.bindings.first(), self.bindings.last()) else {
            return Ok(());
        };
        page.heading(&format!(
            "Hosts ({})",
            text::number(self.bindings.iter().filter(|row| row.is_current()).count() as u64)
        ))?;
        // In a list that is cut, the addresses that the events are about come first.
        let is_notable = |row: &&BindingRow| {
            self.events
                .iter()
                .take(MOST_HOSTS)
                .any(|event| event.severity > Severity::Info && event.ip == Some(row.ip))
        };
        let (notable, others) = (
            self.bindings.iter().filter(is_notable),
            self.bindings.iter().filter(|row| !is_notable(row)),
        );
        let mut shown: Vec<&BindingRow> = notable.chain(others).take(most).collect();
        shown.sort_by(|a, b| a.compare(b));
        hosts::write_by_segment(page, &shown, first.segment.name != last.segment.name)?;
        page.more(self.bindings.len(), most, "--all")
    }

    fn write_rankings(&self, page: &mut Page<impl Write>, most: usize) -> io::Result<()> {
        let has_several = self
            .bindings
            .first()
            .zip(self.bindings.last())
            .is_some_and(|(a, b)| a.segment.name != b.segment.name);
        let segment = |segment: &Segment| {
            if has_several { text::shorten_segment(&segment.name, 28) } else { String::new() }
        };
        if !self.askers.is_empty() {
            page.heading("Top askers")?;
            let rows = self.askers.iter().take(most).map(|asker| {
                [
                    asker.ip.to_string(),
                    asker.mac.to_string(),
                    text::number(asker.requests.into()),
                    segment(&asker.segment),
                ]
            });
            page.table(["Address", "MAC", "Requests#", "Segment"], rows)?;
            page.more(self.askers.len(), most, "--all")?;
        }
        let headings = [
            (true, "Asked for and not answered"),
            (false, "Asked for and not heard; an answer may not be visible here"),
        ];
        for (is_certain, heading) in headings {
            let unanswered: Vec<_> =
                self.unanswered.iter().filter(|absent| absent.certain == is_certain).collect();
            if unanswered.is_empty() {
                continue;
            }
            page.heading(heading)?;
            let rows = unanswered.iter().take(most).map(|absent| {
                [
                    absent.ip.to_string(),
                    text::number(absent.requests),
                    absent.last_asker.to_string(),
                    absent
                        .last_heard
                        .map(|heard| heard.time.local().to_string())
                        .unwrap_or_default(),
                    segment(&absent.segment),
                ]
            });
            page.table(["Address", "Requests#", "Last asked by", "Last heard", "Segment"], rows)?;
            page.more(unanswered.len(), most, "--all")?;
        }
        Ok(())
    }
}

/// Each incident by its lead or, with `all`, by every event.
fn write_incidents(
    page: &mut Page<impl Write>,
    incidents: &[Incident<'_>],
    all: bool,
) -> io::Result<()> {
    if incidents.is_empty() {
        return Ok(());
    }
    page.heading("Events")?;
    let shown: Vec<(&Event, Option<String>)> = match all {
        true => {
            incidents.iter().flat_map(|each| &each.events).map(|event| (*event, None)).collect()
        }
        false => {
            incidents.iter().take(MOST_INCIDENTS).map(|each| (each.lead, each.rest())).collect()
        }
    };
    let most_evidence = if all { usize::MAX } else { MOST_EVIDENCE };
    for (position, (current, rest)) in shown.iter().enumerate() {
        if position > 0 {
            page.blank()?;
        }
        let advice_follows =
            shown.get(position + 1).is_some_and(|(next, _)| next.advice == current.advice);
        event::write(page, current, most_evidence, !advice_follows, rest.clone())?;
    }
    page.more(incidents.len(), shown.len(), "--all")
}

fn caveat(view: View) -> &'static str {
    match view {
        View::BroadcastsOnly => {
            "Only broadcasts were seen, as on an ordinary switch port: poisoning aimed at \
                 other hosts would be invisible here. A mirror port shows it."
        }
        View::OneHost => {
            "Apart from broadcasts, only one host's ARP was seen, as on an ordinary switch \
                 port: poisoning aimed at other hosts would be invisible here. A mirror port shows it."
        }
        View::WifiMonitor => {
            "This is a Wi-Fi monitor's capture, which misses and damages frames: retransmissions \
             and damaged senders were left out, and a missing request or answer proves nothing."
        }
        View::ManyHosts => {
            "ARP between several hosts was seen, as on a mirror port. Poisoning aimed at hosts \
                 on switch ports that are not mirrored would still be invisible."
        }
    }
}
