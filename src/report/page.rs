//! Text for people: paragraphs and tables that fit 80 columns.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use clap::ColorChoice;
use comfy_table::{CellAlignment, ContentArrangement, Table, presets};

use textwrap::core::display_width;

use crate::model::Severity;
use crate::util::text;

const WIDTH: usize = 80;

#[derive(Clone, Copy, Debug, Default)]
pub struct Palette {
    pub is_coloured: bool,
    /// Elsewhere a line may be of any length.
    pub is_terminal: bool,
}

impl Palette {
    pub fn for_stdout(choice: ColorChoice) -> Self {
        let is_terminal = io::stdout().is_terminal();
        let is_wanted = || {
            std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
                && is_terminal
        };
        Self {
            is_terminal,
            is_coloured: choice == ColorChoice::Always
                || (choice == ColorChoice::Auto && is_wanted()),
        }
    }

    /// Only a terminal gets a name cut, so that `grep` finds it.
    pub fn fit(self, name: &str, width: usize) -> String {
        if self.is_terminal { text::shorten(name, width) } else { name.into() }
    }

    pub fn bold(self, text: impl Display) -> String {
        self.paint("1", text)
    }

    pub fn by_severity(self, severity: Severity, text: impl Display) -> String {
        match severity {
            Severity::Info => text.to_string(),
            Severity::Notice => self.paint("36", text),
            Severity::Warning => self.paint("1;35", text),
            Severity::Critical => self.paint("1;31", text),
        }
    }

    fn paint(self, style: &str, text: impl Display) -> String {
        if self.is_coloured { format!("\x1b[{style}m{text}\x1b[0m") } else { text.to_string() }
    }
}

pub struct Page<W: Write> {
    out: W,
    pub palette: Palette,
}

impl<W: Write> Page<W> {
    pub fn new(out: W, palette: Palette) -> Self {
        Self { out, palette }
    }

    pub fn blank(&mut self) -> io::Result<()> {
        writeln!(self.out)
    }

    /// A line that must not be wrapped, such as one to copy.
    pub fn verbatim(&mut self, line: &str) -> io::Result<()> {
        writeln!(self.out, "{line}")
    }

    pub fn heading(&mut self, title: &str) -> io::Result<()> {
        self.blank()?;
        self.paragraph(0, &self.palette.bold(title))
    }

    pub fn paragraph(&mut self, indent: usize, text: &str) -> io::Result<()> {
        self.hanging(indent, "", text)
    }

    /// A paragraph whose later lines start below the text that follows `label`.
    pub fn hanging(&mut self, indent: usize, label: &str, text: &str) -> io::Result<()> {
        let first = format!("{:indent$}{label}", "");
        let rest = " ".repeat(display_width(&first));
        let layout =
            textwrap::Options::new(WIDTH).word_splitter(textwrap::WordSplitter::NoHyphenation);
        writeln!(
            self.out,
            "{}",
            textwrap::fill(text, layout.initial_indent(&first).subsequent_indent(&rest))
        )
    }

    /// Columns whose header ends in `#` hold numbers, and lose the mark. Columns that are empty
    /// in every row are left out.
    pub fn table<const N: usize>(
        &mut self,
        headers: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> io::Result<()> {
        let rows = Vec::from_iter(rows);
        let shown: Vec<usize> =
            (0..N).filter(|column| rows.iter().any(|row| !row[*column].is_empty())).collect();
        let mut table = Table::new();
        table
            .load_style(presets::NOTHING)
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(WIDTH as u16);
        table.set_header(shown.iter().map(|column| headers[*column].trim_end_matches('#')));
        for row in rows {
            // The table passes control characters through.
            table.add_row(shown.iter().map(|column| text::clean(&row[*column])));
        }
        for (column, index) in table.column_iter_mut().zip(&shown) {
            column.set_padding((2, 0));
            if headers[*index].ends_with('#') {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        table.lines().try_for_each(|line| writeln!(self.out, "{}", line.trim_end()))
    }

    /// A table as wide as its content, so that each row stays on one line for `grep`. It may be very
    /// long, so the rows are gone through twice and not kept.
    pub fn wide_table<const N: usize>(
        &mut self,
        headers: [&str; N],
        rows: impl Iterator<Item = [String; N]> + Clone,
    ) -> io::Result<()> {
        let rows = rows.map(|row| row.map(|cell| text::clean(&cell)));
        let widen = |widths: [usize; N], row: [String; N]| {
            std::array::from_fn(|column| widths[column].max(display_width(&row[column])))
        };
        // One absurd name overflows its column rather than widening every row.
        let widths = rows.clone().fold([0; N], widen).map(|width| width.min(WIDTH));
        let titles = headers.map(|header| header.trim_end_matches('#').to_owned());
        for row in [titles.clone()].into_iter().chain(rows) {
            let mut line = String::new();
            for column in (0..N).filter(|column| widths[*column] > 0) {
                let (cell, width) = (&row[column], widths[column].max(titles[column].len()));
                let padding = " ".repeat(width.saturating_sub(display_width(cell)));
                let is_number = headers[column].ends_with('#');
                line.extend(if is_number {
                    ["  ", &padding, cell]
                } else {
                    ["  ", cell, &padding]
                });
            }
            writeln!(self.out, "{}", line.trim_end())?;
        }
        Ok(())
    }

    /// Says how much of a list was left out, and how to see it.
    pub fn more(&mut self, total: usize, shown: usize, flag: &str) -> io::Result<()> {
        if total <= shown {
            return Ok(());
        }
        self.paragraph(
            2,
            &format!("and {} more; {flag} shows all", text::number((total - shown) as u64)),
        )
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}
