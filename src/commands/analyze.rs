//! `arpscope analyze`

use anyhow::{Result, ensure};

use super::Exit;
use crate::capture::file::Files;
use crate::cli::{Analyze, ReportTable, Subject};
use crate::detect::{Conclusions, KnownHolders};
use crate::history::{self, History, Record};
use crate::model::{Ip, Query, Severity};
use crate::os::note;
use crate::os::privileges::Identity;
use crate::os::stop::Stop;
use crate::pipeline::{Clock, EventReport, FrameCounts, PoolSettings, Source, Update, read_files};
use crate::report::analysis::{Analysis, Selection, SettingsUsed};
use crate::report::{self, Page, Palette, ReportFormat, notes, wording};
use crate::util::text;

/// Each step rewrites the history's indexes.
const FEWEST_SPANS_AT_ONCE: usize = 65_536;

pub fn run(args: &Analyze, palette: Palette) -> Result<Exit> {
    ensure!(
        args.explain.is_none() || matches!(args.format, ReportFormat::Text | ReportFormat::Json),
        "--explain prints only text or JSON; use --format text or json"
    );
    let mut settings = args.detection.knowledge.load(Subject::Capture)?;
    settings.ipv6 |=
        args.explain.is_some_and(Ip::is_v6) || args.focus.hosts.iter().any(Query::is_ipv6);
    let settings_file = settings.file.as_deref().map(text::path);
    let files = Files::open(&args.files, &Stop::on_signal_or(None)?)?;
    let mut history = args
        .store
        .db
        .as_deref()
        .map(|path| {
            History::open(path, args.store.limits(), history::Source::Capture, &Identity::default())
        })
        .transpose()?;
    settings.accept(history.as_ref().map_or(Ok(Vec::new()), History::accepted)?);
    // Starting from nothing makes the result the same whatever hosts the history holds.
    let known_holders = history.as_ref().map(|_| KnownHolders::default());
    let setup = args.detection.pool(settings, known_holders, Source::File, Clock::Off);
    let needs_info = history.is_some()
        || [Some(args.min_severity), args.fail_on.level].contains(&Some(Severity::Info));
    let mut event_report =
        EventReport::new(if needs_info { Severity::Info } else { Severity::Notice });
    let mut findings = Conclusions::default();
    let (mut records, mut stored) = (Vec::new(), Ok(()));
    // A span is sent when it begins and when it ends, so a full table is stored in one step.
    let batch = 3 * setup.max_bindings.max(FEWEST_SPANS_AT_ONCE);
    let mut store = |records: &mut Vec<Record>| {
        if let (Some(history), Ok(())) = (&mut history, &stored) {
            stored = history.add(&*records);
        }
        records.clear();
    };
    let (outcome, counts) = read_files(
        files,
        PoolSettings { explained: args.explain, ..setup },
        |update| match update {
            Update::Notices(notices) => {
                notices.into_iter().for_each(|notice| event_report.record(notice))
            }
            Update::Spans(spans) => {
                records.extend(spans.into_iter().map(Record::Span));
                if records.len() >= batch {
                    store(&mut records);
                }
            }
            Update::Finished(_, part) => findings.merge(part),
            Update::Rows(..) | Update::Sightings(..) | Update::Saved(_) => {}
            Update::ProbeRequests(_) | Update::Providers(..) | Update::Probed(..) => {}
        },
    )?;
    let (found, ignored) = event_report.finish();
    let allowed =
        found.iter().filter(|each| each.is_allowed && each.kind.policy().severity > Severity::Info);
    let settings = SettingsUsed { file: settings_file, ignored, allowed: allowed.count() };
    let events = wording::events(&found);
    if args.store.db.is_some() {
        records.extend(events.iter().map(|event| Record::event(event, &[], true)));
        records.extend(counts.period().map(Record::Run));
        store(&mut records);
    }
    drop((history, records));

    let worst = super::worst(&events);
    let selection = Selection {
        filter: args.focus.filter(),
        least: args.min_severity,
        explained: args.explain,
        settings,
    };
    let mut analysis = Analysis::new(selection, findings, events, &outcome, &counts);
    args.resolve.fill_bindings(&mut analysis.bindings)?;
    let printed = print(args, &analysis, &counts, palette);
    notes::blind_spots(&counts, &outcome.file_names()).for_each(note);
    outcome.conclude()?;
    stored?;
    report::unless_closed(printed.map_err(Into::into))?;
    Ok(args.fail_on.judge(worst))
}

fn print(
    args: &Analyze,
    analysis: &Analysis,
    counts: &FrameCounts,
    palette: Palette,
) -> std::io::Result<()> {
    let mut out = report::stdout();
    match (args.format, args.table) {
        (ReportFormat::Text, _) if let Some(case) = &analysis.case => {
            case.write_text(Page::new(out, palette))
        }
        (ReportFormat::Text, _) => analysis.write_text(Page::new(out, palette), args.all),
        (ReportFormat::Html, _) => analysis.write_html(&mut out, &counts.rate),
        (ReportFormat::Json, _) => report::write_document(&mut out, analysis),
        (ReportFormat::Csv, ReportTable::Events) => report::write_csv(&mut out, &analysis.events),
        (ReportFormat::Csv, ReportTable::Askers) => report::write_csv(&mut out, &analysis.askers),
        (ReportFormat::Csv, ReportTable::Unanswered) => {
            report::write_csv(&mut out, &analysis.unanswered)
        }
        (ReportFormat::Csv, ReportTable::Bindings) => {
            if !analysis.events.is_empty() {
                note(notes::events_are_in_another_table(analysis.events.len()));
            }
            report::hosts::write_csv(&mut out, &analysis.bindings)
        }
    }
}
