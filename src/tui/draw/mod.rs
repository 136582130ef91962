//! Drawing a snapshot.

mod chrome;
mod devices;
mod events;
mod frames;
mod hosts;
mod times;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Wrap};

use super::board::{Progress, Snapshot};
use super::document::Document;
use super::view::{Panel, Tab, View};
use crate::model::{Query, Severity};
use crate::util::text;
pub use frames::frame_detail;

pub fn screen(frame: &mut Frame<'_>, view: &mut View, snapshot: &Snapshot) {
    let line = Constraint::Length(1);
    let [status, banner, tabs, body, footer] =
        Layout::vertical([line, line, line, Constraint::Fill(1), line]).areas(frame.area());
    frame.render_widget(chrome::status(snapshot, status.width.into()), status);
    frame.render_widget(chrome::banner(snapshot, view), banner);
    frame.render_widget(chrome::tabs(view, tabs.width.into()), tabs);
    frame.render_widget(chrome::footer(view, footer.width.into()), footer);

    let (filter, is_coloured) = (view.arrangement.filter.clone(), view.is_coloured);
    if matches!(view.tab, Tab::Hosts | Tab::Devices) {
        view.device_list.update(&snapshot.devices, filter.as_ref());
    }
    match (view.panels.last_mut(), view.tab) {
        (Some(top), _) => panel(frame, body, top, snapshot, None, is_coloured),
        (None, Tab::Hosts) => hosts::list(frame, body, view, snapshot),
        (None, Tab::Events) => events::list(frame, body, view, snapshot),
        (None, Tab::Frames) => frames::list(frame, body, view, snapshot),
        (None, Tab::Devices) => devices::list(frame, body, view, snapshot),
        (None, Tab::Servers) => {
            panel(frame, body, &mut view.servers, snapshot, filter.as_ref(), is_coloured)
        }
        (None, Tab::Audit) => {
            panel(frame, body, &mut view.audit, snapshot, filter.as_ref(), is_coloured)
        }
    }
    if let Some(note) = &view.note {
        let lines = textwrap::wrap(note, usize::from(body.width).max(1));
        let [_, area] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(lines.len() as u16)])
                .areas(body);
        frame.render_widget(ratatui::widgets::Clear, area);
        frame.render_widget(
            Paragraph::new(lines.into_iter().map(Line::from).collect::<Vec<_>>()).reversed(),
            area,
        );
    }
}

/// Only the terminal's own palette is used, and no yellow or white, so that it reads on any background.
pub fn severity_style(severity: Severity, is_coloured: bool) -> Style {
    let colour = match severity {
        _ if !is_coloured => Color::Reset,
        Severity::Info => Color::Reset,
        Severity::Notice => Color::Cyan,
        Severity::Warning => Color::Magenta,
        Severity::Critical => Color::Red,
    };
    if severity >= Severity::Warning {
        Style::new().fg(colour).bold()
    } else {
        Style::new().fg(colour)
    }
}

fn panel(
    frame: &mut Frame<'_>,
    area: Rect,
    panel: &mut Panel,
    snapshot: &Snapshot,
    filter: Option<&Query>,
    is_coloured: bool,
) {
    let Document { mut lines, links, .. } =
        Document::new(&panel.subject, snapshot, filter, area.width.into(), is_coloured);
    (panel.length, panel.height) = (lines.len(), area.height.into());
    // The last line is given to saying that there is more.
    if panel.length > panel.height {
        panel.height = panel.height.saturating_sub(1);
    }
    panel.top = panel.top.min(panel.length.saturating_sub(panel.height));
    panel.link = panel.link.min(links.len().saturating_sub(1));
    if let Some((line, _)) = links.get(panel.link) {
        let words = lines[*line].to_string();
        lines[*line] = Line::from(format!(">{}", words.get(1..).unwrap_or_default())).reversed();
    }
    panel.links = links;
    let mut in_sight: Vec<_> = lines.into_iter().skip(panel.top).take(panel.height).collect();
    let below = panel.length.saturating_sub(panel.top + panel.height);
    if below > 0 {
        in_sight.push(Line::from(format!("↓ {}: PgDn", text::count(below, "more line"))).italic());
    }
    frame.render_widget(Paragraph::new(in_sight), area);
}

/// Says why a list of `things` is empty.
fn nothing(frame: &mut Frame<'_>, area: Rect, things: &str, view: &View, snapshot: &Snapshot) {
    let source = text::list(snapshot.names.iter());
    let reason = match snapshot.progress {
        _ if let Err(fault) = Query::parse(&view.filter) => format!("{fault}."),
        _ if view.arrangement.filter.is_some() => {
            format!("No {things} match '{}'. Esc clears the filter.", view.filter)
        }
        Progress::Listening if view.may_send => {
            format!("No {things} yet. Waiting for ARP on {source}. Press S to scan for hosts.")
        }
        Progress::Listening => format!(
            "No {things} yet. Waiting for ARP on {source}; `sudo arpscope scan` will cause some."
        ),
        Progress::Reading => format!("No {things} yet. Reading {source}."),
        Progress::Read { .. } => format!("There are no {things} in {source}."),
    };
    say(frame, area, reason);
}

fn say(frame: &mut Frame<'_>, area: Rect, words: String) {
    frame.render_widget(
        Paragraph::new(vec![Line::default(), words.into()]).centered().wrap(Wrap { trim: true }),
        area,
    );
}

/// A row of a list. The mark in the margin shows the selection where reverse video does not.
fn row(text: &str, style: Style, is_selected: bool, width: u16) -> Line<'static> {
    let padded =
        format!("{}{text:width$}", if is_selected { '>' } else { ' ' }, width = usize::from(width));
    Line::styled(padded, if is_selected { style.reversed() } else { style })
}
