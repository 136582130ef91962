//! Splitting CSV into rows.
//!
//! The `csv` crate lets a quote that is never closed swallow the rest of the file, and reads
//! `a, "b, c"` as three cells. Here a stray quote costs only its own line.

/// As many as a spreadsheet has columns.
const MAX_CELLS: usize = 16_384;
const MAX_LINES_OF_A_CELL: usize = 20;

pub struct Row {
    /// The line that it starts on, from 1.
    pub line: usize,
    /// Without quotes, and without spaces around them.
    pub cells: Result<Vec<String>, &'static str>,
    pub is_comment: bool,
}

/// The rows that are not empty.
pub fn split(content: &str, separator: char) -> impl Iterator<Item = Row> {
    let (mut rest, mut next_line) = (content, 1);
    let rows = std::iter::from_fn(move || {
        let (first_line, below) = rest.split_once('\n').unwrap_or((rest, ""));
        let (cells, after) = match cells((!rest.is_empty()).then_some(rest)?, separator) {
            Ok((cells, after)) => (Ok(cells), after),
            Err(cause) => (Err(cause), below),
        };
        let row = Row { line: next_line, cells, is_comment: is_comment(first_line, separator) };
        next_line += rest[..rest.len() - after.len()].matches('\n').count();
        rest = after;
        Some(row)
    });
    rows.filter(|row| !row.cells.as_ref().is_ok_and(|cells| cells.iter().all(String::is_empty)))
}

/// `#1 printer` is a name, but `#00:1b:…` is a device that was commented out.
fn is_comment(line: &str, separator: char) -> bool {
    line.trim_start().strip_prefix('#').is_some_and(|rest| {
        let first_cell = rest.split(separator).next().unwrap_or_default();
        !rest.starts_with(|first: char| first.is_ascii_digit())
            || super::values::mac(first_cell).is_ok()
    })
}

/// The first row's cells, and what follows it.
fn cells(mut rest: &str, separator: char) -> Result<(Vec<String>, &str), &'static str> {
    let mut cells = Vec::new();
    while cells.len() < MAX_CELLS {
        let (cell, after) = match rest.trim_start_matches(' ').strip_prefix('"') {
            Some(inside) => quoted(inside, separator)
                .ok_or("a quote is not closed at the end of its cell; close it, or remove it")?,
            None => {
                let (cell, after) =
                    rest.split_at(rest.find([separator, '\n']).unwrap_or(rest.len()));
                (cell.to_owned(), after)
            }
        };
        cells.push(cell.trim().to_owned());
        match after.strip_prefix(separator) {
            Some(next) => rest = next,
            None => return Ok((cells, after.strip_prefix('\n').unwrap_or(after))),
        }
    }
    Err("it has more cells than a spreadsheet has columns; put one device on each line")
}

/// A cell from after its opening quote, and what follows it.
fn quoted(mut rest: &str, separator: char) -> Option<(String, &str)> {
    let mut cell = String::new();
    loop {
        let (part, after) = rest.split_once('"')?;
        cell += part;
        let Some(more) = after.strip_prefix('"') else {
            let after = after.trim_start_matches(' ');
            let ends_cell = after.is_empty() || after.starts_with([separator, '\n']);
            let fits = cell.lines().count() <= MAX_LINES_OF_A_CELL;
            return (ends_cell && fits).then_some((cell, after));
        };
        cell.push('"');
        rest = more;
    }
}
