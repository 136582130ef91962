//! `arpscope neighbors`

use std::io::Write;
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::Verdict;
use crate::audit::neighbors::{self, Checker, Row};
use crate::cli::Neighbors;
use crate::host::{self, Netlink};
use crate::model::host::Link;
use crate::model::{Event, IndexMap, Severity, Time, text};
use crate::os::stop::Stop;
use crate::pipeline::Journal;
use crate::report::stream::{Line, Totals};
use crate::report::{self, Format, Page, Palette, wording};
use crate::settings::Settings;

#[derive(Serialize)]
struct Document<'a> {
    neighbors: &'a [Row],
    events: &'a [Event],
}

pub fn run(args: &Neighbors, palette: Palette) -> Result<Verdict> {
    let settings = args.knowledge.load()?;
    let links = Netlink::open()?.links()?;
    let names: Vec<String> = host::choose_links(&links, &args.interfaces, Link::uses_arp)?
        .iter()
        .map(|link| link.name.clone())
        .collect();
    let worst = match args.every {
        Some(interval) => repeatedly(args, &settings, &names, interval, palette)?,
        None => once(args, &settings, palette)?,
    };
    Ok(args.fail_on.judge(worst))
}

fn read(interfaces: &[String]) -> Result<Vec<Row>> {
    let mut netlink = Netlink::open()?;
    Ok(neighbors::rows(&host::read_routes(&mut netlink)?, &netlink.neighbors()?, interfaces))
}

fn once(args: &Neighbors, settings: &Settings, palette: Palette) -> Result<Option<Severity>> {
    let rows = read(&args.interfaces)?;
    let notices = Checker::default().check(&rows, settings, Time::now());
    let (mut journal, mut entries) = (Journal::default(), Vec::new());
    notices.into_iter().for_each(|notice| journal.record(notice, &mut entries));
    journal.finish(&mut entries);
    let latest: IndexMap<u64, Event> =
        entries.iter().map(|entry| (entry.event.id, wording::event(&entry.event))).collect();
    let mut events: Vec<Event> = latest.into_values().collect();
    let worst = events.iter().map(|event| event.severity).max();
    events.retain(|event| event.severity >= args.min_severity);

    let mut out = report::stdout();
    match args.format {
        Format::Text => {
            report::neighbors::write_text(&mut Page::new(&mut out, palette), &rows, &events)?
        }
        Format::Json => {
            report::write_document(&mut out, Document { neighbors: &rows, events: &events })?
        }
        Format::Csv => {
            events.iter().for_each(|event| {
                crate::os::note(format!("{} {}: {}", event.severity, event.kind, event.message))
            });
            report::write_csv(&mut out, Row::COLUMNS, &rows)?;
        }
    }
    out.flush()?;
    Ok(worst)
}

fn repeatedly(
    args: &Neighbors,
    settings: &Settings,
    names: &[String],
    interval: Duration,
    palette: Palette,
) -> Result<Option<Severity>> {
    let stop = Stop::on_signal_or(args.duration)?;
    let mut out = std::io::stdout();
    let (mut checker, mut journal, mut totals) =
        (Checker::default(), Journal::default(), Totals::default());
    let mut rows = read(&args.interfaces)?;
    // What is there at the start is no change.
    checker.moves(&rows);
    out.write_all(&Line::start(names).render(args.format, palette))?;
    let mut entries = Vec::new();
    loop {
        let now = Time::now();
        let moves = checker.moves(&rows);
        let mut notices: Vec<_> = moves
            .iter()
            .filter(|moved| !settings.ignores(moved.row.ip))
            .map(|moved| checker.report_move(moved, now))
            .collect();
        notices.extend(checker.check(&rows, settings, now));
        notices.into_iter().for_each(|notice| journal.record(notice, &mut entries));
        for entry in entries.drain(..).map(wording::entry) {
            totals.count(&entry);
            if entry.event.severity >= args.min_severity {
                out.write_all(&Line::event(&entry).render(args.format, palette))?;
            }
        }
        if !stop.sleep(interval) {
            break;
        }
        rows = read(&args.interfaces)?;
    }
    totals.bindings = rows.len() as u64;
    match args.format {
        Format::Text => writeln!(
            out,
            "{}, {}.",
            text::count(rows.len(), "entry"),
            text::count(totals.events, "event")
        )?,
        _ => out.write_all(&Line::Summary(&totals).render(args.format, palette))?,
    }
    Ok(totals.worst)
}
