//! The Events tab: a row for each incident, and the selected one's whole message below them.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::times::TimeColumn;
use super::{nothing, row, say, severity_style};
use crate::model::Severity;
use crate::report::{event, incident};
use crate::tui::board::Snapshot;
use crate::tui::view::View;
use crate::util::text;

/// A rule, a title and four lines.
const DETAIL_HEIGHT: u16 = 6;

pub fn list(frame: &mut Frame<'_>, area: Rect, view: &mut View, snapshot: &Snapshot) {
    let ids = view.listed_events(snapshot);
    let all = || snapshot.events.iter();
    let hidden = all().filter(|event| event.severity == Severity::Info && !view.shows_info).count();
    let hint =
        (hidden > 0).then(|| format!("i shows {} of severity info", text::count(hidden, "event")));
    match &hint {
        _ if !ids.is_empty() => {}
        Some(hint) if view.arrangement.filter.is_none() => {
            return say(frame, area, format!("No incident. The key {hint}."));
        }
        _ => return nothing(frame, area, "events", view, snapshot),
    }
    let detail_height = if area.height >= 2 * DETAIL_HEIGHT { DETAIL_HEIGHT } else { 0 };
    let [list, detail] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(detail_height)]).areas(area);
    let (window, selected) = view.events.window(&ids, usize::from(list.height).saturating_sub(1));
    let lead = |position: usize| &snapshot.events[&ids[position]].event;
    let times =
        TimeColumn::new(window.clone().next().map(|first| lead(first).time.time), snapshot.now);
    let time_title = format!("Time {}", times.zone);
    let time_width = window
        .clone()
        .map(|position| times.cell(lead(position).time.time).len())
        .fold(time_title.len(), usize::max);
    let width = usize::from(area.width);
    let lay_out = |time: &str, severity: &str, words: &str| {
        text::shorten(&format!("{time:time_width$} {severity:8} {words}"), width.saturating_sub(1))
    };

    let title =
        format!("What happened{}", hint.map(|hint| format!(" ({hint})")).unwrap_or_default());
    let mut lines = vec![row(
        &lay_out(&time_title, "Severity", &title),
        Style::new().bold(),
        false,
        area.width,
    )];
    for position in window {
        let event = lead(position);
        let mut severity = event.severity.to_string();
        if event.severity >= Severity::Warning {
            severity.make_ascii_uppercase();
        }
        let fellows = Vec::from_iter(all().filter(|other| other.incident == event.incident));
        let headline = incident::Incident { lead: event, events: fellows }.headline();
        let words = lay_out(&times.cell(event.time.time), &severity, &headline);
        lines.push(row(
            &words,
            severity_style(event.severity, view.is_coloured),
            position == selected,
            area.width,
        ));
    }
    frame.render_widget(Paragraph::new(lines), list);

    let shown = &snapshot.events[&ids[selected]];
    let mut title = format!("{} on {}", event::title(&shown.event), shown.event.segment_name());
    title.extend((shown.event.count > 1).then(|| format!(", {}", event::extent(&shown.event))));
    title.extend((shown.is_open() && snapshot.is_live()).then_some(", still going on"));
    let mut lines = vec![
        Line::from("─".repeat(width)),
        Line::styled(text::shorten(&title, width), Style::new().bold()),
    ];
    lines.extend(
        textwrap::wrap(&shown.event.message, width.max(1))
            .into_iter()
            .map(|line| Line::from(line.into_owned())),
    );
    frame.render_widget(Paragraph::new(lines), detail);
}
