//! `arpscope neighbors`

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::Exit;
use crate::audit::neighbors::{self, Checker, Moves, Row};
use crate::cli::{Neighbors, Subject};
use crate::host::{self, Netlink};
use crate::model::host::Link;
use crate::model::{Event, Severity, Time};
use crate::os::stop::Stop;
use crate::pipeline::EventStream;
use crate::report::stream::{EventLine, Line, Totals};
use crate::report::{self, Format, Page, Palette, notes, wording};
use crate::settings::Settings;
use crate::util::IndexMap;

#[derive(Serialize)]
struct Document<'a> {
    neighbors: &'a [Row],
    events: &'a [Event],
}

pub fn run(args: &Neighbors, palette: Palette) -> Result<Exit> {
    let settings = Arc::new(args.knowledge.load(Subject::ThisSite)?);
    let links = Netlink::open()?.links()?;
    let names: Vec<String> = host::choose_links(&links, &args.interfaces, Link::uses_arp)?
        .iter()
        .map(|link| link.name.clone())
        .collect();
    let worst = match args.every {
        Some(interval) => {
            let mut totals = Totals::default();
            report::unless_closed(repeatedly(
                args,
                &settings,
                &names,
                interval,
                palette,
                &mut totals,
            ))?;
            totals.worst
        }
        None => once(args, &settings, palette)?,
    };
    Ok(args.fail_on.judge(worst))
}

/// A glob is matched anew each time, so that it takes in interfaces that have appeared.
fn read(patterns: &[String], ipv6: bool) -> Result<Vec<Row>> {
    let mut netlink = Netlink::open()?;
    let mut host = host::read_routes(&mut netlink)?;
    host.ipv6 = netlink.ipv6()?;
    if !host::means_any(patterns) {
        host.links.retain(|link| patterns.iter().any(|pattern| link.is_called(pattern)));
    }
    Ok(neighbors::rows(&host, &netlink.neighbors_with(ipv6)?, &[]))
}

fn once(args: &Neighbors, settings: &Arc<Settings>, palette: Palette) -> Result<Option<Severity>> {
    let rows = read(&args.interfaces, settings.ipv6)?;
    let notices = Checker::new(settings.clone()).check(&rows, &[], Time::now());
    let (mut event_stream, mut entries) = (EventStream::default(), Vec::new());
    notices.into_iter().for_each(|notice| event_stream.record(notice, &mut entries));
    event_stream.finish(&mut entries);
    let latest: IndexMap<u64, Event> =
        entries.iter().map(|entry| (entry.event.id, wording::event(&entry.event))).collect();
    let mut events: Vec<Event> = latest.into_values().collect();
    let worst = events.iter().map(|event| event.severity).max();
    events.retain(|event| event.severity >= args.min_severity);

    report::unless_closed(write_table(args.format, palette, &rows, &events))?;
    Ok(worst)
}

fn write_table(format: Format, palette: Palette, rows: &[Row], events: &[Event]) -> Result<()> {
    let mut out = report::stdout();
    match format {
        Format::Text => {
            report::neighbors::write_text(&mut Page::new(&mut out, palette), rows, events)?
        }
        Format::Json => report::write_document(&mut out, Document { neighbors: rows, events })?,
        Format::Csv => {
            events.iter().for_each(|event| crate::os::note(notes::event(event)));
            report::write_csv(&mut out, rows)?;
        }
    }
    Ok(out.flush()?)
}

fn repeatedly(
    args: &Neighbors,
    settings: &Arc<Settings>,
    names: &[String],
    interval: Duration,
    palette: Palette,
    totals: &mut Totals,
) -> Result<()> {
    let stop = Stop::on_signal_or(args.duration)?;
    let mut out = std::io::stdout();
    let (mut checker, mut event_stream) = (Checker::new(settings.clone()), EventStream::default());
    let mut moves = Moves::default();
    let mut rows = read(&args.interfaces, settings.ipv6)?;
    // What is there at the start is no change.
    moves.among(&rows);
    // A reading is judged in full before any of it is written, in case the reader has gone.
    let mut lines = Line::start(names, settings.file.as_deref()).render(args.format, palette);
    let mut entries = Vec::new();
    loop {
        let notices = checker.check(&rows, &moves.among(&rows), Time::now());
        notices.into_iter().for_each(|notice| event_stream.record(notice, &mut entries));
        for entry in entries.drain(..).map(wording::entry) {
            totals.count(&entry);
            if entry.event.severity >= args.min_severity {
                let line = Line::Event(EventLine::new(&entry).written_at(Time::now()));
                lines.extend(line.render(args.format, palette));
            }
        }
        out.write_all(&std::mem::take(&mut lines))?;
        if !stop.sleep(interval) {
            break;
        }
        rows = read(&args.interfaces, settings.ipv6)?;
    }
    totals.ignored = event_stream.ignored.events;
    totals.bindings = rows.len() as u64;
    match args.format {
        Format::Text => writeln!(out, "{}", notes::neighbor_totals(totals))?,
        _ => out.write_all(&Line::Summary(totals).render(args.format, palette))?,
    }
    Ok(())
}
