//! Telling a file's form, its separator and its header from its first rows.
//!
//! The first rows are split by each possible separator, and the one that yields the most rows with
//! a MAC wins. The header is the row above them with the most known headings. If no separator
//! explains the rows better than spaces do, the file is read as plain lines.

use std::cmp::Reverse;

use super::headings::Heading;
use super::spreadsheet::Spreadsheet;
use super::{lines, rows, values};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
/// This many rows decide.
const SAMPLE: usize = 200;

pub enum Form {
    Spreadsheet(Spreadsheet),
    /// `header_line` is 0 if there is no header.
    Lines {
        header_line: usize,
    },
}

#[derive(Default)]
pub struct Header {
    pub line: usize,
    pub cells: Vec<String>,
    is_comment: bool,
}

/// How the start of a file looks with one separator.
pub struct Reading {
    pub separator: char,
    pub header: Header,
    /// Rows that have a MAC.
    pub samples: Vec<Vec<String>>,
}

impl Form {
    pub fn of(content: &str) -> Self {
        if let Some(separator) = declared_separator(content) {
            let mut reading = Reading::new(content, separator);
            reading.header.line = reading.header.line.max(1);
            return Self::Spreadsheet(Spreadsheet::new(reading));
        }
        let readings = SEPARATORS.map(|separator| Reading::new(content, separator));
        let best = readings.into_iter().min_by_key(|reading| {
            Reverse((reading.separated_rows(), recognised(&reading.header.cells)))
        });
        let Some(best) = best else { return Self::Lines { header_line: 0 } };
        let plain_lines = lines::entries(content, 0).take(SAMPLE);
        let plain_lines = plain_lines.filter(|(_, entry)| entry.is_ok()).count();
        let has_columns = best.header.cells.len() > 1 && !best.header.is_comment;
        let is_spreadsheet = match best.separated_rows() {
            0 => has_columns && (best.separator == '\t' || plain_lines == 0),
            rows => has_columns || 2 * rows >= plain_lines.min(lines_with_text(content)),
        };
        if is_spreadsheet {
            Self::Spreadsheet(Spreadsheet::new(best))
        } else {
            Self::Lines { header_line: if best.header.is_comment { 0 } else { best.header.line } }
        }
    }
}

fn lines_with_text(content: &str) -> usize {
    content.lines().filter(|line| !line.trim().is_empty()).take(SAMPLE).count()
}

/// Excel's `sep=;`
fn declared_separator(content: &str) -> Option<char> {
    let (key, value) = content.lines().next()?.trim_matches('"').split_once('=')?;
    value.chars().next().filter(|_| key.eq_ignore_ascii_case("sep"))
}

fn recognised(cells: &[String]) -> usize {
    cells.iter().filter(|cell| Heading::of(cell) != Heading::Unknown).count()
}

fn has_mac(cells: &[String]) -> bool {
    cells.iter().any(|cell| values::macs(cell).is_ok())
}

impl Reading {
    fn new(content: &str, separator: char) -> Self {
        let (mut above, mut samples, mut seen) = (Vec::new(), Vec::new(), 0);
        for row in rows::split(content, separator) {
            seen += usize::from(!row.is_comment);
            match row.cells {
                _ if seen > SAMPLE => break,
                Ok(cells) if !row.is_comment && has_mac(&cells) => samples.push(cells),
                Ok(cells) if samples.is_empty() && above.len() < SAMPLE => {
                    above.push(Header { line: row.line, cells, is_comment: row.is_comment });
                }
                _ => {}
            }
        }
        // Above the header may be a title, and below it rows whose MAC is wrong.
        let candidates = above.into_iter().filter(|header| header.is_plausible(samples.first()));
        let header = candidates.min_by_key(|header| {
            let filled = header.cells.iter().filter(|cell| !cell.is_empty()).count();
            let (headings, is_plain) = (recognised(&header.cells), !header.is_comment);
            Reverse((is_plain && headings > 1, headings, is_plain, filled))
        });
        Self { separator, header: header.unwrap_or_default(), samples }
    }

    /// The rows that this separator explains, and the forms with spaces do not.
    fn separated_rows(&self) -> usize {
        let is_plain = |cells: &[String]| {
            let before_comment = cells.iter().take_while(|cell| !cell.starts_with('#'));
            let fields = before_comment.filter(|cell| !cell.is_empty()).count();
            has_mac(&cells[..1]) && (fields <= 2 || lines::is_arp_dat(cells))
        };
        let is_separated =
            |cells: &&Vec<String>| cells.len() > 1 && !(self.separator == '\t' && is_plain(cells));
        self.samples.iter().filter(is_separated).count()
    }
}

impl Header {
    fn is_plausible(&self, first_row: Option<&Vec<String>>) -> bool {
        let has_data = self.cells.iter().any(|cell| {
            cell.bytes().filter(|byte| byte.is_ascii_digit() || *byte == b':').count() > 3
        });
        let is_mac = |cell: &str| Heading::of(cell) == Heading::Mac;
        let names_mac = match &self.cells[..] {
            // `MAC  name`, above a list with spaces.
            [only] => is_mac(only) || only.split(' ').next().is_some_and(is_mac),
            cells => cells.iter().any(|cell| is_mac(cell)),
        };
        let is_above_macs = first_row.is_some_and(|row| row.len() > 1) && self.cells.len() > 1;
        !has_data && (names_mac || is_above_macs && recognised(&self.cells) > 0)
    }
}
