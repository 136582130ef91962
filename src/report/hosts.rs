//! Tables of bindings.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use serde::{Serialize, Serializer};
use struct_field_names_as_array::FieldNamesAsSlice;

use super::{Format, Page};
use crate::history::arpwatch::Import;
use crate::model::{BindingRow, Ip, Mac, Segment, Stamp, Standing, vendor};
use crate::util::text;

/// A binding in JSON and CSV.
#[derive(Serialize, FieldNamesAsSlice)]
struct Binding<'a> {
    segment: &'a Segment,
    ip: Ip,
    mac: Mac,
    current: bool,
    vendor: Option<Cow<'static, str>>,
    name: Option<&'a str>,
    first_seen: Stamp,
    last_seen: Stamp,
    frames: u64,
    forged: bool,
}

impl<'a> From<&'a BindingRow> for Binding<'a> {
    fn from(row: &'a BindingRow) -> Self {
        Self {
            segment: &row.segment,
            ip: row.ip,
            mac: row.mac,
            current: row.is_current(),
            vendor: vendor::of(row.mac),
            name: row.name.as_deref(),
            first_seen: row.first_seen.stamp(row.segment.precision),
            last_seen: row.last_seen.stamp(row.segment.precision),
            frames: row.frames,
            forged: row.standing == Standing::Forger,
        }
    }
}

pub fn write_csv(out: &mut impl Write, rows: &[BindingRow]) -> io::Result<()> {
    super::Csv::of::<Binding<'_>>().table(out, rows.iter().map(Binding::from))
}

pub fn serialize_bindings<S: Serializer>(rows: &[BindingRow], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(rows.iter().map(Binding::from))
}

/// The host's name if it has one, and its vendor.
pub fn identity(mac: Mac, name: Option<&str>) -> String {
    match (name, vendor::short(mac)) {
        (Some(name), Some(vendor)) => format!("{name}, {vendor}"),
        (Some(name), None) => name.into(),
        (None, vendor) => vendor.unwrap_or_default(),
    }
}

/// A table for each segment, from rows that are sorted by segment.
pub fn write_by_segment(
    page: &mut Page<impl Write>,
    rows: &[&BindingRow],
    name_segments: bool,
) -> io::Result<()> {
    let palette = page.palette;
    for rows in rows.chunk_by(|a, b| a.segment.name == b.segment.name) {
        if name_segments {
            page.paragraph(1, &format!("{}:", rows[0].segment))?;
        }
        let cells = rows.iter().map(|row| {
            let who = palette.fit(&identity(row.mac, row.name.as_deref()), 24);
            [
                row.ip.to_string(),
                row.mac.to_string(),
                who,
                text::number(row.frames),
                row.remark().into(),
            ]
        });
        let headers = ["Address", "MAC", "Name, vendor", "Frames#", ""];
        if palette.is_terminal {
            page.table(headers, cells)?
        } else {
            page.wide_table(headers, cells)?
        }
    }
    Ok(())
}

/// The history's answer: a line for each span of time.
pub fn write_spans(page: &mut Page<impl Write>, rows: &[BindingRow]) -> io::Result<()> {
    let cells = rows.iter().map(|row| {
        [
            row.ip.to_string(),
            row.mac.to_string(),
            row.segment.name.clone(),
            row.first_seen.local().to_string(),
            row.last_seen.local().to_string(),
            row.remark().into(),
            identity(row.mac, row.name.as_deref()),
        ]
    });
    page.wide_table(["Address", "MAC", "Segment", "From", "Last heard", "", "Name, vendor"], cells)
}

pub fn print_import(import: &Import, history: &Path, format: Format) -> io::Result<()> {
    #[derive(Serialize, FieldNamesAsSlice)]
    struct Counts {
        imported: usize,
        skipped: u64,
    }
    let counts = Counts { imported: import.records.len(), skipped: import.skipped };
    let mut out = super::stdout();
    match format {
        Format::Json => super::write_document(&mut out, counts)?,
        Format::Csv => super::write_csv(&mut out, &[counts])?,
        Format::Text => writeln!(
            out,
            "Imported {} into {}; skipped {}.",
            text::count(counts.imported, "entry"),
            text::path(history),
            text::count(counts.skipped, "bad line")
        )?,
    }
    out.flush()
}
