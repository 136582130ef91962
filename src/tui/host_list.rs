//! The table's rows, filtered and sorted for the Hosts tab.

use std::cmp::Reverse;
use std::sync::Arc;

use strum::VariantArray;

use crate::model::{BindingRow, Ip, Mac, Query, Segment, Standing, vendor};

#[derive(Clone, Copy, Debug, Default, PartialEq, VariantArray)]
pub enum Column {
    #[default]
    Address,
    Mac,
    Vendor,
    Name,
    Segment,
    LastSeen,
    Frames,
}

impl Column {
    pub fn title(self) -> &'static str {
        ["Address", "MAC", "Vendor", "Name", "Segment", "Seen", "Frames"][self as usize]
    }

    /// The latest and the busiest come first unless the order is reversed.
    pub fn starts_descending(self) -> bool {
        matches!(self, Self::LastSeen | Self::Frames)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arrangement {
    pub column: Column,
    pub is_reversed: bool,
    pub filter: Option<Query>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct HostKey {
    pub ip: Ip,
    pub mac: Mac,
    pub segment: Arc<Segment>,
}

impl HostKey {
    pub fn of(row: &BindingRow) -> Self {
        Self { ip: row.ip, mac: row.mac, segment: row.segment.clone() }
    }

    pub fn is_of(&self, row: &BindingRow) -> bool {
        self.ip == row.ip && self.mac == row.mac && self.segment == row.segment
    }
}

#[derive(Clone, Copy)]
struct Listed {
    worker: u16,
    index: u32,
    is_disputed: bool,
}

#[derive(Default)]
pub struct HostList {
    /// Each worker's rows, in which those of one address stand together.
    parts: Vec<Arc<Vec<BindingRow>>>,
    listed: Vec<Listed>,
    pub arrangement: Arrangement,
    /// Addresses that have a holder, whatever the filter.
    pub holders: usize,
}

impl HostList {
    pub fn new(parts: Vec<Arc<Vec<BindingRow>>>, arrangement: Arrangement) -> Self {
        let mut listed = Vec::new();
        for (worker, rows) in (0..).zip(&parts) {
            let mut indices = 0..;
            for claimants in rows.chunk_by(|a, b| a.ip == b.ip && a.segment == b.segment) {
                let is_cluster = claimants[0].mac.is_shared_for(claimants[0].ip);
                let is_disputed = claimants.iter().any(|row| {
                    row.standing == Standing::Forger
                        || (row.standing == Standing::Rival && !is_cluster)
                });
                let is_wanted = |row: &BindingRow| {
                    arrangement.filter.as_ref().is_none_or(|query| {
                        query.matches_binding(row) || query.matches_text(&row.segment.name)
                    })
                };
                let wanted = claimants.iter().zip(&mut indices).filter(|(row, _)| is_wanted(row));
                listed.extend(wanted.map(|(_, index)| Listed { worker, index, is_disputed }));
            }
        }
        let row = |listed: &Listed| &parts[usize::from(listed.worker)][listed.index as usize];
        // Addresses break ties, because later sorts keep this order among equals.
        listed.sort_by_cached_key(|listed| row(listed).ip);
        match arrangement.column {
            Column::Address => {}
            Column::Mac => listed.sort_by_cached_key(|listed| row(listed).mac),
            Column::Vendor => listed
                .sort_by_cached_key(|listed| blanks_last(vendor::of(row(listed).mac).as_deref())),
            Column::Name => {
                listed.sort_by_cached_key(|listed| blanks_last(row(listed).name.as_deref()))
            }
            Column::Segment => listed.sort_by_cached_key(|listed| &row(listed).segment.name),
            Column::LastSeen => listed.sort_by_cached_key(|listed| Reverse(row(listed).last_seen)),
            Column::Frames => listed.sort_by_cached_key(|listed| Reverse(row(listed).frames)),
        }
        if arrangement.is_reversed {
            listed.reverse();
        }
        let holders =
            parts.iter().flat_map(|rows| rows.iter()).filter(|row| row.is_current()).count();
        Self { parts, listed, arrangement, holders }
    }

    pub fn rearranged(&self, arrangement: Arrangement) -> Self {
        Self::new(self.parts.clone(), arrangement)
    }

    pub fn len(&self) -> usize {
        self.listed.len()
    }

    pub fn row(&self, position: usize) -> &BindingRow {
        let Listed { worker, index, .. } = self.listed[position];
        &self.parts[usize::from(worker)][index as usize]
    }

    pub fn is_disputed(&self, position: usize) -> bool {
        self.listed[position].is_disputed
    }

    /// Every row, whatever the filter.
    pub fn all(&self) -> impl Iterator<Item = &BindingRow> {
        self.parts.iter().flat_map(|rows| rows.iter())
    }
}

fn blanks_last(text: Option<&str>) -> (bool, Option<String>) {
    (text.is_none(), text.map(str::to_lowercase))
}
