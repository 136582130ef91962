//! The inventory as text, JSON and CSV.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::{Palette, hosts};
use crate::model::{
    Device, Ip, Mac, Precision, Presence, Segment, Severity, Stamp, Time, Witness, text, vendor,
};

const WIDTH: usize = 80;
const MAC_WIDTH: usize = 17;
/// Text shows this many of a device's addresses and MACs.
const MOST_LINES: usize = 4;

#[derive(Serialize)]
pub struct Row<'a> {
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
    source: Witness,
    unanswered: u64,
    rate: u32,
}

impl Row<'_> {
    pub const COLUMNS: &'static [&'static str] = &[
        "mac",
        "name",
        "vendor",
        "known",
        "addresses",
        "segments",
        "first_seen",
        "last_seen",
        "state",
        "macs",
        "randomised",
        "source",
        "unanswered",
        "rate",
    ];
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
            source: device.witness,
            unanswered: device.unanswered,
            rate: device.rate,
        }
    }
}

pub fn write_json(out: &mut impl Write, devices: &[Device]) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        #[serde(serialize_with = "rows")]
        devices: &'a [Device],
    }
    fn rows<S: Serializer>(devices: &[Device], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(devices.iter().map(Row::from))
    }
    super::write_document(out, Document { devices })
}

/// A table for each segment. It is laid out here, a line at a time, because it may be very long.
pub fn write_text(
    out: &mut impl Write,
    devices: &[Device],
    now: Time,
    palette: Palette,
) -> io::Result<()> {
    fn home(device: &Device) -> Option<&str> {
        device.segments.first().map(|segment| segment.name.as_str())
    }
    let shown = devices.iter().flat_map(|device| device.addresses.iter().take(MOST_LINES));
    let address_width = shown.map(|ip| ip.to_string().len()).fold("Address".len(), usize::max);
    let mut sorted: Vec<&Device> = devices.iter().collect();
    sorted.sort_by_key(|device| (home(device).is_none(), home(device)));
    let has_several =
        sorted.iter().filter_map(|device| home(device)).any(|name| Some(name) != home(sorted[0]));

    let mut table = Table { out, address_width, now, palette };
    table.line(' ', ["Address", "MAC", "State  ", "First", "Last", "Name, vendor"])?;
    for group in sorted.chunk_by(|a, b| home(a) == home(b)) {
        if has_several {
            writeln!(table.out, "{}:", palette.bold(home(group[0]).unwrap_or("never heard")))?;
        }
        group.iter().try_for_each(|device| table.device(device))?;
    }
    writeln!(out, "\n{}", summary(devices))
}

struct Table<'a, W> {
    out: &'a mut W,
    address_width: usize,
    now: Time,
    palette: Palette,
}

impl<W: Write> Table<'_, W> {
    fn device(&mut self, device: &Device) -> io::Result<()> {
        let address = |line| device.addresses.get(line).map(Ip::to_string).unwrap_or_default();
        let mac = |line| device.macs.get(line).map(Mac::to_string).unwrap_or_default();
        let state = match device.presence {
            Presence::Present => "present".into(),
            Presence::Quiet => "quiet  ".into(),
            Presence::Missing => self.palette.by_severity(Severity::Warning, "missing"),
        };
        let [first, last] = [device.first_seen, device.last_seen].map(|time| match time {
            _ if device.witness == Witness::Kernel => "table".into(),
            Some(time) => age(time, self.now),
            None => "never".into(),
        });
        let who = hosts::identity(device.mac(), device.name.as_deref());
        let mark = if device.is_known { ' ' } else { '?' };
        self.line(mark, [&address(0), &mac(0), &state, &first, &last, &who])?;
        let lines = device.addresses.len().max(device.macs.len());
        for line in 1..lines.min(MOST_LINES) {
            let text = format!("  {:2$}  {}", address(line), mac(line), self.address_width);
            writeln!(self.out, "{}", text.trim_end())?;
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
        writeln!(self.out, "  {}", text::shorten(&text::clean(who), room))
    }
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

fn summary(devices: &[Device]) -> String {
    let count = |test: &dyn Fn(&Device) -> bool, words: &str| {
        let count = devices.iter().filter(|device| test(device)).count() as u64;
        (count > 0).then(|| format!("{} {words}", text::number(count)))
    };
    let parts = [
        count(&|device| device.presence == Presence::Present, "present"),
        count(&|device| device.presence == Presence::Quiet, "quiet"),
        count(&|device| device.presence == Presence::Missing, "missing"),
        count(&|device| !device.is_known, "unknown (?)"),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    let legend =
        count(&|device| device.witness == Witness::Kernel, "only in this host's ARP table.");
    let legend = legend.map(|legend| format!("\n{legend}")).unwrap_or_default();
    format!("{}: {}.{legend}", text::count(devices.len(), "device"), parts.join(", "))
}
