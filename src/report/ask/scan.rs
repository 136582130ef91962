//! The hosts that have answered a scan.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::Names;
use super::free::Free;
use crate::model::{Cause, Event, Ip, Kind, Mac, PortFields, vendor};
use crate::probe::scan::Scope;
use crate::probe::{Range, Responses};
use crate::report::hosts::identity;
use crate::report::{self, Format, Page, Palette};
use crate::util::{HashMap, HashSet, text};

/// A MAC that answers for a run of this many IPv4 addresses gets one row of text for them.
const MANY_ADDRESSES: usize = 8;
/// Lost answers and other subnets leave gaps in a proxy's run.
const WIDEST_GAP: u128 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Remark {
    OwnAddress,
    Forged,
    Suspected,
    Proxy,
    Flux,
    Conflict,
    /// One MAC answers twice.
    ClonedMac,
    /// Several MACs answer, and the judge sees no fault.
    Shared,
}

#[derive(Serialize, FieldNamesAsSlice)]
pub struct Host {
    interface: String,
    pub ip: Ip,
    pub mac: Mac,
    vendor: Option<Cow<'static, str>>,
    pub name: Option<Arc<str>>,
    rtt_ms: Option<f64>,
    vlan: Option<u16>,
    pub remark: Option<Remark>,
    #[serde(flatten)]
    pub port: PortFields,
}

#[derive(Serialize)]
pub struct Report {
    pub hosts: Vec<Host>,
    pub events: Vec<Event>,
    pub complete: bool,
    #[serde(flatten)]
    pub free: Option<Free>,
    #[serde(skip)]
    pub covered: Vec<Range>,
    #[serde(skip)]
    pub place: String,
    #[serde(skip)]
    pub took: Duration,
}

impl Remark {
    /// What an event says of `mac` at one of the event's addresses.
    fn from_event(event: &Event, mac: Mac) -> Option<Self> {
        let is_named = event.mac == Some(mac);
        match (event.kind, event.cause) {
            (Kind::Spoofing, _) => is_named.then_some(Self::Forged),
            (Kind::SuspectedSpoofing, _) => is_named.then_some(Self::Suspected),
            (Kind::IpConflict, Some(Cause::Proxy)) if is_named => Some(Self::Proxy),
            (Kind::IpConflict, _) => Some(Self::Conflict),
            (Kind::ArpFlux, _) => Some(Self::Flux),
            _ => None,
        }
    }

    fn words(self) -> &'static str {
        match self {
            Self::OwnAddress => "CONFLICT with this host",
            Self::Forged => "FORGED",
            Self::Suspected => "suspected",
            Self::Proxy => "proxy",
            Self::Flux => "flux",
            Self::Conflict => "conflict",
            Self::ClonedMac => "answers twice",
            Self::Shared => "shared",
        }
    }
}

impl Host {
    /// Sorted by address and MAC.
    pub fn list(
        scope: &Scope<'_>,
        responses: &Responses,
        names: &Names,
        events: &[Event],
    ) -> Vec<Self> {
        let (&Scope { host, link, vlan, .. }, clones) = (scope, scope.clones(responses));
        let mut about = HashMap::<Ip, Vec<&Event>>::default();
        for event in events {
            event
                .ip
                .iter()
                .chain(&event.ips)
                .for_each(|ip| about.entry(*ip).or_default().push(event));
        }
        let is_proxy = |event: &&Event| event.cause == Some(Cause::Proxy);
        let proxies: HashSet<Mac> =
            events.iter().filter(is_proxy).filter_map(|it| it.mac).collect();
        let mut answers = Vec::from_iter(responses.answered());
        answers.sort_by_key(|(ip, answer)| (*ip, answer.mac));
        let mut hosts = Vec::new();
        for alike in answers.chunk_by(|a, b| a.0 == b.0) {
            hosts.extend(alike.iter().map(|&(ip, answer)| {
                let (mac, mut events) = (answer.mac, about.get(&ip).into_iter().flatten());
                let is_own_card = host.links.iter().any(|own| own.mac == Some(mac));
                let at_own_address = if is_own_card { Remark::Flux } else { Remark::OwnAddress };
                let remark = (scope.own.contains(&ip).then_some(at_own_address))
                    .or_else(|| events.find_map(|event| Remark::from_event(event, mac)))
                    .or(proxies.contains(&mac).then_some(Remark::Proxy))
                    .or(clones.contains(&(ip, mac)).then_some(Remark::ClonedMac))
                    .or((alike.len() > 1).then_some(Remark::Shared));
                Self {
                    interface: link.name.clone(),
                    ip,
                    mac,
                    vendor: vendor::of(mac),
                    name: names.get(&mac).cloned(),
                    rtt_ms: answer.round_trip.map(super::milliseconds),
                    vlan,
                    remark,
                    port: PortFields::default(),
                }
            }));
        }
        hosts
    }

    fn cells(&self) -> [String; 6] {
        [
            self.ip.to_string(),
            self.mac.to_string(),
            super::round_trip_cell(self.rtt_ms),
            text::shorten(&identity(self.mac, self.name.as_deref()), 30),
            self.port.label().unwrap_or_default(),
            self.remark.map_or("", Remark::words).into(),
        ]
    }

    /// An accusation, or a conflict with this host, is never folded away.
    fn may_fold(&self) -> bool {
        let stands_out = [Remark::OwnAddress, Remark::Forged, Remark::Suspected].map(Some);
        self.ip.v4().is_some() && !stands_out.contains(&self.remark)
    }
}

impl Report {
    pub fn print(&self, format: Format, palette: Palette, unfolded: bool) -> io::Result<()> {
        let mut out = report::stdout();
        if !self.complete {
            crate::os::note("the scan is incomplete, so hosts may be missing");
        }
        match format {
            Format::Text => self.write_text(Page::new(out, palette), unfolded),
            Format::Json => report::write_document(&mut out, self),
            Format::Csv => {
                super::note_incidents(&self.events);
                match &self.free {
                    Some(free) => free.write_csv(&mut out),
                    None => report::write_csv(&mut out, &self.hosts),
                }
            }
        }
    }

    fn write_text(&self, mut page: Page<impl Write>, unfolded: bool) -> io::Result<()> {
        let mut by_mac = HashMap::<Mac, Vec<&Host>>::default();
        let (foldable, mut single): (Vec<_>, Vec<_>) =
            self.hosts.iter().partition(|host| host.may_fold() && !unfolded);
        foldable.into_iter().for_each(|host| by_mac.entry(host.mac).or_default().push(host));
        let mut rows = Vec::new();
        for hosts in by_mac.values() {
            for run in hosts.chunk_by(|a, b| b.ip.bits() - a.ip.bits() <= WIDEST_GAP) {
                match run.len() >= MANY_ADDRESSES {
                    true => rows.push((run[0], folded(run))),
                    false => single.extend(run),
                }
            }
        }
        let hint = if rows.is_empty() { "" } else { " --all lists each address." };
        rows.extend(single.into_iter().map(|host| (host, host.cells())));
        rows.sort_by_key(|(first, _)| (first.ip, first.mac));
        if !self.hosts.is_empty() {
            let headers = ["Address", "MAC", "Time#", "Name, vendor", "Port", ""];
            page.wide_table(headers, rows.into_iter().map(|(_, cells)| cells))?;
            page.blank()?;
        }
        page.paragraph(0, &(self.summary() + hint))?;
        if self.hosts.iter().any(|host| host.remark == Some(Remark::ClonedMac)) {
            let advice = "A MAC that answers twice is most likely on two machines, such as cloned \
                          guests, and each loses packets. Give one of them another MAC.";
            page.paragraph(0, advice)?;
        }
        super::write_incidents(&mut page, &self.events)?;
        self.free.iter().try_for_each(|free| free.write_text(&mut page))?;
        page.finish()
    }

    fn summary(&self) -> String {
        let macs: HashSet<Mac> = self.hosts.iter().map(|host| host.mac).collect();
        let addresses = self.hosts.chunk_by(|a, b| a.ip == b.ip).count();
        let who = match macs.len() {
            0 => "nobody answered".into(),
            macs => {
                let addresses = text::count(addresses, "address");
                format!("{} answered for {addresses}", text::count(macs, "MAC"))
            }
        };
        let name = |range: &Range| match range.size() {
            u128::MAX => "all IPv6 nodes".into(),
            _ => range.to_string(),
        };
        let covered = text::list(self.covered.iter().map(name));
        format!("Asked {covered} on {} in {:.1} s: {who}.", self.place, self.took.as_secs_f64())
    }
}

/// One row for a run of one MAC's addresses.
fn folded(rows: &[&Host]) -> [String; 6] {
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    let [_, mac, _, who, port, _] = first.cells();
    let remark = rows.iter().find_map(|row| row.remark).map_or("proxy or aliases", Remark::words);
    let addresses = format!("{remark}: {}", text::count(rows.len(), "address"));
    [format!("{}-{}", first.ip, last.ip), mac, String::new(), who, port, addresses]
}
