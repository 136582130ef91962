//! The Hosts tab.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::widgets::Paragraph;
use strum::VariantArray;

use super::devices::source;
use super::times::TimeColumn;
use super::{nothing, row, severity_style};
use crate::model::{BindingRow, Device, Severity, Standing, vendor};
use crate::tui::board::Snapshot;
use crate::tui::host_list::Column;
use crate::tui::view::View;
use crate::util::text;

/// Enough of a name to know it by.
const READABLE: usize = 10;
pub const IPV4_WIDTH: usize = 15;
/// From this width on, a host that was last heard on another day has its clock beside the date.
const WIDE: u16 = 100;

pub fn list(frame: &mut Frame<'_>, area: Rect, view: &mut View, snapshot: &Snapshot) {
    let list = &*snapshot.hosts;
    let height = usize::from(area.height).saturating_sub(1);
    let (window, selected) = view.hosts.window(list, height);
    // Room that the hosts leave goes to devices that have not spoken ARP yet.
    let vouched_for = view.device_list.iter().filter_map(|device| Some((device, source(device)?)));
    let unheard: Vec<_> = vouched_for.take(height - window.len()).collect();
    if list.len() == 0 && unheard.is_empty() {
        return nothing(frame, area, "hosts", view, snapshot);
    }
    let in_sight = || window.clone().map(|position| list.row(position));
    let times = TimeColumn::new(in_sight().next().map(|row| row.last_seen), snapshot.now);
    let seen = |time| if area.width >= WIDE { times.cell(time) } else { times.narrow_cell(time) };
    let heard = in_sight().map(|row| cells(row, seen(row.last_seen)));
    let table: Vec<_> =
        heard.chain(unheard.iter().map(|(device, _)| device_cells(device))).collect();
    let titles = std::array::from_fn(|position| {
        let column = Column::VARIANTS[position];
        let is_descending = column.starts_descending() != view.arrangement.is_reversed;
        let arrow = if column != view.arrangement.column {
            ""
        } else if is_descending {
            "▼"
        } else {
            "▲"
        };
        match column {
            Column::LastSeen => format!("{} {}{arrow}", column.title(), times.zone),
            _ => format!("{}{arrow}", column.title()),
        }
    });
    let marks = window.clone().map(|position| mark(snapshot, position));
    let marks: Vec<_> =
        marks.chain(unheard.iter().map(|(_, source)| (*source, Severity::Info))).collect();
    let mark_width = marks.iter().map(|(mark, _)| mark.len()).max().unwrap_or(0);
    let widths = widths(
        &titles,
        &table,
        view.arrangement.column,
        usize::from(area.width).saturating_sub(mark_width),
    );
    let lay_out = |cells: &[String; 7], mark: &str| {
        let shown =
            Column::VARIANTS.iter().copied().zip(cells).zip(widths).filter(|(_, width)| *width > 0);
        let padded = shown.map(|((column, cell), width)| match column {
            Column::Address => format!("{:width$} ", shorten_address(cell, width)),
            Column::Frames => format!("{cell:>width$} "),
            Column::Segment => format!("{:width$} ", text::shorten_segment(cell, width)),
            _ => format!("{:width$} ", text::shorten(cell, width)),
        });
        padded.collect::<String>() + mark
    };

    let mut lines = vec![row(&lay_out(&titles, ""), Style::new().bold(), false, area.width)];
    for ((position, cells), (mark, severity)) in (window.start..).zip(&table).zip(marks) {
        lines.push(row(
            &lay_out(cells, mark),
            severity_style(severity, view.is_coloured),
            position == selected && !window.is_empty(),
            area.width,
        ));
    }
    frame.render_widget(Paragraph::new(lines), area);
}

/// Leaves out the middle, since the start gives the scope and the end tells hosts apart.
pub fn shorten_address(address: &str, width: usize) -> String {
    let length = address.chars().count();
    if length <= width {
        return address.into();
    }
    let start = width / 3;
    let end = address.chars().skip(length - (width - start - 1));
    address.chars().take(start).chain(['…']).chain(end).collect()
}

fn mark(snapshot: &Snapshot, position: usize) -> (&'static str, Severity) {
    let (binding, is_disputed) =
        (snapshot.hosts.row(position), snapshot.hosts.is_disputed(position));
    match binding.standing {
        Standing::Forger => ("FORGED", Severity::Critical),
        Standing::Holder if is_disputed && binding.gateway => {
            ("gateway, disputed", Severity::Warning)
        }
        Standing::Holder if is_disputed => ("disputed", Severity::Warning),
        Standing::Rival if is_disputed => (binding.remark(), Severity::Warning),
        Standing::Holder if !binding.gateway && binding.first_seen > snapshot.new_after => {
            ("new", Severity::Notice)
        }
        _ => (binding.remark(), Severity::Info),
    }
}

fn cells(row: &BindingRow, last_seen: String) -> [String; 7] {
    [
        row.ip.to_string(),
        row.mac.to_string(),
        vendor::short(row.mac).unwrap_or_default(),
        row.name.as_deref().unwrap_or_default().into(),
        row.segment.name.clone(),
        last_seen,
        row.frames.to_string(),
    ]
}

fn device_cells(device: &Device) -> [String; 7] {
    [
        device.addresses.first().map(ToString::to_string).unwrap_or_default(),
        device.mac().to_string(),
        vendor::short(device.mac()).unwrap_or_default(),
        device.name.as_deref().unwrap_or_default().into(),
        device.segments.first().map(|segment| segment.name.clone()).unwrap_or_default(),
        String::new(),
        String::new(),
    ]
}

/// Vendor, name and segment share what the others leave; when that is little, a column that says
/// the same in every row gives up its place. They stay readable at the cost of the middle of IPv6
/// addresses, and then of the frame counts. A segment always keeps room for its VLAN.
fn widths(
    titles: &[String; 7],
    table: &[[String; 7]],
    sorted_by: Column,
    total: usize,
) -> [usize; 7] {
    const FLEXIBLE: [Column; 3] = [Column::Name, Column::Segment, Column::Vendor];
    let mut widths: [usize; 7] = std::array::from_fn(|column| {
        table.iter().chain([titles]).map(|cells| cells[column].chars().count()).max().unwrap_or(0)
    });
    let used = |widths: &[usize; 7]| {
        widths.iter().filter(|width| **width > 0).map(|width| width + 1).sum::<usize>() + 1
    };
    let spare_vendor = widths[Column::Vendor as usize].saturating_sub(READABLE);
    for column in [Column::Name, Column::Segment] {
        let is_uniform =
            table.windows(2).all(|pair| pair[0][column as usize] == pair[1][column as usize]);
        let says_nothing = is_uniform
            && (column == Column::Segment
                || table.iter().all(|cells| cells[column as usize].is_empty()));
        if used(&widths) > total + spare_vendor && says_nothing && column != sorted_by {
            widths[column as usize] = 0;
        }
    }
    let shortest = |cells: &[String; 7]| {
        text::shorten_segment(&cells[Column::Segment as usize], 1).chars().count()
    };
    let vlan_width = table.iter().map(shortest).max().unwrap_or(0);
    let least = |column| if column == Column::Segment { vlan_width } else { 0 };
    let narrow = |widths: &mut [usize; 7], columns: &[Column], floor: usize| {
        while used(widths) > total
            && let Some(widest) = (columns.iter())
                .filter(|column| widths[**column as usize] > least(**column).max(floor))
                .max_by_key(|column| widths[**column as usize])
        {
            widths[*widest as usize] -= 1;
        }
    };
    narrow(&mut widths, &FLEXIBLE, READABLE);
    narrow(&mut widths, &[Column::Address], IPV4_WIDTH);
    if used(&widths) > total {
        widths[Column::Frames as usize] = 0;
    }
    narrow(&mut widths, &FLEXIBLE, 0);
    widths
}
