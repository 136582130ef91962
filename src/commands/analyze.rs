//! `arpscope analyze`

use std::cmp::Reverse;

use anyhow::{Result, ensure};

use super::Verdict;
use crate::capture::file::{Files, Outcome};
use crate::cli::{Analyze, ReportTable};
use crate::detect::{Conclusions, KnownHolders};
use crate::history::{History, Record};
use crate::model::{BindingRow, Event, Ip, Query, Severity};
use crate::os::privileges::Identity;
use crate::os::stop::Stop;
use crate::pipeline::{Clock, Ledger, Pool, PoolSettings, Source, Tally, Update};
use crate::report::analysis::{Analysis, Asker, FileStart, Summary};
use crate::report::case::Case;
use crate::report::{self, Page, Palette, ReportFormat, wording};
use crate::util::text;

pub fn run(args: &Analyze, palette: Palette) -> Result<Verdict> {
    ensure!(
        args.explain.is_none() || matches!(args.format, ReportFormat::Text | ReportFormat::Json),
        "a case is no table or page; use --explain with --format text or json"
    );
    let mut settings = args.detection.knowledge.load()?;
    settings.ipv6 |=
        args.explain.is_some_and(Ip::is_v6) || args.focus.hosts.iter().any(Query::is_ipv6);
    let has_ipv6 = settings.ipv6;
    let files = Files::open(&args.files, &Stop::on_signal_or(None)?)?;
    let mut history = args
        .store
        .db
        .as_deref()
        .map(|path| History::open(path, args.store.limits(), &Identity::default()))
        .transpose()?;
    // Starting from nothing makes the result the same whatever the history holds.
    let known_holders = history.as_ref().map(|_| KnownHolders::default());
    let setup = args.detection.pool(settings, known_holders, Source::File, Clock::Off);
    let (pool, mut feeder) = Pool::start(PoolSettings { explained: args.explain, ..setup })?;
    let reader =
        crate::os::spawn("reader", move || (files.read(&mut feeder, true), feeder.finish().0))?;

    let needs_info = history.is_some()
        || [Some(args.min_severity), args.fail_on.level].contains(&Some(Severity::Info));
    let mut ledger = Ledger::new(if needs_info { Severity::Info } else { Severity::Notice });
    let mut findings = Conclusions::default();
    let mut stored = Ok(());
    let mut store = |records: Vec<Record>| {
        if let (Some(history), Ok(())) = (&mut history, &stored) {
            stored = history.add(&records);
        }
    };
    for update in &pool.updates {
        match update {
            Update::Notices(notices) => {
                notices.into_iter().for_each(|notice| ledger.record(notice))
            }
            Update::Spans(spans) => store(spans.into_iter().map(Record::Span).collect()),
            Update::Finished(_, part) => findings.merge(part),
            Update::Rows(..) | Update::Sightings(..) => {}
            Update::Errands(_) | Update::Probed(..) => {}
        }
    }
    let (outcome, tally) = crate::os::joined(reader.join());
    let events: Vec<Event> = ledger.finish().iter().map(wording::event).collect();
    if args.store.db.is_some() {
        store(events.iter().map(|event| Record::event(event, &[])).collect());
    }
    drop(history);

    let worst = events.iter().filter(|event| !event.allowed).map(|event| event.severity).max();
    let analysis = select(args, findings, events, &outcome, &tally, has_ipv6);
    let printed = print(args, &analysis, &tally, palette);
    let source = text::list(outcome.first_frames.iter().map(|(name, _)| name));
    tally.blind_spots(&source).iter().for_each(crate::os::note);
    outcome.conclude()?;
    stored?;
    report::unless_closed(printed.map_err(Into::into))?;
    Ok(args.fail_on.judge(worst))
}

/// Sorts the findings, and keeps what the user asked to see.
fn select(
    args: &Analyze,
    findings: Conclusions,
    events: Vec<Event>,
    outcome: &Outcome,
    tally: &Tally,
    has_ipv6: bool,
) -> Analysis {
    let Conclusions { mut bindings, mut unanswered, mut routers, mut hearings, view, .. } =
        findings;
    hearings.sort_by(|a, b| {
        (&a.segment, a.facts.claimant.since).cmp(&(&b.segment, b.facts.claimant.since))
    });
    let case = args.explain.map(|ip| Case::new(ip, &bindings, &events, &hearings));
    let focus = &args.focus;
    bindings.retain(|row| {
        focus.wants_segment(&row.segment) && focus.wants_host(|host| host.matches_binding(row))
    });
    bindings.sort_unstable_by(|a, b| a.compare(b));
    unanswered.retain(|absent| {
        focus.wants_segment(&absent.segment)
            && focus
                .wants_host(|host| host.matches_ip(absent.ip) || host.matches_ip(absent.last_asker))
    });
    unanswered.sort_by(|a, b| {
        (Reverse(a.requests), a.ip, &a.segment).cmp(&(Reverse(b.requests), b.ip, &b.segment))
    });
    routers.retain(|router| {
        focus.wants_segment(&router.segment)
            && focus.wants_host(|host| host.matches_ip(router.ip) || host.matches_mac(router.mac))
    });
    routers.sort_by(|a, b| {
        (&a.segment, a.first_seen.time, a.ip).cmp(&(&b.segment, b.first_seen.time, b.ip))
    });
    let (events, hidden): (Vec<_>, Vec<_>) = events.into_iter().partition(|event| {
        event.severity >= args.min_severity
            && event.segment.as_ref().is_none_or(|segment| focus.wants_segment(segment))
            && focus.wants_host(|host| host.matches_event(event))
    });
    let files = outcome
        .first_frames
        .iter()
        .cloned()
        .map(|(name, first_frame)| FileStart { name, first_frame });
    let summary = Summary {
        frames: outcome.frames,
        arp: tally.arp,
        nd: has_ipv6.then_some(tally.nd),
        nd_left_out: tally.nd_left_out,
        malformed: tally.malformed,
        unsupported: tally.unsupported,
        complete: outcome.is_complete(),
        first_time: tally.span.map(|(first, _)| first),
        last_time: tally.span.map(|(_, last)| last),
        view,
        files: files.collect(),
        worst_hidden: hidden.iter().map(|event| event.severity).max(),
    };
    Analysis {
        summary,
        askers: Asker::rank(&bindings),
        bindings,
        events,
        unanswered,
        routers: has_ipv6.then_some(routers),
        case,
    }
}

fn print(
    args: &Analyze,
    analysis: &Analysis,
    tally: &Tally,
    palette: Palette,
) -> std::io::Result<()> {
    let mut out = report::stdout();
    match (args.format, args.table) {
        (ReportFormat::Text, _) if let Some(case) = &analysis.case => {
            case.write_text(Page::new(out, palette))
        }
        (ReportFormat::Text, _) => analysis.write_text(Page::new(out, palette), args.all),
        (ReportFormat::Html, _) => analysis.write_html(&mut out, &tally.rate),
        (ReportFormat::Json, _) => report::write_document(&mut out, analysis),
        (ReportFormat::Csv, ReportTable::Events) => {
            report::write_csv(&mut out, Event::COLUMNS, &analysis.events)
        }
        (ReportFormat::Csv, ReportTable::Askers) => {
            report::write_csv(&mut out, Asker::COLUMNS, &analysis.askers)
        }
        (ReportFormat::Csv, ReportTable::Unanswered) => {
            report::write_csv(&mut out, Analysis::UNANSWERED_COLUMNS, &analysis.unanswered)
        }
        (ReportFormat::Csv, ReportTable::Bindings) => {
            if !analysis.events.is_empty() {
                crate::os::note(format!(
                    "--table events prints the {}",
                    text::count(analysis.events.len(), "event")
                ));
            }
            report::write_csv(&mut out, BindingRow::COLUMNS, &analysis.bindings)
        }
    }
}
