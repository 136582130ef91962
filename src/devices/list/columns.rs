//! The device in a row of cells. Headings say what each cell is; without them, its look does.
//!
//! Where no heading gives the name, it is the row's only text. That holds only if no row has more,
//! because a row that lacks its name would then be named after something else.

use anyhow::Result;

use super::headings::{self, Heading, Heading::*};
use super::{Field, List, values};
use crate::model::vendor;
use crate::util::{distinct, text};

#[derive(Default)]
pub struct Columns {
    headings: Vec<Heading>,
    has_header: bool,
    /// A row's only text need not be its name.
    pub is_unclear: bool,
    has_said_so: bool,
    /// A row without a MAC is no fault.
    lists_interfaces: bool,
    first_mac: usize,
    /// A range starts here, and ends in the next column.
    range_start: Option<usize>,
}

impl Columns {
    /// `samples` are rows that have a MAC.
    pub fn new(header: &[String], samples: &[Vec<String>]) -> Self {
        let width = samples.iter().map(Vec::len).fold(header.len(), usize::max);
        let headings = Vec::from_iter((0..width).map(|at| Heading::of(cell(header, at))));
        let headed = |words: &str| {
            let letters = |at: &usize| headings::letters(&header[*at]);
            words.split(' ').find_map(|word| (0..header.len()).find(|at| letters(at) == word))
        };
        let filled = |at| samples.iter().filter(move |row| !values::is_blank(cell(row, at)));
        let has_macs = |at: &usize| filled(*at).any(|row| values::has_macs(cell(row, *at)));
        let is_mostly = |at, test: fn(&[String], &str) -> bool| {
            2 * filled(at).filter(|row| test(row, cell(row, at))).count()
                >= filled(at).count().max(1)
        };
        let has_ports = |at| is_mostly(at, |_, cell| values::is_interface_name(cell));
        // Beside the device's MAC may be its access point's, so only one is taken by its look.
        let first_mac = (0..width).filter(|at| headings[*at] == Mac).chain(0..width).find(has_macs);
        // In a list of interfaces, such as NetBox exports, another column names their devices.
        let names =
            Vec::from_iter((0..width).filter(|at| matches!(headings[*at], Name | HostName)));
        let lists_interfaces = names.iter().any(|at| has_ports(*at))
            || headed("enabled mtu lag cable managementonly interface")
                .is_some_and(|_| headed("hostname").is_none());
        let owner = headed("device devicename virtualmachine parent");
        let owner = owner.filter(|at| lists_interfaces && !has_ports(*at));
        // Only arpscope writes `known`, so a column beside it is no name by another word.
        let has_name = owner.or(headed("known")).is_some()
            || !names.is_empty()
            || headings.contains(&Description);
        let settled = headings.iter().enumerate().map(|(at, heading)| match *heading {
            _ if Some(at) == first_mac && !header.is_empty() => Mac,
            _ if Some(at) == owner => Name,
            Name | HostName | Description if owner.is_some() => Other,
            Description if !names.is_empty() => Other,
            // `Hardware` may head a column of models.
            Mac if filled(at).next().is_some() && !has_macs(&at) => Other,
            Unknown if has_name || has_ports(at) || is_mostly(at, is_vendor) => Other,
            heading => heading,
        });
        let mut columns = Self {
            headings: settled.collect(),
            has_header: !header.is_empty(),
            lists_interfaces: owner.is_some(),
            first_mac: first_mac.unwrap_or_default(),
            range_start: headed("start from startip firstip startaddress startrange rangestart"),
            ..Self::default()
        };
        let texts = Vec::from_iter(samples.iter().map(|row| texts(&columns.fields(row))));
        let all = texts.concat();
        // What most rows share is a state or a place. But a machine may have two cards.
        let repeats = width > 2 && distinct(all.iter().copied()).len() < (all.len() + 4) / 3;
        columns.is_unclear = texts.iter().any(|it| it.len() > 1) || (repeats && !all.is_empty());
        columns
    }

    pub fn read(&mut self, row: &[String], needs_mac: bool, list: &mut List<'_>) -> Result<()> {
        let address = |at| values::address(cell(row, at));
        if let Some((first, last)) =
            self.range_start.and_then(|at| address(at).zip(address(at + 1)))
        {
            super::mentions::range(first, last, list.known);
        }
        let mut fields = self.fields(row);
        let macs = Vec::from_iter(headings::under(&fields, Mac));
        if macs.is_empty() {
            // A row with an address and no MAC reserves that address.
            let in_place = cell(row, self.first_mac);
            let reserves = self.has_header || list.is_of_use || self.headings.len() > 1;
            let reserves =
                reserves && row.iter().flat_map(|it| it.split([' ', '-'])).any(values::is_address);
            match values::mac(in_place) {
                _ if !needs_mac
                    || self.lists_interfaces
                    || (reserves && !values::is_number(in_place)) => {}
                Err(cause) if !values::is_blank(in_place) => list.complain(cause),
                _ => list.complain("it has no MAC address; add one".into()),
            }
            return Ok(());
        }
        match texts(&fields)[..] {
            _ if !self.has_header && row.iter().any(|cell| cell == "ignore") => {
                list.leave_out("dnsmasq");
                return Ok(());
            }
            [] => {}
            [only] if !self.is_unclear => fields.push((Name, only)),
            _ if std::mem::replace(&mut self.has_said_so, true) => {}
            ref texts => list.complain(format!(
                "nothing shows which text is the name ({}), so such rows get none; put headings \
                 such as mac and name above the columns",
                text::clean(&text::shorten(&texts.join(", "), 60))
            )),
        }
        let is_bare =
            self.is_unclear || fields.iter().all(|(heading, _)| !matches!(heading, Name | Address));
        if self.has_header || !is_bare {
            return list.add(&fields);
        }
        // Nothing says that these MACs belong together.
        fields.retain(|(heading, _)| *heading == Address);
        for mac in macs {
            fields.push((Mac, mac));
            list.add(&std::mem::take(&mut fields))?;
        }
        Ok(())
    }

    fn fields<'a>(&self, row: &'a [String]) -> Vec<Field<'a>> {
        let heading = |at, cell: &str| match self.headings.get(at).copied() {
            heading if self.has_header => heading.unwrap_or(Other),
            _ if values::has_macs(cell) || values::resembles_mac(cell) => Mac,
            _ if cell.split([' ', ',', ';']).all(values::is_address) => Address,
            heading => heading.unwrap_or(Unknown),
        };
        row.iter().enumerate().map(|(at, cell)| (heading(at, cell), cell.as_str())).collect()
    }
}

/// What could be the name, though no heading says so.
fn texts<'a>(fields: &[Field<'a>]) -> Vec<&'a str> {
    headings::under(fields, Unknown).filter(|cell| values::is_text(cell)).collect()
}

fn cell(row: &[String], column: usize) -> &str {
    row.get(column).map_or("", String::as_str)
}

/// Whether the cell names the maker of the row's MAC, or is arp-scan's word for none.
fn is_vendor(row: &[String], cell: &str) -> bool {
    let bare = cell.split(" (DUP").next().unwrap_or(cell).trim_matches(['(', ')']).to_lowercase();
    let mac =
        row.iter().take(32).find(|cell| values::has_macs(cell)).and_then(|it| values::mac(it).ok());
    cell.starts_with("(Unknown")
        || mac.and_then(vendor::of).is_some_and(|it| it.to_lowercase().starts_with(&bare))
}
