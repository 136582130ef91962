//! CSV with the same names and values as the JSON.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;

/// The columns of a table, picked by name from anything that serialises as an object.
#[derive(Clone, Copy)]
pub struct Csv(pub &'static [&'static str]);

impl Csv {
    pub fn header(self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.0.join(","))
    }

    pub fn row(self, out: &mut impl Write, row: &impl Serialize) -> io::Result<()> {
        let object = serde_json::to_value(row)?;
        let mut line = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
        line.write_record(self.0.iter().map(|column| defuse(cell(&object[column]))))?;
        out.write_all(&line.into_inner().map_err(|error| error.into_error())?)
    }
}

pub fn write_csv(
    out: &mut impl Write,
    columns: &'static [&'static str],
    rows: impl IntoIterator<Item = impl Serialize>,
) -> io::Result<()> {
    Csv(columns).header(out)?;
    rows.into_iter().try_for_each(|row| Csv(columns).row(out, &row))?;
    out.flush()
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(" "),
        Value::Object(fields) => fields.values().map(cell).collect::<Vec<_>>().join("="),
        other => other.to_string(),
    }
}

/// A spreadsheet would run a cell that starts like a formula. Where the list separator is a
/// semicolon, a cell also starts after each of those.
fn defuse(cell: String) -> String {
    let quote = |part: &str| {
        let is_formula =
            part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@', '\t', '\r']);
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    cell.split(';').map(quote).collect::<Vec<_>>().join(";")
}
