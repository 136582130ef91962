//! Cutting a line into cells.

use super::values;

#[derive(Clone, PartialEq)]
pub enum Layout {
    Separated(char),
    /// Where each column starts, in characters.
    Aligned(Vec<usize>),
    /// Cut at tabs and wide gaps, and around each MAC and address.
    Loose,
}

impl Layout {
    /// The columns that `header` lays out with spaces, if all rows keep to them.
    pub fn under(header: &str, rows: &[Vec<char>]) -> Option<Self> {
        let is_gap = |row: &[char], at: usize| row.get(at).is_none_or(|it| it.is_whitespace());
        let is_edge = |at: usize| at == 0 || rows.iter().all(|row| is_gap(row, at - 1));
        let (mut starts, mut end) = (Vec::new(), 0);
        for (at, word) in placed_words(header) {
            // One space may also part the words of a heading.
            let starts_cells = is_edge(at) && rows.iter().any(|row| !is_gap(row, at));
            starts.extend((starts.is_empty() || at > end + 1 || starts_cells).then_some(at));
            end = at + word.chars().count();
        }
        (starts.len() > 1 && starts[1..].iter().all(|at| is_edge(*at)))
            .then_some(Self::Aligned(starts))
    }

    /// `None` if a quote is not closed at the end of its cell.
    pub fn cut(&self, line: &str) -> Option<Vec<String>> {
        match self {
            Self::Separated(separator) => separated(line, *separator),
            Self::Loose => Some(loose(line.split('#').next().unwrap_or_default())),
            Self::Aligned(starts) => {
                let mut cells = vec![Vec::new(); starts.len()];
                for (at, word) in placed_words(line).take_while(|it| it.0 < 2 || it.1 != "#") {
                    cells[starts[1..].partition_point(|start| *start <= at)].push(word);
                }
                Some(cells.iter().map(|words| words.join(" ")).collect())
            }
        }
    }
}

/// The `csv` crate lets a quote that is never closed swallow the rest of the file, and reads
/// `a, "b, c"` as three cells.
fn separated(line: &str, separator: char) -> Option<Vec<String>> {
    let (mut opening, mut is_inside) = (None, false);
    let ends_cell = |character| {
        opening = opening.or(Some(character).filter(|first| *first != ' '));
        is_inside ^= character == '"' && opening == Some('"');
        opening.take_if(|_| character == separator && !is_inside).is_some()
    };
    let unquoted = |cell: &str| match cell.trim().strip_prefix('"') {
        Some(rest) => Some(without_formula_guard(rest.strip_suffix('"')?).replace("\"\"", "\"")),
        None => Some(without_formula_guard(cell)),
    };
    line.split(ends_cell).map(unquoted).collect::<Option<_>>().filter(|_| !is_inside)
}

/// Removes the apostrophes that CSV output puts before whatever a spreadsheet would run.
fn without_formula_guard(cell: &str) -> String {
    let is_formula =
        |rest: &&str| rest.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
    let parts = cell.trim().split(';');
    Vec::from_iter(parts.map(|part| part.strip_prefix('\'').filter(is_formula).unwrap_or(part)))
        .join(";")
}

fn loose(line: &str) -> Vec<String> {
    let is_break = |it: char| " =,;|\"'<>()[]{}\u{fffd}".contains(it);
    let mut cut = String::new();
    for piece in line.replace("  ", " \t").replace('\t', " \t ").split_inclusive(is_break) {
        let word = piece.trim_end_matches(is_break).trim_end_matches('.');
        let word = word.strip_prefix("MAC:").or(word.strip_prefix("mac:")).unwrap_or(word);
        match values::has_macs(word) || values::resembles_mac(word) || values::is_address(word) {
            true => cut.extend(["\t", word, "\t"]),
            false => cut += piece,
        }
    }
    let cells = cut.split('\t').map(|cell| cell.trim_matches([' ', '"', ',', ';', '|', '-']));
    let cells =
        cells.map(|cell| cell.trim_end_matches([' ', '(', '['])).filter(|it| !it.is_empty());
    // Tools also list the addresses of groups.
    let is_group = |cell: &str| values::has_macs(cell) && !values::is_card(cell);
    cells.enumerate().filter(|(at, it)| *at == 0 || !is_group(it)).map(|it| it.1.into()).collect()
}

/// Each word with its distance from the start of the line, in characters.
fn placed_words(line: &str) -> impl Iterator<Item = (usize, &str)> {
    let placed = line.split(char::is_whitespace).scan(0, |next, word| {
        Some((std::mem::replace(next, *next + word.chars().count() + 1), word))
    });
    placed.filter(|(_, word)| !word.is_empty())
}
