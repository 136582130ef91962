//! `arpscope hosts`, `events` and `import`

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Error, Result, ensure};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Serialize;

use crate::cli::{Events, Hosts, Import, Knowledge, Subject, parse_moment};
use crate::history::{Archive, History, Limits, Source, arpwatch};
use crate::model::{BindingRow, Event, Ip, KnownDevices, Period, Query, Time};
use crate::os::note;
use crate::os::privileges::Identity;
use crate::report::history_page::HistoryPage;
use crate::report::notes;
use crate::report::{self, Format, Page, Palette, ReportFormat, shown_zone};
use crate::util::HashSet;

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Document<'a> {
    #[serde(serialize_with = "report::hosts::serialize_bindings")]
    Bindings(&'a [BindingRow]),
    Events(&'a [Event]),
}

pub(super) fn moment(typed: Option<&str>) -> Result<Option<Period>> {
    let read_in = |zone, typed| parse_moment(typed, &Timestamp::now().to_zoned_datetime(zone));
    // With --utc, a time that was printed without it still has the host's abbreviation.
    let read = |typed| read_in(shown_zone(), typed).or_else(|_| read_in(TimeZone::system(), typed));
    typed.map(read).transpose().map_err(Error::msg)
}

/// A history to ask, and the devices that give its rows their names.
pub(super) fn open(
    db: &Path,
    knowledge: &Knowledge,
    query: Option<&Query>,
) -> Result<(Archive, Arc<KnownDevices>)> {
    let settings = knowledge.load(Subject::ThisSite)?;
    let archive = Archive::open(db, settings.ipv6 || query.is_some_and(Query::is_ipv6))?;
    if archive.is_behind() {
        note(notes::HISTORY_STALLED);
    }
    let known = archive.add_known(Arc::unwrap_or_clone(settings.devices))?;
    Ok((archive, Arc::new(known)))
}

/// A history to add to, before or beside a monitor.
pub(super) fn create(db: &Path) -> Result<History> {
    if let Some(folder) = db.parent() {
        // If this fails, opening the file says why.
        let _ = std::fs::create_dir_all(folder);
    }
    History::open(db, Limits::default(), Source::Import, &Identity::default())
}

pub fn hosts(args: &Hosts, palette: Palette) -> Result<()> {
    let at = moment(args.at.as_deref())?;
    let since = moment(args.since.as_deref())?.map(|since| since.first);
    let query = args.lookup.query.as_ref();
    let knowledge = Knowledge::of(&args.lookup.config, &args.devices);
    let (archive, known) = open(&args.lookup.db, &knowledge, query)?;
    let mut spans = archive.spans(query, at, since, &known)?;
    args.resolve.fill_bindings(&mut spans)?;
    archive
        .pruned_spans(at.map(|at| at.first).or(since))
        .into_iter()
        .map(notes::pruned)
        .for_each(note);
    match at {
        Some(at) if at.first > Time::now() => note(notes::not_yet(at.first)),
        Some(at) if archive.gaps(at)? == [at] => note(notes::no_monitor_ran(at.first)),
        _ => {}
    }
    let mut out = report::stdout();
    match args.format {
        Format::Json => report::write_document(&mut out, Document::Bindings(&spans))?,
        Format::Csv => report::hosts::write_csv(&mut out, &spans)?,
        Format::Text if spans.is_empty() => note(notes::NO_HOST_MATCHES),
        Format::Text => report::hosts::write_spans(&mut Page::new(&mut out, palette), &spans)?,
    }
    Ok(out.flush()?)
}

pub fn events(args: &Events, palette: Palette) -> Result<()> {
    let since = moment(args.since.as_deref())?.map(|since| since.first);
    let until = moment(args.until.as_deref())?.map(|until| until.last);
    ensure!(until.is_none() || since <= until, "--since is later than --until; swap them");
    let query = args.lookup.query.as_ref();
    let (archive, known) = open(&args.lookup.db, &Knowledge::of(&args.lookup.config, &[]), query)?;
    let mut events = archive.events(query, since, until, args.min_severity)?;
    report::wording::withhold_offers(&mut events);
    archive.pruned_events(since, args.min_severity).into_iter().map(notes::pruned).for_each(note);
    let mut out = report::stdout();
    match args.format {
        ReportFormat::Json => report::write_document(&mut out, Document::Events(&events))?,
        ReportFormat::Csv => report::write_csv(&mut out, &events)?,
        ReportFormat::Html => {
            let mut spans = archive.spans(None, None, since, &known)?;
            let contested: HashSet<Ip> = events.iter().filter_map(|event| event.ip).collect();
            spans.retain(|span| {
                until.is_none_or(|until| span.first_seen <= until)
                    && (contested.contains(&span.ip)
                        || query.is_none_or(|query| query.matches_binding(span)))
            });
            let page = HistoryPage {
                history: &args.lookup.db,
                since,
                until,
                least: args.min_severity,
                has_query: query.is_some(),
            };
            page.write_html(&mut out, &events, &spans)?
        }
        ReportFormat::Text if events.is_empty() => note(notes::no_event_matches(args.min_severity)),
        ReportFormat::Text => {
            let mut page = Page::new(&mut out, palette);
            events.iter().try_for_each(|event| {
                report::event::write(&mut page, event, 0, false, None).and_then(|()| page.blank())
            })?;
        }
    }
    Ok(out.flush()?)
}

pub fn import(args: &Import) -> Result<()> {
    let mut import = arpwatch::Import::default();
    args.files.iter().try_for_each(|path| import.read(path, args.interface.as_deref()))?;
    create(&args.db)?.add(&import.records)?;
    Ok(report::hosts::print_import(&import, &args.db, args.format)?)
}
