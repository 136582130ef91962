//! The Devices tab.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::widgets::Paragraph;

use super::hosts::{IPV4_WIDTH, shorten_address};
use super::{nothing, row, severity_style};
use crate::model::{Device, Presence, Severity, SightingSource, Time, vendor};
use crate::tui::board::Snapshot;
use crate::tui::cursor::Rows;
use crate::tui::view::View;
use crate::util::text;

const TITLES: [&str; 8] = ["Device", "MAC", "Address", "Port", "Heard", "/min", "Unans.", ""];
const NAME: usize = 0;
const ADDRESS: usize = 2;
const FIGURES: std::ops::Range<usize> = 4..7;
const PORT: usize = 3;
const PORT_WIDTH: usize = 12;

pub fn list(frame: &mut Frame<'_>, area: Rect, view: &mut View, snapshot: &Snapshot) {
    let list = &view.device_list;
    if list.count() == 0 {
        return nothing(frame, area, "devices", view, snapshot);
    }
    let now = list.latest.filter(|_| !snapshot.is_live()).unwrap_or(snapshot.now);
    let (window, selected) = view.devices.window(list, usize::from(area.height).saturating_sub(2));
    let describe = |position| {
        let device = list.device(position);
        let (mark, severity) = mark(device, list.is_any_known);
        (cells(device, now, mark), severity, position == selected)
    };
    let table: Vec<_> = window.map(describe).collect();
    let mut widths: [usize; 8] = std::array::from_fn(|column| {
        let cells = table.iter().map(|(cells, ..)| cells[column].chars().count());
        cells.fold(TITLES[column].len(), usize::max)
    });
    let has_ports = table.iter().any(|(cells, ..)| !cells[PORT].is_empty());
    let widest_port = PORT_WIDTH.max(usize::from(area.width) / 6);
    widths[PORT] = if has_ports { widths[PORT].min(widest_port) } else { 0 };
    let needed = widths.iter().sum::<usize>() + widths.len() - usize::from(!has_ports);
    let excess = needed.saturating_sub(area.width.into());
    let from_address = excess.min(widths[ADDRESS].saturating_sub(IPV4_WIDTH + 1));
    widths[ADDRESS] -= from_address;
    widths[NAME] = widths[NAME].saturating_sub(excess - from_address);
    let lay_out = |cells: &[String; 8]| {
        let padded = cells.iter().zip(widths).enumerate().map(|(column, (cell, width))| {
            match FIGURES.contains(&column) {
                _ if column == PORT && !has_ports => String::new(),
                _ if column == ADDRESS => format!("{:width$} ", shorten_address(cell, width)),
                true => format!("{cell:>width$} "),
                false => format!("{:width$} ", text::shorten(cell, width)),
            }
        });
        padded.collect::<String>()
    };
    let caption = format!(
        "{}, each once; + means more MACs or addresses.",
        text::count(list.count(), "device")
    );
    let mut lines = vec![
        row(&caption, Style::new().italic(), false, area.width),
        row(&lay_out(&TITLES.map(String::from)), Style::new().bold(), false, area.width),
    ];
    for (cells, severity, is_selected) in &table {
        lines.push(row(
            &lay_out(cells),
            severity_style(*severity, view.is_coloured),
            *is_selected,
            area.width,
        ));
    }
    frame.render_widget(Paragraph::new(lines), area);
}

fn cells(device: &Device, now: Time, mark: &str) -> [String; 8] {
    let more = |count: usize| if count > 1 { "+" } else { "" };
    let address =
        device.addresses.first().map(|ip| format!("{ip}{}", more(device.addresses.len())));
    let names = [device.name.as_deref().map(String::from), vendor::short(device.mac())];
    let figure = |count: u64| if count == 0 { String::new() } else { count.to_string() };
    [
        names.into_iter().flatten().collect::<Vec<_>>().join(", "),
        format!("{}{}", device.mac(), more(device.macs.len())),
        address.unwrap_or_default(),
        device.port.as_ref().map(|port| port.label()).unwrap_or_default(),
        source(device).map_or_else(|| age(device.last_seen, now), String::from),
        figure(device.rate.into()),
        figure(device.unanswered),
        mark.into(),
    ]
}

/// Who vouches for a device that has not been heard in ARP.
pub fn source(device: &Device) -> Option<&'static str> {
    match device.source {
        SightingSource::Kernel => Some("kernel"),
        SightingSource::Lease => Some("DHCP"),
        SightingSource::Listed | SightingSource::Arp => None,
    }
}

/// In whole minutes at the finest, so that an idle screen need not be drawn each second.
fn age(last_seen: Option<Time>, now: Time) -> String {
    match last_seen.map(|time| (now.seconds() - time.seconds()) / 60) {
        None => "never".into(),
        Some(..1) => "now".into(),
        Some(minutes @ ..120) => format!("{minutes} min"),
        Some(minutes @ ..2880) => format!("{} h", minutes / 60),
        Some(minutes) => format!("{} d", minutes / 1440),
    }
}

fn mark(device: &Device, is_any_known: bool) -> (&'static str, Severity) {
    match device.presence {
        Presence::Missing => ("MISSING", Severity::Warning),
        _ if device.is_this_host => ("this host", Severity::Info),
        _ if is_any_known && !device.is_known => ("unknown", Severity::Notice),
        Presence::Quiet => ("quiet", Severity::Info),
        Presence::Present => ("", Severity::Info),
    }
}
