//! Devices from CSV, as spreadsheets and `arpscope devices` save it.

use super::form::Reading;
use super::headings::Heading;
use super::{Entry, headings, rows, values};
use crate::model::{KnownDevice, Mac, parse_duration, vendor};
use crate::settings::allow;
use crate::util::text;

/// Which columns hold what.
pub struct Spreadsheet {
    reading: Reading,
    macs: Vec<usize>,
    /// The first that is filled counts.
    names: Vec<usize>,
    addresses: Vec<usize>,
    /// Then a row without a MAC is no fault.
    lists_interfaces: bool,
    watch: Option<usize>,
    allow: Option<usize>,
}

impl Spreadsheet {
    pub fn new(reading: Reading) -> Self {
        let headings: Vec<_> = reading.header.cells.iter().map(|cell| Heading::of(cell)).collect();
        let headed = |wanted: Heading| -> Vec<usize> {
            (0..headings.len()).filter(|column| headings[*column] == wanted).collect()
        };
        let samples = &reading.samples;
        let width = samples.iter().map(Vec::len).max().unwrap_or_default();
        let has_macs =
            |column: &usize| samples.iter().any(|row| values::macs(cell(row, *column)).is_ok());

        let mut macs = headed(Heading::Mac);
        if !samples.is_empty() && !macs.iter().any(has_macs) {
            // Under a heading, a second column of MACs may be the access point's.
            let most = if headings.is_empty() { width } else { 1 };
            macs = (0..width).filter(has_macs).take(most).collect();
        }
        // `Hardware` may head a column of models.
        let is_empty = |column| samples.iter().all(|row| values::is_blank(cell(row, column)));
        macs.retain(|column| has_macs(column) || is_empty(*column));

        let mut names = [headed(Heading::Name), headed(Heading::HostName)].concat();
        names.retain(|column| !macs.contains(column));
        let owner = owner_column(&reading, &names);
        if let Some(owner) = owner {
            names = vec![owner];
        }
        if names.is_empty() {
            names = headed(Heading::Description);
        }
        if names.is_empty() && !headings.contains(&Heading::Exported) {
            let is_open = |column: &usize| {
                !macs.contains(column)
                    && headings.get(*column).is_none_or(|heading| *heading == Heading::Unknown)
            };
            let mut open = (0..width).filter(is_open);
            names.extend(open.find(|column| holds_names(samples, *column)));
        }
        let addresses =
            if headings.is_empty() { (0..width).collect() } else { headed(Heading::Address) };
        let first = |wanted| headed(wanted).first().copied();
        Self {
            macs,
            names,
            addresses,
            lists_interfaces: owner.is_some(),
            watch: first(Heading::Watch),
            allow: first(Heading::Allow),
            reading,
        }
    }

    /// By the numbers of their lines.
    pub fn entries(self, content: &str) -> impl Iterator<Item = (usize, Entry)> {
        let header_line = self.reading.header.line;
        let rows = rows::split(content, self.reading.separator);
        rows.filter(move |row| row.line > header_line && !row.is_comment).flat_map(move |row| {
            let entries = match row.cells {
                // Two exports that were joined.
                Ok(cells) if cells == self.reading.header.cells => Vec::new(),
                Ok(cells) => self.entries_of(&cells),
                Err(cause) => vec![Err(cause.into())],
            };
            entries.into_iter().map(move |entry| (row.line, entry))
        })
    }

    /// A wrong cell is reported, and what else the row says still counts.
    fn entries_of(&self, row: &[String]) -> Vec<Entry> {
        let (mut device, mut faults) = (KnownDevice::default(), Vec::new());
        let filled = |column: usize| Some(cell(row, column)).filter(|cell| !values::is_blank(cell));
        for cell in self.macs.iter().filter_map(|column| filled(*column)) {
            match values::macs(cell) {
                Ok(macs) => device.macs.extend(macs),
                Err(cause) => faults.push(cause),
            }
        }
        if device.macs.is_empty() {
            let missing = (!self.lists_interfaces).then(|| "it has no MAC address; add one".into());
            return Vec::from_iter(faults.into_iter().next().or(missing).map(Err));
        }
        let name = self.names.iter().find_map(|column| filled(*column));
        device.name = name.and_then(|name| values::name(&without_formula_guard(name)));
        let words =
            self.addresses.iter().flat_map(|column| cell(row, *column).split([' ', ',', ';']));
        device.addresses = words.filter_map(values::address).collect();
        faults.extend(set_rules(
            &mut device,
            self.watch.and_then(filled),
            self.allow.and_then(filled),
        ));
        let is_bare_list = self.reading.header.cells.is_empty() && self.names.is_empty();
        let devices = if is_bare_list {
            let alone = |mac: &Mac| KnownDevice { macs: vec![*mac], ..KnownDevice::default() };
            device.macs.iter().map(alone).collect()
        } else {
            vec![device]
        };
        devices.into_iter().map(Ok).chain(faults.into_iter().map(Err)).collect()
    }
}

/// Returns what is wrong with either.
pub fn set_rules(
    device: &mut KnownDevice,
    watch: Option<&str>,
    allowed: Option<&str>,
) -> Vec<String> {
    let mut faults = Vec::new();
    match watch.map(|watch| parse_duration(&text::shorten(watch, 40))).transpose() {
        Ok(watch) => device.watch = watch,
        Err(cause) => faults.push(format!("the device is not watched: {cause}")),
    }
    match allowed.map(allow::parse).transpose() {
        Ok(allowed) => device.allowed = allowed.unwrap_or_default(),
        Err(cause) => faults.push(format!("the device is allowed nothing: {cause}")),
    }
    faults
}

/// In a list of interfaces, such as NetBox exports, the column that names their devices.
fn owner_column(Reading { header, samples, .. }: &Reading, names: &[usize]) -> Option<usize> {
    let headed =
        |wanted: &str| header.cells.iter().position(|cell| headings::letters(cell) == wanted);
    let names_interfaces = |column: &usize| {
        2 * samples.iter().filter(|row| values::is_interface_name(cell(row, *column))).count()
            > samples.len()
    };
    let has_their_columns = ["enabled", "mtu", "lag", "cable", "managementonly", "interface"]
        .into_iter()
        .any(|word| headed(word).is_some());
    let owner = ["device", "devicename", "virtualmachine", "parent"].into_iter().find_map(headed);
    let lists_interfaces =
        names.iter().any(names_interfaces) || (has_their_columns && headed("hostname").is_none());
    owner.filter(|owner| lists_interfaces && !names_interfaces(owner))
}

fn cell(row: &[String], column: usize) -> &str {
    row.get(column).map_or("", String::as_str)
}

/// Whether a column that no heading explains is mostly names: not addresses, dates or vendors.
fn holds_names(samples: &[Vec<String>], column: usize) -> bool {
    let is_name = |row: &&Vec<String>| {
        let cell = cell(row, column).to_lowercase();
        let is_vendor = |mac: Mac| {
            let spellings = vendor::of(mac).map(String::from).into_iter().chain(vendor::short(mac));
            spellings.map(|vendor| vendor.to_lowercase()).any(|vendor| vendor.starts_with(&cell))
        };
        let is_time = cell.parse::<jiff::Timestamp>().is_ok();
        cell.contains(char::is_alphabetic)
            && !["true", "false", "yes", "no"].contains(&cell.as_str())
            && !is_time
            && !cell.split(' ').all(values::is_address)
            && !row.iter().find_map(|cell| values::mac(cell).ok()).is_some_and(is_vendor)
    };
    let filled = samples.iter().filter(|row| !values::is_blank(cell(row, column)));
    2 * filled.clone().filter(is_name).count() > filled.count()
}

/// Removes the apostrophes that CSV output puts before whatever a spreadsheet would run.
fn without_formula_guard(cell: &str) -> String {
    let is_formula = |rest: &&str| {
        rest.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@', '\t', '\r'])
    };
    let parts =
        cell.split(';').map(|part| part.strip_prefix('\'').filter(is_formula).unwrap_or(part));
    parts.collect::<Vec<_>>().join(";")
}
