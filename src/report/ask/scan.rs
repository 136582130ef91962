//! The hosts that have answered a scan.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::Names;
use super::free::Free;
use crate::model::{Cause, Event, Ip, Kind, Mac, PortFields, Segment, vendor};
use crate::pipeline::probing::Outcome;
use crate::probe::scan::Scope;
use crate::probe::{Range, plan};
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
    ip: Ip,
    mac: Mac,
    vendor: Option<Cow<'static, str>>,
    name: Option<Arc<str>>,
    rtt_ms: Option<f64>,
    vlan: Option<u16>,
    pub remark: Option<Remark>,
    #[serde(flatten)]
    port: PortFields,
    gateway: bool,
    this_host: bool,
}

#[derive(Serialize)]
pub struct Report {
    pub hosts: Vec<Host>,
    pub events: Vec<Event>,
    pub complete: bool,
    #[serde(flatten)]
    pub free: Option<Free>,
    /// Each place, with what was asked for there.
    #[serde(skip)]
    covered: Vec<(String, Vec<Range>)>,
    #[serde(skip)]
    took: Duration,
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
    /// Those that answered, and this host, sorted by address and MAC.
    pub fn list(
        scope: &Scope<'_>,
        Outcome { responses, ports, .. }: &Outcome,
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
        let segment = Segment { vlans: Vec::from_iter(vlan), ..Segment::named(&link.name) };
        let gateways = if vlan.is_none() { plan::gateways(host, link) } else { Vec::new() };
        let row = |ip, mac| Self {
            interface: link.name.clone(),
            ip,
            mac,
            vendor: vendor::of(mac),
            name: names.get(&mac).cloned(),
            rtt_ms: None,
            vlan,
            remark: None,
            port: ports.of(&segment, mac).as_deref().into(),
            gateway: gateways.contains(&ip)
                && responses.routers.get(&ip).is_none_or(|router| *router == mac),
            this_host: false,
        };
        // A VLAN's routers may have been asked, only to see that it is carried.
        let mut answers = Vec::from_iter(responses.answered().filter(|(ip, _)| scope.covers(*ip)));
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
                Self { rtt_ms: answer.round_trip.map(super::milliseconds), remark, ..row(ip, mac) }
            }));
        }
        let own = scope
            .own
            .iter()
            .filter(|ip| scope.covers(**ip))
            .filter_map(|ip| Some(row(*ip, link.mac?)));
        hosts.extend(own.map(|own| Self { this_host: true, ..own }));
        hosts.sort_by_key(|host| (host.ip, host.mac));
        hosts
    }

    fn place(&self) -> String {
        Segment::name_on(&self.interface, self.vlan)
    }

    fn cells(&self, palette: Palette) -> [String; 7] {
        let marks = [
            self.this_host.then_some("this host"),
            self.gateway.then_some("gateway"),
            self.remark.map(Remark::words),
        ];
        [
            self.place(),
            self.ip.to_string(),
            self.mac.to_string(),
            super::round_trip_cell(self.rtt_ms),
            palette.fit(&identity(self.mac, self.name.as_deref()), 30),
            self.port.label().unwrap_or_default(),
            Vec::from_iter(marks.into_iter().flatten()).join(", "),
        ]
    }

    /// An accusation, the gateway, or this host and its rival are never folded away.
    fn may_fold(&self) -> bool {
        let stands_out = [Remark::OwnAddress, Remark::Forged, Remark::Suspected].map(Some);
        self.ip.v4().is_some()
            && !self.gateway
            && !self.this_host
            && !stands_out.contains(&self.remark)
    }
}

impl Report {
    pub fn new(lists_free: bool) -> Self {
        let (hosts, events, covered, took) = Default::default();
        Self { hosts, events, complete: true, free: lists_free.then(Free::default), covered, took }
    }

    pub fn add(&mut self, scope: &Scope<'_>, hosts: Vec<Host>, events: Vec<Event>, took: Duration) {
        let ranges = scope.swept.iter().chain(scope.searched.iter().copied()).collect();
        self.covered.push((Segment::name_on(&scope.link.name, scope.vlan), ranges));
        self.hosts.extend(hosts);
        self.events.extend(events);
        self.took += took;
    }

    pub fn places(&self) -> usize {
        self.covered.len()
    }

    /// An address's name says nothing of a MAC that only shares it or stands in for it.
    pub fn name_from(&mut self, names: &HashMap<Ip, Arc<str>>) {
        for host in
            self.hosts.iter_mut().filter(|host| host.name.is_none() && host.remark.is_none())
        {
            host.name = names.get(&host.ip).cloned();
        }
    }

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
        let (mut rows, mut hint) = (Vec::new(), "");
        for hosts in self.hosts.chunk_by(|a, b| (&a.interface, a.vlan) == (&b.interface, b.vlan)) {
            let (lines, has_folded) = lines_of(hosts, unfolded, page.palette);
            rows.extend(lines);
            hint = if has_folded { " --all lists each address." } else { hint };
        }
        if self.places() == 1 {
            rows.iter_mut().for_each(|row| row[0].clear());
        }
        if !rows.is_empty() {
            let headers = ["Interface", "Address", "MAC", "Time#", "Name, vendor", "Port", ""];
            page.wide_table(headers, rows.into_iter())?;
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
        let others = || self.hosts.iter().filter(|host| !host.this_host);
        let macs = HashSet::from_iter(others().map(|host| host.mac));
        let addresses =
            HashSet::from_iter(others().map(|host| (&host.interface, host.vlan, host.ip))).len();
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
        let asked = |(place, ranges): &(String, Vec<Range>)| {
            format!("{} on {place}", text::list(ranges.iter().map(name)))
        };
        let covered = Vec::from_iter(self.covered.iter().map(asked)).join("; ");
        format!("Asked {covered} in {:.1} s: {who}.", self.took.as_secs_f64())
    }
}

/// The rows of one place, and whether any stands for a run of one MAC's addresses.
fn lines_of(hosts: &[Host], unfolded: bool, palette: Palette) -> (Vec<[String; 7]>, bool) {
    let mut by_mac = HashMap::<Mac, Vec<&Host>>::default();
    let (foldable, mut single): (Vec<_>, Vec<_>) =
        hosts.iter().partition(|host| host.may_fold() && !unfolded);
    foldable.into_iter().for_each(|host| by_mac.entry(host.mac).or_default().push(host));
    let mut rows = Vec::new();
    for hosts in by_mac.values() {
        for run in hosts.chunk_by(|a, b| b.ip.bits() - a.ip.bits() <= WIDEST_GAP) {
            match run.len() >= MANY_ADDRESSES {
                true => rows.push((run[0], folded(run, palette))),
                false => single.extend(run),
            }
        }
    }
    let has_folded = !rows.is_empty();
    rows.extend(single.into_iter().map(|host| (host, host.cells(palette))));
    rows.sort_by_key(|(first, _)| (first.ip, first.mac));
    (rows.into_iter().map(|(_, cells)| cells).collect(), has_folded)
}

fn folded(rows: &[&Host], palette: Palette) -> [String; 7] {
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    let [place, _, mac, _, who, port, _] = first.cells(palette);
    let remark = rows.iter().find_map(|row| row.remark).map_or("proxy or aliases", Remark::words);
    let addresses = format!("{remark}: {}", text::count(rows.len(), "address"));
    [place, format!("{}-{}", first.ip, last.ip), mac, String::new(), who, port, addresses]
}
