//! CSV with the same names and values as the JSON.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{CharEscape, Formatter, Serializer};

/// The columns of a table, picked by name from anything that serialises as an object.
#[derive(Clone, Copy)]
pub struct Csv(pub &'static [&'static str]);

impl Csv {
    pub fn header(self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.0.join(","))
    }

    pub fn row(self, out: &mut impl Write, row: &impl Serialize) -> io::Result<()> {
        let mut line = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
        self.record(&mut line, row)?;
        out.write_all(&line.into_inner().map_err(|error| error.into_error())?)
    }

    fn record(self, writer: &mut csv::Writer<impl Write>, row: &impl Serialize) -> io::Result<()> {
        let mut fields = Vec::with_capacity(512);
        row.serialize(&mut Serializer::with_formatter(&mut fields, Bare::default()))?;
        let mut cells = vec![&[][..]; self.0.len()];
        let mut parts = fields.split(|&byte| byte == END);
        let mut next = 0;
        while let (Some(name), Some(value)) = (parts.next(), parts.next()) {
            // Fields mostly come in the order of the columns.
            let mut columns = (next..self.0.len()).chain(0..next);
            if let Some(column) = columns.find(|column| self.0[*column].as_bytes() == name) {
                (cells[column], next) = (value, column + 1);
            }
        }
        // csv's own conversion would hide a closed pipe.
        let unwrap = |error: csv::Error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        };
        for cell in cells {
            writer.write_field(defuse(cell)).map_err(unwrap)?;
        }
        writer.write_record(None::<&[u8]>).map_err(unwrap)
    }
}

pub fn write_csv(
    out: &mut impl Write,
    columns: &'static [&'static str],
    rows: impl IntoIterator<Item = impl Serialize>,
) -> io::Result<()> {
    Csv(columns).header(out)?;
    let mut writer = csv::Writer::from_writer(out);
    rows.into_iter().try_for_each(|row| Csv(columns).record(&mut writer, &row))?;
    writer.flush()
}

/// Ends each name and each value of a row. It never occurs in UTF-8.
const END: u8 = 0xff;

/// Writes a row's names and values without JSON's punctuation. Within a value, null is nothing, a
/// list is joined by spaces, and an object's values by `=`.
#[derive(Default)]
struct Bare {
    depth: usize,
    is_in_inner_name: bool,
}

impl Formatter for Bare {
    fn write_null<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        Ok(())
    }

    fn begin_string<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        Ok(())
    }

    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if self.is_in_inner_name { Ok(()) } else { out.write_all(text.as_bytes()) }
    }

    fn write_char_escape<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        escape: CharEscape,
    ) -> io::Result<()> {
        let byte = match escape {
            CharEscape::Quote => b'"',
            CharEscape::ReverseSolidus => b'\\',
            CharEscape::Solidus => b'/',
            CharEscape::Backspace => 0x08,
            CharEscape::FormFeed => 0x0c,
            CharEscape::LineFeed => b'\n',
            CharEscape::CarriageReturn => b'\r',
            CharEscape::Tab => b'\t',
            CharEscape::AsciiControl(byte) => byte,
        };
        if self.is_in_inner_name { Ok(()) } else { out.write_all(&[byte]) }
    }

    fn end_string<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        Ok(())
    }

    fn begin_array<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        Ok(())
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        if first { Ok(()) } else { out.write_all(b" ") }
    }

    fn end_array<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        Ok(())
    }

    fn begin_object<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.depth += 1;
        Ok(())
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.is_in_inner_name = self.depth > 1;
        if self.is_in_inner_name && !first { out.write_all(b"=") } else { Ok(()) }
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        self.is_in_inner_name = false;
        if self.depth == 1 { out.write_all(&[END]) } else { Ok(()) }
    }

    fn end_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> io::Result<()> {
        if self.depth == 1 { out.write_all(&[END]) } else { Ok(()) }
    }

    fn end_object<W: ?Sized + Write>(&mut self, _: &mut W) -> io::Result<()> {
        self.depth -= 1;
        Ok(())
    }
}

/// A spreadsheet would run a cell that starts like a formula. Where the list separator is a
/// semicolon, a cell also starts after each of those.
fn defuse(cell: &[u8]) -> Cow<'_, [u8]> {
    let is_formula = |part: &[u8]| {
        let start = part.iter().find(|byte| !b" \"".contains(byte));
        start.is_some_and(|start| b"=+-@\t\r".contains(start))
    };
    let parts = || cell.split(|&byte| byte == b';');
    if !parts().any(is_formula) {
        return cell.into();
    }
    let quote = |part| if is_formula(part) { [b"'", part].concat() } else { part.to_vec() };
    parts().map(quote).collect::<Vec<_>>().join(&b';').into()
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
        Csv(&["list", "none", "absent", "fix", "formula", "text"]).row(&mut out, &row).unwrap();
        assert_eq!(
            String::from_utf8(out).unwrap(),
            "x 2.5 true,,,arp_ignore=1,a;' =1,\"a \"\"b\"\"\\\n\u{1}ÿ\"\n"
        );
    }
}
