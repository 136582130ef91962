//! The general reader, which takes any line with a MAC: CSV, a tool's table, or other text.

use anyhow::Result;

use super::columns::Columns;
use super::headings::{self, Heading};
use super::layout::Layout;
use super::{List, MAX_LINE, forms, lines_of, values};

/// This many lines with a MAC, within the first `MAX_LINE` bytes, decide how a file is read.
const SAMPLE: usize = 200;
const MAX_LINES_OF_A_ROW: usize = 20;

pub fn read(content: &str, list: &mut List<'_>) -> Result<()> {
    let has = |option| lines_of(content).any(|it| forms::dnsmasq_option(it.1, option).is_some());
    let is_dnsmasq = has("host") || has("range");
    let start = &content[..content.floor_char_boundary(MAX_LINE)];
    let samples = Vec::from_iter(lines_of(start).filter(|(_, line)| has_mac(line)).take(SAMPLE));
    let (layout, header_line, header) = layout_of(start, &samples);
    let (is_csv, is_loose) = (matches!(layout, Layout::Separated(_)), layout == Layout::Loose);
    let form = |line| if is_csv { None } else { forms::of_line(line, !is_loose) };
    let rows = samples.iter().filter(|(_, line)| form(line).is_none());
    let rows = Vec::from_iter(rows.filter_map(|(_, line)| layout.cut(line)));
    let mut columns = Columns::new(&header, &rows);

    // In a plain list, each line is meant to be a device. In other text, the words beside a MAC are
    // as likely its label.
    let is_list = is_csv || (is_loose && !list.is_of_use && is_plain(&samples));
    let is_label = |it: &String| {
        it.ends_with(':') || it.contains(['=', '<', '{']) || Heading::of(it) == Heading::Mac
    };
    let has_prose = !is_list && lines_of(start).any(|(_, line)| !has_mac(line));
    columns.is_unclear |= !is_csv && (has_prose || rows.iter().flatten().any(is_label));

    let mut lines = (1..).zip(content.lines()).skip(header_line);
    while let Some((number, line)) = lines.find(|(_, line)| !values::is_comment(line.trim())) {
        list.line = number;
        // Pi-hole keeps dnsmasq's hosts as strings in TOML.
        let is_host = |it: &&str| it.contains(',') && it.split(',').any(values::has_macs);
        let strings = line.split('"').skip(1).step_by(2).filter(|_| !is_csv && !is_dnsmasq);
        let hosts =
            Vec::from_iter(strings.filter(is_host).chain(forms::dnsmasq_option(line, "host")));
        if is_dnsmasq || !hosts.is_empty() {
            for host in hosts {
                let row = host.split(',').map(|field| field.trim().trim_matches('"').into());
                Columns::default().read(&Vec::from_iter(row), false, list)?;
            }
        } else if let Some(fields) = form(line) {
            list.add(&fields)?;
        } else if is_csv
            || is_list
            || has_mac(line)
            || line.split_whitespace().any(values::resembles_mac)
        {
            match layout.cut(line).or_else(|| continued(line, &mut lines, &layout)) {
                // The header comes again where two exports were joined.
                Some(row) if row == header || !line.contains(char::is_alphanumeric) => {}
                Some(row) => columns.read(&row, is_list, list)?,
                None => list.complain(
                    "a quote is not closed at the end of its cell; close it, or remove it".into(),
                ),
            }
        }
    }
    Ok(())
}

fn has_mac(line: &str) -> bool {
    line.split([',', ';', '|', '\t']).any(values::has_macs)
        || Layout::Loose.cut(line).iter().flatten().any(|cell| values::has_macs(cell))
}

/// Whether each line starts with its MAC, or with the time of a lease.
fn is_plain(samples: &[(usize, &str)]) -> bool {
    let mut first_words = samples.iter().filter_map(|(_, line)| line.split_whitespace().next());
    first_words.all(|word| values::has_macs(word) || (word.len() > 8 && values::is_number(word)))
}

/// A row with a line break in a cell. A stray quote costs only its own line.
fn continued<'a>(
    line: &str,
    below: &mut (impl Iterator<Item = (usize, &'a str)> + Clone),
    layout: &Layout,
) -> Option<Vec<String>> {
    let next = below.clone().take(MAX_LINES_OF_A_ROW - 1).map(|(_, line)| line);
    let last = next.clone().position(|line| line.matches('"').count() % 2 == 1)?;
    let row =
        layout.cut(&Vec::from_iter([line].into_iter().chain(next.take(last + 1))).join("\n"))?;
    below.nth(last).map(|_| row)
}

/// With the header's line and cells, if a line above the first MAC is one.
fn layout_of(start: &str, samples: &[(usize, &str)]) -> (Layout, usize, Vec<String>) {
    let first_line = start.lines().next().unwrap_or_default().trim_matches('"').to_lowercase();
    let declared = first_line.strip_prefix("sep=").and_then(|rest| rest.chars().next());
    let fits = |layout: &Layout, least_cells| {
        let rows = samples.iter().filter_map(|(_, line)| layout.cut(line));
        let rows = rows
            .filter(|row| row.len() >= least_cells && row.iter().any(|it| values::has_macs(it)));
        2 * rows.count() >= samples.len()
    };
    let separated = declared.into_iter().chain([',', ';', '|', '\t']).map(Layout::Separated);
    let separated = Vec::from_iter(separated.filter(|layout| fits(layout, 1)));
    let rows = Vec::from_iter(samples.iter().map(|(_, line)| line.chars().collect()));
    let above =
        (1..samples.first().map_or(SAMPLE, |first| first.0)).zip(start.lines()).take(SAMPLE);
    let mut headers = Vec::new();
    for (number, line) in above {
        // Above a plain list, a comment's words line up with the rows only by chance.
        let is_comment = values::is_comment(line.trim());
        let aligned = Layout::under(line, &rows).filter(|_| !is_comment || !is_plain(samples));
        for layout in separated.iter().cloned().chain(aligned).chain([Layout::Loose]) {
            // A loose header tells no columns apart, but it is no fault either.
            let (cells, has_columns) =
                (layout.cut(line).unwrap_or_default(), layout != Layout::Loose);
            let rank = headings::rank(&cells, is_comment, has_columns && !samples.is_empty());
            let is_usable =
                !has_columns || (cells.len() > 1 && !(is_comment && line.contains('\t')));
            let header = (layout, number, if has_columns { cells } else { Vec::new() });
            headers.extend(rank.filter(|_| is_usable).map(|rank| ((has_columns, rank), header)));
        }
    }
    headers.sort_by(|one, other| other.0.cmp(&one.0));
    let best = headers.into_iter().find(|(_, header)| fits(&header.0, 1));
    let is_meant =
        |it: &Layout| *it != Layout::Separated('\t') && !samples.is_empty() && fits(it, 2);
    let headless = separated.iter().find(|it| is_meant(it)).cloned().unwrap_or(Layout::Loose);
    best.map_or((headless, declared.is_some().into(), Vec::new()), |(_, header)| header)
}
