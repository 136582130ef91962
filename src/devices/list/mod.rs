//! Gathering the known devices from `[[device]]`, `--devices` and `--allow`.

mod dnsmasq;
mod foreign;
mod form;
mod headings;
mod isc;
mod json;
mod lines;
mod neighbor_tables;
mod openwrt;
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

const FORMS: &str = "give CSV or JSON with MACs, /etc/ethers, the leases or hosts of dnsmasq, OpenWrt or \
    dhcpd, arp.dat, the output of ip neigh, arp or arp-scan, or one MAC on each line";

/// A device from a file, or what is wrong with its line. Without MACs, it only reserves addresses.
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
    for (number, entry) in entries(content)? {
        match entry.and_then(|device| add(known, device)) {
            Ok(()) => has_device = true,
            Err(_) if complaints.len() == MAX_COMPLAINTS => unreported += 1,
            Err(cause) => complaints.push(place(number) + &cause),
        }
        ensure!(
            known.mac_count() + known.reserved.len() <= MAX_MACS,
            "{}more than {} MACs are listed, which is the limit; shorten the lists",
            place(number),
            text::number(MAX_MACS as u64)
        );
    }
    if let Some(first) = complaints.first().filter(|_| !has_device) {
        bail!("no device could be read ({first}); {FORMS}");
    }
    if unreported > 0 {
        complaints.push(format!("and {}", text::count(unreported, "more fault")));
    }
    Ok(complaints)
}

/// Each with the number of its line, or 0 where the form has no lines.
fn entries(content: &str) -> Result<Box<dyn Iterator<Item = (usize, Entry)> + '_>> {
    if json::is_it(content) {
        return Ok(Box::new(json::entries(content)?.into_iter().map(|entry| (0, entry))));
    }
    if let Some(form) = foreign::name_of(content) {
        bail!("this looks like {form}, which cannot be read; {FORMS}");
    }
    Ok(match () {
        () if openwrt::is_it(content) => Box::new(openwrt::entries(content).into_iter()),
        () if isc::is_it(content) => Box::new(isc::entries(content).into_iter()),
        () if dnsmasq::is_it(content) => Box::new(dnsmasq::entries(content)),
        () if neighbor_tables::is_it(content) => Box::new(neighbor_tables::entries(content)),
        () => match Form::of(content) {
            Form::Spreadsheet(spreadsheet) => Box::new(spreadsheet.entries(content)),
            Form::Lines { header_line } => Box::new(lines::entries(content, header_line)),
        },
    })
}

fn place(line: usize) -> String {
    if line == 0 { String::new() } else { format!("line {line}: ") }
}

/// The lines that are neither empty nor comments, by their numbers.
fn lines_of(content: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..)
        .zip(content.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

fn add(known: &mut KnownDevices, device: KnownDevice) -> Result<(), String> {
    if known.size_with(&device.macs) > MAX_MACS_OF_A_DEVICE {
        return Err(format!("a device can have {MAX_MACS_OF_A_DEVICE} MACs at most; split it"));
    }
    if device.macs.is_empty() {
        device.addresses.iter().for_each(|ip| known.mention(*ip, *ip));
        known.reserved.extend(device.addresses);
    } else {
        known.add(device);
    }
    Ok(())
}
