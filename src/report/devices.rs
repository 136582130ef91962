//! The inventory as text, JSON and CSV.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::{Palette, hosts};
use crate::model::{
    Device, Ip, Mac, PortFields, Precision, Presence, Segment, Severity, SightingSource, Stamp,
    Time, vendor,
};
use crate::util::text;

const WIDTH: usize = 80;
const MAC_WIDTH: usize = 17;
/// Text shows this many of a device's addresses and MACs.
const MOST_LINES: usize = 4;

#[derive(Serialize, FieldNamesAsSlice)]
pub(super) struct Row<'a> {
    mac: Mac,
    name: Option<&'a str>,
    vendor: Option<Cow<'static, str>>,
    known: bool,
    addresses: &'a [Ip],
    segments: &'a [Arc<Segment>],
    first_seen: Option<Stamp>,
    last_seen: Option<Stamp>,
    state: Presence,
    macs: &'a [Mac],
    randomised: bool,
    source: SightingSource,
    unanswered: u64,
    rate: u32,
    #[serde(flatten)]
    port: PortFields,
    probably: Option<Mac>,
    this_host: bool,
    #[field_names_as_slice(skip)]
    addresses_by_segment: BTreeMap<&'a str, &'a [Ip]>,
}

impl<'a> From<&'a Device> for Row<'a> {
    fn from(device: &'a Device) -> Self {
        let finest = device.segments.iter().map(|segment| segment.precision).max();
        let stamp = |time: Time| time.stamp(finest.unwrap_or(Precision::MICROS));
        let vendor = vendor::of(device.mac());
        Self {
            mac: device.mac(),
            name: device.name.as_deref(),
            randomised: vendor.as_deref() == Some("randomised"),
            vendor,
            known: device.is_known,
            addresses: &device.addresses,
            segments: &device.segments,
            first_seen: device.first_seen.map(stamp),
            last_seen: device.last_seen.map(stamp),
            state: device.presence,
            macs: &device.macs,
            source: device.source,
            unanswered: device.unanswered,
            rate: device.rate,
            port: device.port.as_deref().into(),
            probably: device.probably,
            this_host: device.is_this_host,
            addresses_by_segment: device
                .places()
                .map(|(segment, ips)| (&*segment.name, ips))
                .collect(),
        }
    }
}

pub fn write_json(out: &mut impl Write, devices: &[Device]) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        devices: Vec<Row<'a>>,
    }
    super::write_document(out, Document { devices: devices.iter().map(Row::from).collect() })
}

pub fn write_csv(out: &mut impl Write, devices: &[Device]) -> io::Result<()> {
    super::Csv::of::<Row<'_>>().table(out, devices.iter().map(Row::from))
}

/// Lists each device under each of its segments, with ages counted from `now`. The table is laid out
/// here, a line at a time, because it may be very long.
pub fn write_text(
    out: &mut impl Write,
    devices: &[Device],
    now: Time,
    palette: Palette,
) -> io::Result<()> {
    let (mut by_segment, mut unheard) = (BTreeMap::<&str, Vec<_>>::new(), Vec::new());
    let (mut address_width, mut counts) = ("Address".len(), Counts::default());
    for device in devices {
        counts.add(device);
        for (segment, addresses) in device.places() {
            let shown = addresses.iter().take(MOST_LINES);
            address_width = shown.map(|ip| ip.to_string().len()).fold(address_width, usize::max);
            by_segment.entry(&segment.name).or_default().push((device, addresses));
        }
        unheard.extend(device.segments.is_empty().then_some((device, &[][..])));
    }
    for devices in by_segment.values_mut() {
        devices.sort_by_key(|(_, addresses)| (addresses.is_empty(), addresses.first()));
    }
    let has_headings = by_segment.len() > 1;
    let unheard = (!unheard.is_empty()).then_some(("never heard", unheard));
    let mut table = Table { out, address_width, now, palette };
    table.line(' ', ["Address", "MAC", "State  ", "First", "Last", "Name, vendor"])?;
    for (heading, devices) in by_segment.into_iter().chain(unheard) {
        if has_headings {
            writeln!(table.out, "{}:", palette.bold(heading))?;
        }
        devices.into_iter().try_for_each(|(device, addresses)| table.device(device, addresses))?;
    }
    writeln!(out, "\n{}", counts.summary())
}

struct Table<'a, W> {
    out: &'a mut W,
    address_width: usize,
    now: Time,
    palette: Palette,
}

impl<W: Write> Table<'_, W> {
    fn device(&mut self, device: &Device, addresses: &[Ip]) -> io::Result<()> {
        let address = |line| addresses.get(line).map(Ip::to_string).unwrap_or_default();
        let mac = |line| device.macs.get(line).map(Mac::to_string).unwrap_or_default();
        let state = match device.presence {
            Presence::Present => "present".into(),
            Presence::Quiet => "quiet  ".into(),
            Presence::Missing => self.palette.by_severity(Severity::Warning, "missing"),
        };
        let [first, last] = [device.first_seen, device.last_seen].map(|time| match time {
            _ if device.source == SightingSource::Kernel => "table".into(),
            Some(time) => age(time, self.now),
            None => "never".into(),
        });
        let name = device.name.as_deref().or(device.is_this_host.then_some("this host"));
        let who = hosts::identity(device.mac(), name);
        let mark = if device.is_known { ' ' } else { '?' };
        self.line(mark, [&address(0), &mac(0), &state, &first, &last, &who])?;
        let lines = addresses.len().max(device.macs.len());
        for line in 1..lines.min(MOST_LINES) {
            let text = format!("  {:2$}  {}", address(line), mac(line), self.address_width);
            writeln!(self.out, "{}", text.trim_end())?;
        }
        for remark in remarks(device) {
            writeln!(self.out, "  {:1$}  {remark}", "", self.address_width)?;
        }
        if lines > MOST_LINES {
            writeln!(self.out, "  and {} more; --format json shows all", lines - MOST_LINES)?;
        }
        Ok(())
    }

    /// `state` comes padded, because it may be coloured.
    fn line(&mut self, mark: char, cells: [&str; 6]) -> io::Result<()> {
        const OTHER_COLUMNS: usize = "? ".len() + MAC_WIDTH + "    present First  Last  ".len();
        const SHORTEST_NAME: usize = 16;
        let ([address, mac, state, first, last, who], width) = (cells, self.address_width);
        write!(
            self.out,
            "{mark} {address:width$}  {mac:MAC_WIDTH$}  {state} {first:>5} {last:>5}"
        )?;
        if who.is_empty() {
            return writeln!(self.out);
        }
        let room = WIDTH.saturating_sub(OTHER_COLUMNS + width).max(SHORTEST_NAME);
        writeln!(self.out, "  {}", self.palette.fit(&text::clean(who), room))
    }
}

pub(super) fn remarks(device: &Device) -> impl Iterator<Item = String> {
    let port = device.port.as_ref().map(|port| format!("on port {}", port.label()));
    let namesake = device.probably.map(|mac| format!("probably the device {mac}: same name"));
    port.into_iter().chain(namesake)
}

fn age(time: Time, now: Time) -> String {
    match time.min(now).apart(now).as_secs() {
        seconds @ ..120 => format!("{seconds}s"),
        seconds @ ..7200 => format!("{}m", seconds / 60),
        seconds @ ..172_800 => format!("{}h", seconds / 3600),
        seconds @ ..86_400_000 => format!("{}d", seconds / 86_400),
        seconds => format!("{}y", seconds / (365 * 86_400)),
    }
}

#[derive(Default)]
struct Counts {
    present: u64,
    quiet: u64,
    missing: u64,
    unknown: u64,
    only_in_kernel: u64,
}

impl Counts {
    fn add(&mut self, device: &Device) {
        *match device.presence {
            Presence::Present => &mut self.present,
            Presence::Quiet => &mut self.quiet,
            Presence::Missing => &mut self.missing,
        } += 1;
        self.unknown += u64::from(!device.is_known);
        self.only_in_kernel += u64::from(device.source == SightingSource::Kernel);
    }

    fn summary(&self) -> String {
        let devices = self.present + self.quiet + self.missing;
        let part = |count, words| (count > 0).then(|| format!("{} {words}", text::number(count)));
        let parts = [
            part(self.present, "present"),
            part(self.quiet, "quiet"),
            part(self.missing, "missing"),
            part(self.unknown, "unknown (?)"),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        let legend = part(self.only_in_kernel, "only in this host's ARP table.");
        let legend = legend.map(|legend| format!("\n{legend}")).unwrap_or_default();
        format!("{}: {}.{legend}", text::count(devices, "device"), parts.join(", "))
    }
}
