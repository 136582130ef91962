//! What is always in sight: the status, the banner, the tabs and the keys.

use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use strum::VariantArray;

use super::severity_style;
use crate::model::{Kind, Severity, Time, vendor};
use crate::tui::board::{Progress, Snapshot};
use crate::tui::view::{Subject, Tab, View};
use crate::util::text;

/// What a segment may take of the banner.
const SEGMENT_WIDTH: usize = 24;

pub fn status(snapshot: &Snapshot, width: usize) -> Line<'static> {
    let mut figures = format!(
        "  {} {}  {}",
        snapshot.rate.sparkline(),
        snapshot.rate.caption(),
        text::count(snapshot.hosts.holders, "host")
    );
    if !snapshot.is_live() && snapshot.now != Time::default() {
        figures.insert_str(
            0,
            &format!("  {} {}", snapshot.now.local().date(), snapshot.now.local().zone_name()),
        );
    }
    figures += match snapshot.progress {
        Progress::Reading => "  reading…",
        Progress::Read { is_whole: false } => "  INCOMPLETE FILE",
        Progress::Listening | Progress::Read { is_whole: true } => "",
    };
    if snapshot.dropped > 0 {
        figures += &format!("  {} DROPPED", text::number(snapshot.dropped));
    }
    let room = width.saturating_sub(figures.chars().count() + "arpscope ".len());
    let names =
        text::list(snapshot.names.iter().map(|name| name.rsplit('/').next().unwrap_or(name)));
    Line::from(vec![
        "arpscope ".bold(),
        format!("{:room$}", text::shorten(&names, room)).into(),
        figures.into(),
    ])
}

/// The kind, the address and the whole MAC come first, so that they fit in 80 columns.
pub fn banner(snapshot: &Snapshot, view: &View) -> Line<'static> {
    let incidents = view.dismissed.remaining(snapshot);
    let Some(incident) = snapshot.headline(&incidents) else {
        return Line::from(match view.dismissed.is_empty() {
            true => " No incident.",
            false => " No incident but those dismissed; D brings them back.",
        });
    };
    let event = incident.lead;
    let is_over = snapshot.is_live()
        && !snapshot.is_going_on(incident)
        && event.severity >= Severity::Warning;
    let mut words = format!(" {} {}", event.severity.to_string().to_uppercase(), event.kind);
    words.extend(event.ip.map(|ip| format!(" {ip}")));
    words.extend(
        event.mac.map(|mac| {
            format!(" {} {mac}", if event.kind == Kind::MacChanged { "to" } else { "by" })
        }),
    );
    if event.mac.is_none() {
        words += &format!(" on {}", text::shorten_segment(event.segment_name(), SEGMENT_WIDTH));
    }
    if is_over {
        words += &format!(", ended {}", event.last_time.time.local().brief(snapshot.now));
    }
    let alarms = incidents.iter().filter(|each| each.lead.severity >= Severity::Warning);
    match alarms.count().saturating_sub(1) {
        0 => words.extend(event.mac.and_then(vendor::short).map(|vendor| format!("  ({vendor})"))),
        others => words += &format!("; {}", text::count(others, "more incident")),
    }
    let style = severity_style(event.severity, view.is_coloured);
    Line::styled(
        words,
        if is_over || event.severity < Severity::Warning { style } else { style.reversed() },
    )
}

pub fn tabs(view: &View, width: usize) -> Line<'static> {
    let tab = |(number, tab): (usize, Tab)| {
        let title = if tab == Tab::Hosts { "IPs".into() } else { format!("{tab:?}") };
        match tab == view.tab {
            true => format!("[{number} {title}]").bold(),
            false => format!(" {number} {title} ").into(),
        }
    };
    let mut spans: Vec<Span<'_>> = (1..).zip(Tab::VARIANTS.iter().copied()).map(tab).collect();
    let mut state = String::new();
    if !view.filter.is_empty() {
        state += &format!(" filter: {}", text::shorten(&view.filter, 20));
    }
    if view.is_frozen {
        state += " FROZEN";
    }
    let room = width.saturating_sub(spans.iter().map(Span::width).sum());
    spans.push(format!("{state:>room$}").bold());
    Line::from(spans).underlined()
}

pub fn footer(view: &View, width: usize) -> Line<'static> {
    if view.is_typing {
        return Line::from(vec![
            format!("/{}█", view.filter).bold(),
            "  address, CIDR, MAC, vendor or name; Enter keeps, Esc clears".into(),
        ]);
    }
    let freeze = ("Space", if view.is_frozen { "resume" } else { "freeze" });
    let mut keys = match (view.panels.last().map(|panel| &panel.subject), view.tab) {
        (Some(Subject::Event(_)), _) => {
            vec![("Esc", "back"), ("↑↓", "choose"), ("Enter", "open"), freeze]
        }
        (Some(Subject::Host(_) | Subject::Device(_)), _) => {
            vec![("Esc", "back"), ("↑↓", "choose"), ("Enter", "show event"), freeze]
        }
        (Some(_), _) => vec![("Esc", "back"), ("↑↓", "scroll")],
        (None, Tab::Hosts) => vec![
            ("Enter", "open"),
            ("/", "filter"),
            ("s", "sort"),
            ("r", "reverse"),
            freeze,
            ("Tab", "next"),
        ],
        (None, Tab::Events) => vec![
            ("Enter", "open"),
            ("i", if view.shows_info { "hide info" } else { "show info" }),
            ("/", "filter"),
            ("d", "dismiss banner"),
            freeze,
        ],
        (None, Tab::Devices) => vec![
            ("Enter", "open"),
            ("/", "filter"),
            ("d", "dismiss banner"),
            freeze,
            ("Tab", "next"),
        ],
        (None, Tab::Frames) => vec![
            ("Enter", "open"),
            ("/", "filter"),
            ("w", "save"),
            freeze,
            ("Tab", "next"),
            ("End", "follow"),
        ],
        (None, Tab::Audit | Tab::Servers) => {
            vec![("↑↓", "scroll"), ("/", "filter"), freeze, ("Tab", "next")]
        }
    };
    if view.may_send && view.panels.is_empty() && matches!(view.tab, Tab::Hosts | Tab::Devices) {
        keys.splice(1..1, [("S", "scan"), ("p", "probe"), ("L", "diagnose")]);
    }
    let always = [("?", "help"), ("q", "quit")];
    let length = |keys: &[(&str, &str)]| {
        keys.iter().map(|(key, action)| key.chars().count() + action.len() + 3).sum::<usize>()
    };
    while length(&keys) + length(&always) > width + 2 && keys.pop().is_some() {}
    keys.into_iter()
        .chain(always)
        .flat_map(|(key, action)| [key.bold(), format!(" {action}  ").into()])
        .collect()
}
