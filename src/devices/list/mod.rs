//! Gathering the known devices from `[[device]]`, `--devices` and `--allow`.

mod form;
mod headings;
mod lines;
mod rows;
mod spreadsheet;
#[cfg(test)]
mod tests;
mod values;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::model::{KnownDevice, KnownDevices};
use crate::os::textfile;
use crate::settings::{Allow, DeviceTable, Settings};
use crate::util::text;
use form::Form;

/// In all files together.
const MAX_MACS: usize = 1_000_000;
/// This also bounds the work of merging two entries.
const MAX_MACS_OF_A_DEVICE: usize = 256;
/// For each file. The rest are counted.
const MAX_COMPLAINTS: usize = 10;

/// A device from a file, or what is wrong with its line.
type Entry = Result<KnownDevice, String>;

/// Fills `settings.devices` from its own tables, these files and `--allow`.
pub fn gather(settings: &mut Settings, files: &[PathBuf], flags: &[Allow]) -> Result<()> {
    let tables = std::mem::take(&mut settings.device_tables);
    let known = Arc::make_mut(&mut settings.devices);
    for DeviceTable { macs, name, watch, allow } in tables {
        let name = name.as_deref().and_then(values::name);
        let device = KnownDevice { macs, name, watch, allowed: allow, addresses: Vec::new() };
        add(known, device).map_err(|cause| anyhow!("[[device]]: {cause}"))?;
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

/// Adds the devices of one file, whatever its form, and returns what is to be said of its bad lines.
pub fn add_list(known: &mut KnownDevices, content: &str) -> Result<Vec<String>> {
    let (mut complaints, mut unreported, mut has_device) = (Vec::new(), 0_u64, false);
    for (number, entry) in entries(content) {
        match entry.and_then(|device| add(known, device)) {
            Ok(()) => has_device = true,
            Err(_) if complaints.len() == MAX_COMPLAINTS => unreported += 1,
            Err(cause) => complaints.push(format!("line {number}: {cause}")),
        }
        ensure!(
            known.mac_count() <= MAX_MACS,
            "line {number}: more than {} MACs are listed, which is the limit; shorten the lists",
            text::number(MAX_MACS as u64)
        );
    }
    if let Some(first) = complaints.first().filter(|_| !has_device) {
        bail!(
            "no device could be read ({first}); give CSV with a column of MACs, /etc/ethers, \
             dnsmasq's leases, arpwatch's arp.dat, or one MAC on each line"
        );
    }
    if unreported > 0 {
        complaints.push(format!("and {}", text::count(unreported, "more fault")));
    }
    Ok(complaints)
}

fn entries(content: &str) -> Box<dyn Iterator<Item = (usize, Entry)> + '_> {
    match Form::of(content) {
        Form::Spreadsheet(spreadsheet) => Box::new(spreadsheet.entries(content)),
        Form::Lines { header_line } => Box::new(lines::entries(content, header_line)),
    }
}

fn add(known: &mut KnownDevices, device: KnownDevice) -> Result<(), String> {
    if known.size_with(&device.macs) > MAX_MACS_OF_A_DEVICE {
        return Err(format!("a device can have {MAX_MACS_OF_A_DEVICE} MACs at most; split it"));
    }
    known.add(device);
    Ok(())
}
