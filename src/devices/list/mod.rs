//! Gathering the known devices from `[[device]]`, `--devices` and `--allow`.

mod columns;
mod forms;
mod headings;
mod isc;
mod json;
mod layout;
mod lines;
mod mentions;
#[cfg(test)]
mod tests;
mod values;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use crate::model::{KnownDevice, KnownDevices, parse_duration};
use crate::os::textfile;
use crate::settings::{Allow, DeviceTable, Settings, allow};
use crate::util::text;
use headings::Heading;

/// In all files together.
const MAX_MACS: usize = 1_000_000;
/// This also bounds the work of merging two entries.
const MAX_MACS_OF_A_DEVICE: usize = 256;
/// For each file. The rest are counted.
const MAX_COMPLAINTS: usize = 10;
/// In bytes. JSON has no such limit.
const MAX_LINE: usize = 256 << 10;

/// A value, and what its column, key or place says that it is.
type Field<'a> = (Heading, &'a str);

/// Fills `settings.devices` from its own tables, these files and `--allow`.
pub fn gather(settings: &mut Settings, files: &[PathBuf], flags: &[Allow]) -> Result<()> {
    let tables = std::mem::take(&mut settings.device_tables);
    let known = Arc::make_mut(&mut settings.devices);
    for DeviceTable { macs, name, watch, allow } in tables {
        let name = name.as_deref().and_then(values::name);
        let device = KnownDevice { macs, name, watch, allowed: allow, ..KnownDevice::default() };
        add(known, device).context("[[device]]")?;
    }
    for path in files {
        let content = textfile::read(path)?;
        for complaint in add_list(known, &content).with_context(|| text::path(path))? {
            crate::os::note(format!("{}: {complaint}", text::path(path)));
        }
    }
    flags.iter().for_each(|flag| known.add(flag.into()));
    Ok(())
}

/// Adds the devices of one file, whatever its form, and returns what is to be said of it.
pub fn add_list(known: &mut KnownDevices, content: &str) -> Result<Vec<String>> {
    let is_workbook = content.starts_with("PK") && content.contains(".xml");
    if is_workbook || content.starts_with("SQLite format") {
        bail!("this is a workbook or a database, and not text; save the list as CSV");
    }
    let is_of_use = mentions::read(content, known)?;
    let mut list = List { known, is_of_use, line: 0, complaints: Vec::new(), unreported: 0 };
    if json::is_it(content) {
        json::read(content, &mut list)?;
    } else if let Some(long) = content.lines().position(|line| line.len() > MAX_LINE) {
        bail!("line {} is longer than 256 KiB; put one device on each line", long + 1);
    } else if isc::is_it(content) {
        isc::read(content, &mut list)?;
    } else if forms::is_openwrt(content) {
        forms::read_openwrt(content, &mut list)?;
    } else {
        lines::read(content, &mut list)?;
    }
    let List { mut complaints, unreported, is_of_use, .. } = list;
    if let Some(first) = complaints.first().filter(|_| !is_of_use) {
        bail!("no device could be read ({first}); give text with MACs, such as CSV or /etc/ethers");
    }
    complaints
        .extend((unreported > 0).then(|| format!("and {}", text::count(unreported, "more fault"))));
    Ok(complaints)
}

/// Takes what a reader finds in one file.
struct List<'a> {
    known: &'a mut KnownDevices,
    /// It has a host or a pool, so its faults are no error.
    is_of_use: bool,
    /// The one being read, or 0 where the form has no lines.
    line: usize,
    complaints: Vec<String>,
    unreported: u64,
}

impl List<'_> {
    /// A wrong field is reported, and the others still count.
    fn add(&mut self, fields: &[Field<'_>]) -> Result<()> {
        let under = |wanted| headings::under(fields, wanted);
        let mut device = KnownDevice::default();
        for macs in under(Heading::Mac).map(values::macs) {
            macs.map_or_else(|cause| self.complain(cause), |macs| device.macs.extend(macs));
        }
        if device.macs.is_empty() {
            return Ok(());
        }
        device.name = headings::name(fields).and_then(values::name);
        let words = under(Heading::Address).flat_map(|cell| cell.split([' ', ',', ';', '\n']));
        device.addresses = words.filter_map(values::address).collect();
        match under(Heading::Watch).next().map(|watch| parse_duration(&text::shorten(watch, 40))) {
            Some(Err(cause)) => self.complain(format!("the device is not watched: {cause}")),
            watch => device.watch = watch.and_then(Result::ok),
        }
        match allow::parse(&text::shorten(&Vec::from_iter(under(Heading::Allow)).join(","), 4096)) {
            Ok(allowed) => device.allowed = allowed,
            Err(cause) => self.complain(format!("the device is allowed nothing: {cause}")),
        }
        match add(self.known, device) {
            Ok(()) => self.is_of_use = true,
            Err(cause) => self.complain(cause.to_string()),
        }
        if self.known.mac_count() > MAX_MACS {
            bail!("{}more than 1,000,000 MACs are listed, which is the limit", self.place());
        }
        Ok(())
    }

    fn complain(&mut self, cause: String) {
        match self.complaints.len() {
            MAX_COMPLAINTS => self.unreported += 1,
            _ => self.complaints.push(self.place() + &cause),
        }
    }

    fn leave_out(&mut self, server: &str) {
        self.is_of_use = true;
        self.complain(format!("{server} ignores this host, so it does not count as known"));
    }

    fn place(&self) -> String {
        if self.line == 0 { String::new() } else { format!("line {}: ", self.line) }
    }
}

/// The lines that are neither empty nor comments, by their numbers.
fn lines_of(content: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(content.lines()).filter(|(_, line)| !values::is_comment(line.trim()))
}

fn add(known: &mut KnownDevices, device: KnownDevice) -> Result<()> {
    let fits = known.size_with(&device.macs) <= MAX_MACS_OF_A_DEVICE;
    ensure!(fits, "a device can have {MAX_MACS_OF_A_DEVICE} MACs at most; split it");
    known.add(device);
    Ok(())
}
