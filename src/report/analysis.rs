//! The report of `analyze`.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::sync::Arc;

use serde::Serialize;

use super::{Page, event, hosts};
use crate::detect::{Unanswered, View};
use crate::model::{
    BindingRow, Event, Ip, Kind, Mac, Segment, Severity, Stamp, spoken, text, vendor,
};

const MOST_EVENTS: usize = 10;
const MOST_EVIDENCE: usize = 5;
const MOST_HOSTS: usize = 20;
const MOST_IN_RANKING: usize = 5;

#[derive(Serialize)]
pub struct Analysis {
    pub summary: Summary,
    pub bindings: Vec<BindingRow>,
    pub events: Vec<Event>,
    pub askers: Vec<Asker>,
    pub unanswered: Vec<Unanswered>,
}

#[derive(Serialize)]
pub struct Summary {
    pub frames: u64,
    pub arp: u64,
    pub malformed: u64,
    pub unsupported: u64,
    pub complete: bool,
    pub first_time: Option<Stamp>,
    pub last_time: Option<Stamp>,
    pub view: View,
    pub files: Vec<FileStart>,
    /// The worst event that `--min-severity`, `--host` or `--vlan` left out.
    #[serde(skip)]
    pub worst_hidden: Option<Severity>,
}

#[derive(Serialize)]
pub struct FileStart {
    pub name: String,
    pub first_frame: u64,
}

#[derive(Serialize)]
pub struct Asker {
    pub segment: Arc<Segment>,
    pub ip: Ip,
    pub mac: Mac,
    pub requests: u32,
}

impl Asker {
    pub const COLUMNS: &[&str] = &["segment", "ip", "mac", "requests"];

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
    pub const UNANSWERED_COLUMNS: &[&str] = &["segment", "ip", "requests", "last_asker"];

    pub fn write_text(&self, mut page: Page<impl Write>, all: bool) -> io::Result<()> {
        let most = |usual| if all { usize::MAX } else { usual };
        let worst = self.events.iter().map(|event| event.severity).max().unwrap_or(Severity::Info);
        page.paragraph(0, &page.palette.by_severity(worst, self.finding()))?;
        page.blank()?;
        page.paragraph(0, &self.scope())?;
        self.write_events(&mut page, most(MOST_EVENTS), most(MOST_EVIDENCE))?;
        self.write_hosts(&mut page, most(MOST_HOSTS))?;
        self.write_rankings(&mut page, most(MOST_IN_RANKING))?;
        page.finish()
    }

    /// The result in a sentence.
    fn finding(&self) -> String {
        let Summary { arp, malformed, unsupported, frames, worst_hidden, .. } = self.summary;
        let worst = self.events.iter().min_by_key(|event| (Reverse(event.severity), event.kind));
        match worst.filter(|event| event.severity >= Severity::Warning) {
            Some(worst) => self.alarm(worst),
            None if worst_hidden >= Some(Severity::Warning) => {
                "Nothing wrong in what was selected, but the capture has warnings outside the selection.".into()
            }
            None if arp + malformed == 0 && unsupported > 0 => {
                format!("No ARP was found, but {} of {} could not be looked into.", text::number(unsupported), text::count(frames, "frame"))
            }
            None if arp + malformed == 0 => "There is no ARP in this capture.".into(),
            None => match self.events.iter().filter(|event| event.severity == Severity::Notice).count() {
                0 => "No sign of an attack or a fault.".into(),
                notices => format!("No sign of an attack or a fault; {} to know of.", text::count(notices, "notice")),
            },
        }
    }

    fn alarm(&self, worst: &Event) -> String {
        let who = worst.mac.map_or_else(String::new, |mac| vendor::label(mac, None));
        let is_alike = |event: &&Event| {
            event.kind == worst.kind && (event.mac == worst.mac || event.kind == Kind::IpConflict)
        };
        let mut addresses: Vec<_> =
            self.events.iter().filter(is_alike).filter_map(|event| event.ip).collect();
        addresses.sort();
        addresses.dedup();
        let addresses = text::list(addresses);
        let sentence = match worst.kind {
            Kind::Spoofing => format!("ARP poisoning: {who} forges {addresses}."),
            Kind::IpConflict => {
                format!("Address conflict: more than one machine uses {addresses}.")
            }
            Kind::ArpFlux => format!(
                "ARP flux: one host answers for {} from several cards.",
                text::list(&worst.ips)
            ),
            Kind::Scan => format!("A scan: {who} sweeps the network."),
            Kind::Storm => format!("An ARP storm on {}.", worst.segment_name()),
            _ => worst.message.clone(),
        };
        match self
            .events
            .iter()
            .filter(|event| event.severity >= Severity::Warning && !is_alike(event))
            .count()
        {
            0 => sentence,
            others => format!("{sentence} See below for {}.", text::count(others, "more alarm")),
        }
    }

    /// What was read, and what could be seen in it.
    fn scope(&self) -> String {
        let summary = &self.summary;
        let source = match &summary.files[..] {
            [only] => only.name.clone(),
            files => text::count(files.len(), "file"),
        };
        let mut words = format!(
            "{source}: {}, {} of them ARP",
            text::count(summary.frames, "frame"),
            text::number(summary.arp)
        );
        if let (Some(first), Some(last)) = (summary.first_time, summary.last_time) {
            words += &format!(
                ", over {} from {} UTC",
                spoken(first.time.apart(last.time)),
                first.time.date_and_clock()
            );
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
        if !summary.complete {
            words += " The capture was not read to a proper end.";
        }
        if summary.files.len() > 1 {
            words += " Frame numbers run on from file to file, as after mergecap -a.";
        }
        if summary.arp > 0 {
            words += &format!(" {}", summary.view.caveat());
        }
        words
    }

    fn write_events(
        &self,
        page: &mut Page<impl Write>,
        most: usize,
        most_evidence: usize,
    ) -> io::Result<()> {
        if self.events.is_empty() {
            return Ok(());
        }
        page.heading("Events")?;
        let mut events: Vec<&Event> = self.events.iter().collect();
        events.sort_by_key(|event| Reverse(event.severity));
        let shown = &events[..events.len().min(most)];
        for (position, current) in shown.iter().enumerate() {
            if position > 0 {
                page.blank()?;
            }
            let advice_follows =
                shown.get(position + 1).is_some_and(|next| next.advice == current.advice);
            event::write(page, current, most_evidence, !advice_follows)?;
        }
        page.more(events.len(), most, "--all")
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
        shown.sort_by_key(|row| row.sort_key());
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
            if has_several { text::shorten(&segment.name, 28) } else { String::new() }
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
        if !self.unanswered.is_empty() {
            page.heading("Asked for and never answered")?;
            let rows = self.unanswered.iter().take(most).map(|absent| {
                [
                    absent.ip.to_string(),
                    text::number(absent.requests),
                    absent.last_asker.to_string(),
                    segment(&absent.segment),
                ]
            });
            page.table(["Address", "Requests#", "Last asked by", "Segment"], rows)?;
            page.more(self.unanswered.len(), most, "--all")?;
        }
        Ok(())
    }
}
