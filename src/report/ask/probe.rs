//! Whether addresses are free, and who holds them.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::Names;
use crate::model::host::Link;
use crate::model::{Event, Ip, Mac, Segment, Severity, vendor};
use crate::probe::free::Evidence;
use crate::probe::{Range, Response, ResponseKind, State};
use crate::report::hosts::identity;
use crate::report::{self, Format, Page, Palette};
use crate::util::text;

#[derive(Serialize, FieldNamesAsSlice)]
struct Holder {
    mac: Mac,
    vendor: Option<Cow<'static, str>>,
    rtt_ms: Option<f64>,
    name: Option<Arc<str>>,
    manner: ResponseKind,
}

#[derive(Serialize, FieldNamesAsSlice)]
pub struct Address {
    interface: String,
    ip: Ip,
    pub state: State,
    answers: Vec<Holder>,
    vlan: Option<u16>,
    /// Why the state is unknown.
    reason: Option<String>,
    #[serde(skip)]
    #[field_names_as_slice(skip)]
    place: String,
}

#[derive(Default, Serialize)]
pub struct Report {
    pub addresses: Vec<Address>,
    pub events: Vec<Event>,
}

/// A row of CSV.
#[derive(Serialize)]
struct Row<'a> {
    #[serde(flatten)]
    address: &'a Address,
    #[serde(flatten)]
    holder: Option<&'a Holder>,
}

impl Address {
    pub fn new(
        link: &Link,
        vlan: Option<u16>,
        ip: Ip,
        evidence: &Evidence<'_>,
        names: &Names,
    ) -> Self {
        let (holders, (state, reason)) = (evidence.responses.holders(ip), evidence.state(ip));
        let holder = |&Response { mac, kind: manner, round_trip, .. }: &Response| Holder {
            mac,
            vendor: vendor::of(mac),
            rtt_ms: round_trip.map(super::milliseconds),
            name: names.get(&mac).cloned(),
            manner,
        };
        let answers = holders.iter().map(holder).collect();
        let (interface, place) = (link.name.clone(), Segment::name_on(&link.name, vlan));
        let reason = reason.map(|reason| super::free::reason(&reason, &link.name));
        Self { interface, ip, state, answers, vlan, reason, place }
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let holders = self.answers.iter().map(Some).chain(self.answers.is_empty().then_some(None));
        holders.map(|holder| Row { address: self, holder })
    }

    fn write_text(&self, page: &mut Page<impl Write>) -> io::Result<()> {
        let Self { ip, place, .. } = self;
        let headline = match self.state {
            State::Free => format!("{ip} is free on {place}: nobody answers."),
            State::Unknown => format!(
                "Nobody answers for {ip} on {place}, but it may be in use. {}",
                self.reason.as_deref().unwrap_or_default()
            ),
            State::InUse => format!("{ip} is in use on {place}:"),
            State::Conflict => {
                let words = format!("{ip} is in conflict on {place}:");
                page.palette.by_severity(Severity::Warning, words)
            }
        };
        page.paragraph(0, &headline)?;
        self.answers.iter().try_for_each(|holder| {
            let how = match holder.manner {
                ResponseKind::Answered => super::round_trip_cell(holder.rtt_ms),
                ResponseKind::Claimed => "uses it, but does not answer".into(),
                ResponseKind::Probed => "is probing for it too".into(),
                ResponseKind::ThisHost => "this host".into(),
            };
            let who = text::clean(&identity(holder.mac, holder.name.as_deref()));
            page.verbatim(format!("  {}  {how}  {who}", holder.mac).trim_end())
        })
    }
}

impl Report {
    pub fn print(&self, format: Format, palette: Palette) -> io::Result<()> {
        let mut out = report::stdout();
        match format {
            Format::Text => {
                let mut page = Page::new(out, palette);
                let is_one_run = |a: &Address, b: &Address| {
                    a.answers.is_empty()
                        && b.answers.is_empty()
                        && a.reason == b.reason
                        && a.place == b.place
                        && a.ip.bits().checked_add(1) == Some(b.ip.bits())
                };
                for run in self.addresses.chunk_by(is_one_run) {
                    match run {
                        [first, .., last] => {
                            let span = super::span(Range { first: first.ip, last: last.ip });
                            let place = &first.place;
                            page.paragraph(0, &match &first.reason {
                                None => format!("{span} are free on {place}: nobody answers."),
                                Some(reason) => format!("Nobody answers for {span} on {place}, but each may be in use. {reason}"),
                            })?
                        }
                        _ => run[0].write_text(&mut page)?,
                    }
                }
                super::write_incidents(&mut page, &self.events)?;
                page.finish()
            }
            Format::Json => report::write_document(&mut out, self),
            Format::Csv => {
                super::note_incidents(&self.events);
                let columns = report::Csv::of::<Address>().flatten::<Holder>("answers");
                columns.table(&mut out, self.addresses.iter().flat_map(Address::rows))
            }
        }
    }
}
