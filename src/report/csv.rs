//! CSV with the same names and values as the JSON.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;
use struct_field_names_as_array::FieldNamesAsSlice;

use crate::model::PortFields;

/// The columns of a table. Cells are picked by name from anything that serialises as an object.
pub struct Csv(Vec<&'static str>);

impl Csv {
    /// The fields of `T` in their order, so a new field goes last. Every `port` is `PortFields`.
    pub fn of<T: FieldNamesAsSlice>() -> Self {
        Self(T::FIELD_NAMES_AS_SLICE.into()).flatten::<PortFields>("port")
    }

    /// Puts the fields of `T` in the place of `field`, as `#[serde(flatten)]` does.
    pub fn flatten<T: FieldNamesAsSlice>(mut self, field: &str) -> Self {
        if let Some(place) = self.position(field) {
            self.0.splice(place..=place, T::FIELD_NAMES_AS_SLICE.iter().copied());
        }
        self
    }

    pub fn after(self, first: &[&'static str]) -> Self {
        Self([first, &self.0].concat())
    }

    pub fn swap(mut self, one: &str, other: &str) -> Self {
        if let (Some(one), Some(other)) = (self.position(one), self.position(other)) {
            self.0.swap(one, other);
        }
        self
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|column| *column == name)
    }

    pub fn table(
        &self,
        out: &mut impl Write,
        rows: impl IntoIterator<Item = impl Serialize>,
    ) -> io::Result<()> {
        self.header(out)?;
        let mut writer = csv::Writer::from_writer(out);
        rows.into_iter().try_for_each(|row| self.record(&mut writer, &row))?;
        writer.flush()
    }

    pub fn header(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.0.join(","))
    }

    pub fn row(&self, out: &mut impl Write, row: &impl Serialize) -> io::Result<()> {
        let mut line = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
        self.record(&mut line, row)?;
        out.write_all(&line.into_inner().map_err(|error| error.into_error())?)
    }

    fn record(&self, writer: &mut csv::Writer<impl Write>, row: &impl Serialize) -> io::Result<()> {
        let object = serde_json::to_value(row)?;
        let cells = self.0.iter().map(|column| match (*column, &object[column]) {
            ("segments", Value::Array(names)) => defuse(segments(names).into()),
            (_, value) => defuse(cell(value)),
        });
        // csv's own conversion would hide a closed pipe.
        let unwrap = |error: csv::Error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        };
        for cell in cells {
            writer.write_field(cell.as_bytes()).map_err(unwrap)?;
        }
        writer.write_record(None::<&[u8]>).map_err(unwrap)
    }
}

pub fn write_csv<T>(out: &mut impl Write, rows: &[T]) -> io::Result<()>
where
    T: Serialize + FieldNamesAsSlice,
{
    Csv::of::<T>().table(out, rows)
}

/// Null is nothing, a list is joined by spaces, and an object's values by `=`.
fn cell(value: &Value) -> Cow<'_, str> {
    match value {
        Value::Null => "".into(),
        Value::String(text) => text.into(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(" ").into(),
        Value::Object(fields) => fields.values().map(cell).collect::<Vec<_>>().join("=").into(),
        other => other.to_string().into(),
    }
}

/// Their names have spaces.
fn segments(names: &[Value]) -> String {
    Vec::from_iter(names.iter().map(|name| cell(name).replace(',', "\\,"))).join(",")
}

/// A spreadsheet would run a cell that starts like a formula. Where the list separator is a
/// semicolon, a cell also starts after each of those.
fn defuse(cell: Cow<'_, str>) -> Cow<'_, str> {
    let is_formula = |part: &str| {
        part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@', '\t', '\r'])
    };
    if !cell.split(';').any(is_formula) {
        return cell;
    }
    let quote = |part: &str| format!("{}{part}", if is_formula(part) { "'" } else { "" });
    cell.split(';').map(quote).collect::<Vec<_>>().join(";").into()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn cells_are_picked_by_name_and_hold_no_json() {
        let row = json!({
            "skipped": [{"text": "inner", "list": [1]}],
            "text": "a \"b\"\\\n\u{1}ÿ",
            "list": ["x", 2.5, true],
            "fix": {"key": "arp_ignore", "value": 1},
            "none": null,
            "formula": "a; =1",
        });
        let mut out = Vec::new();
        Csv(vec!["list", "none", "absent", "fix", "formula", "text"]).row(&mut out, &row).unwrap();
        assert_eq!(
            String::from_utf8(out).unwrap(),
            "x 2.5 true,,,arp_ignore=1,a;' =1,\"a \"\"b\"\"\\\n\u{1}ÿ\"\n"
        );
    }
}
