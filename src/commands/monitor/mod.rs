//! `arpscope monitor`

mod attach;
mod collector;
mod diagnoser;
mod reload;
mod resources;
mod saver;
mod sensor;
mod test_alert;

use std::io::IsTerminal;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::Exit;
use crate::alert::{self, Alerts, Counters, Stored};
use crate::capture::file::Outcome;
use crate::capture::{Batch, Tap};
use crate::cli::{Monitor, Subject};
use crate::control::{self, MonitorInfo, SharedStatus};
use crate::detect::KnownHolders;
use crate::history::{FollowedHistory, History, Record, Recorder};
use crate::model::{Stamp, Time};
use crate::os::health::Health;
use crate::os::stop::Stop;
use crate::os::{note, stderr, systemd};
use crate::pipeline::{
    BridgeWatch, Clock, Feeder, FrameCounts, KernelWatch, LinkSegments, Listing, Pool,
    PoolSettings, SegmentTracker, Source, TableQuery,
};
use crate::report::{Format, LineWriter, OutputThreads, Palette, notes};
use crate::settings::{Settings, SiteKnowledge};
use crate::tui::{Board, Diagnose, Local, Screen};
use crate::util::text;
use collector::{Collector, Display, Outputs};
use diagnoser::Diagnoser;
use resources::{Input, Resources};

/// How long a shutdown waits for the alerts and outputs.
const FAREWELL: Duration = Duration::from_millis(4500);

/// How the reading ended.
struct InputEnd {
    outcome: Result<Outcome>,
    counts: FrameCounts,
    /// Frames that `-w` could not keep up with.
    unsaved: u64,
}

pub fn run(args: &Monitor, palette: Palette) -> Result<Exit> {
    if args.alerts.test_alert {
        return test_alert::run(args);
    }
    if args.check {
        return resources::check(args).map(|()| Exit::Pass);
    }
    if args.attach {
        return attach::run(args, palette).map(|()| Exit::Pass);
    }
    let Resources {
        settings,
        channels,
        history,
        listener,
        socket,
        input,
        prober,
        echoes,
        writer,
        stop,
        reloads,
    } = resources::open(args)?;
    let (source, clock, names) = match &input {
        Input::Wire(live) => (Source::Wire, Clock::Wall, live.names()),
        Input::Files(_) => {
            (Source::File, Clock::Frames, args.read.iter().map(|path| text::path(path)).collect())
        }
    };

    // A capture file is not the present, so it starts from nothing. A quarter of the table stays
    // free for hosts that the history does not know.
    let most_known =
        if source == Source::Wire { args.detection.max_bindings as usize / 4 * 3 } else { 0 };
    let stored = history.as_ref().and_then(FollowedHistory::history);
    let holders =
        stored.map_or(Ok(Vec::new()), |stored| stored.holders(most_known, settings.ipv6))?;
    let is_first_start = holders.is_empty();
    let remembered = stored.filter(|_| source == Source::Wire);
    let reported = remembered.map_or(Ok(Vec::new()), History::reported_unknown)?;
    let waiting = remembered.map_or(Ok(Vec::new()), History::waiting_alerts)?;
    let known = history.as_ref().map(|_| KnownHolders::new(holders).with_reported(reported));
    let has_screen = has_screen(args);
    let (ipv6, mdns, settings_file) =
        (settings.ipv6, settings.mdns || args.mdns, settings.file.clone());
    let listed = settings.devices.clone();
    let knowledge = SiteKnowledge::new(settings, stored.map_or(Ok(Vec::new()), History::accepted)?);
    let settings = Settings::clone(&knowledge.in_force);
    let for_diagnoses = echoes.map(|echoes| (echoes, settings.clone()));
    let (pool, mut feeder) = Pool::start(PoolSettings {
        // A file's screen stays up when the workers have gone.
        listing: if source == Source::File && has_screen {
            Listing::Both
        } else {
            Listing::Bindings
        },
        ..args.detection.pool(settings, known, source, clock)
    })?;
    let table_query = Arc::new(TableQuery::new(&pool, source, knowledge));
    feeder.stop_after(args.capture.count.unwrap_or(u64::MAX));

    let health = Health::default();
    if source == Source::Wire {
        stderr::start_queueing(health.register("stderr"))?;
    }
    let has_other_uses = !channels.is_empty() || history.is_some();
    let threads =
        OutputThreads { health: health.clone(), stop: (!has_other_uses).then(|| stop.clone()) };
    let counters = Counters::new(pool.gauges.clone(), health.clone());
    listener.map(|listener| alert::serve(listener, counters.clone())).transpose()?;
    let saver = writer.map(|saver| saver.start(source, &mut feeder, &threads)).transpose()?;
    let (segments, mut watch) = (LinkSegments::default(), None);
    if let Input::Wire(live) = &input {
        segments.set(live.watched(), &mut feeder);
        BridgeWatch::start(segments.clone(), pool.controller.clone(), &stop)?;
        let places = prober.as_ref().map(|prober| prober.links.clone());
        watch = Some(
            KernelWatch::new(segments.clone(), table_query.clone(), ipv6)
                .keeping(places)
                .start(&stop)?,
        );
    }
    let (probe_requests, sending) =
        prober.map(|prober| prober.start(table_query.clone(), mdns, &stop)).transpose()?.unzip();
    let (scans, sender) = sending.unzip();
    let diagnoser = for_diagnoses.zip(sender).map(|((echoes, settings), sender)| {
        let (watched, stop, listener) = (segments.clone(), stop.clone(), Default::default());
        Arc::new(Diagnoser { echoes, sender, watched, settings, stop, listener })
    });

    let (sensor, mut shared_status) = (sensor::name(args), None);
    if let Some(socket) = &socket {
        let info = MonitorInfo {
            sensor: sensor.clone(),
            started: Stamp::now(),
            source,
            names: names.clone(),
            health: health.clone(),
        };
        let posted =
            shared_status.insert(Arc::new(SharedStatus::new(info, table_query.clone()))).clone();
        control::serve(socket, posted.clone())?;
        copy_frames(&mut feeder, source, move |batch| posted.add_frames(batch))?;
    }
    let display = if has_screen {
        let board = Board::new(&names, source, args.min_severity);
        let diagnose =
            diagnoser.clone().map(|its| Arc::new(move |ip| its.diagnose(ip)) as Diagnose);
        let screen = Screen::start(
            board,
            Arc::new(Local { table_query: table_query.clone(), scans, diagnose }),
            palette,
            &stop,
        )?;
        let board = screen.board.clone();
        copy_frames(&mut feeder, source, move |batch| {
            diagnoser.iter().for_each(|diagnoser| diagnoser.overhear(batch));
            board.add_frames(batch)
        })?;
        Display::Screen(screen)
    } else {
        Display::Lines(LineWriter::start(
            (&names, settings_file.as_deref()),
            args.format.unwrap_or(Format::Text),
            args.min_severity,
            source,
            palette,
            &threads,
        )?)
    };
    let controller = pool.controller.clone();
    let save_spans = move || controller.save_spans(Time::now());
    let follower = table_query.clone();
    let follow = move |accepted| follower.revise(|known| known.set_accepted(accepted));
    let recorder = history
        .map(|history| Recorder::start(history, health.register("history"), save_spans, follow))
        .transpose()?;
    let outbox = recorder.as_ref().filter(|_| source == Source::Wire).map(Recorder::outbox);
    let (reloaded, for_lists) = (table_query.clone(), outbox.clone());
    let store_lists =
        move |listed| for_lists.as_ref().map_or((), |outbox| outbox.send(Record::Listed(listed)));
    store_lists(listed);
    reload::start(&args.detection.knowledge, Subject::of(&args.read), reloads, move |settings| {
        store_lists(settings.devices.clone());
        reloaded.revise(|known| known.set_loaded(settings));
    })?;
    let stored = outbox.map(|outbox| Stored { rows: waiting, outbox });
    let alerts = Alerts::start(channels, args.alerts.filter(), is_first_start, stored, &counters)?;
    let alerts_reach_journal =
        args.alerts.receivers().syslog.is_some_and(systemd::is_journal_socket);
    let outputs = Outputs {
        display,
        alerts_reach_journal,
        recorder,
        alerts,
        counters,
        shared_status,
        probe_requests,
    };
    let mut collector = Collector::new(source, sensor, table_query, outputs, &stop);

    let reader = read(input, feeder, segments, &stop)?;
    systemd::notify_ready().context("cannot tell systemd that the monitor has started")?;
    collector.run(&pool, watch);
    let InputEnd { outcome, counts, unsaved } = crate::os::joined(reader.join());
    notes::blind_spots(&counts, &names).for_each(note);
    if args.capture.write.is_some() && unsaved > 0 {
        note(notes::frames_unsaved(unsaved));
    }
    let deadline = Instant::now() + FAREWELL;
    let worst = collector.finish(&pool.gauges, &counts, outcome.as_ref().ok(), deadline);
    let saved = saver.map_or(Ok(()), |saver| saver.finish(output_deadline(source, deadline)));
    outcome.map_err(systemd::MayPass::from)?.conclude()?;
    saved?;
    Ok(args.fail_on.judge(worst?))
}

/// A file can wait for a slow reader. Live, the outputs get a moment even if the alerts took all the time.
fn output_deadline(source: Source, deadline: Instant) -> Option<Instant> {
    (source == Source::Wire).then(|| deadline.max(Instant::now() + Duration::from_millis(250)))
}

fn has_screen(args: &Monitor) -> bool {
    args.format.is_none() && has_terminal()
}

fn has_terminal() -> bool {
    std::io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Starts a thread that hands copies of the frames to `keep`.
fn copy_frames(
    feeder: &mut Feeder,
    source: Source,
    keep: impl Fn(&Batch) + Send + 'static,
) -> std::io::Result<()> {
    let (tap, batches) = Tap::new(source.when_full());
    feeder.add_tap(tap);
    crate::os::spawn("frames", move || batches.iter().for_each(|batch| keep(&batch))).map(drop)
}

fn read(
    input: Input,
    mut feeder: Feeder,
    segments: LinkSegments,
    stop: &Stop,
) -> std::io::Result<JoinHandle<InputEnd>> {
    let stop = stop.clone();
    crate::os::spawn("reader", move || {
        let outcome = match input {
            Input::Wire(mut live) => live
                .run(&mut SegmentTracker { feeder: &mut feeder, segments }, &stop)
                .map(|_| Outcome::default()),
            Input::Files(files) => Ok(files.read(&mut feeder, false)),
        };
        let (counts, lost_by_tap) = feeder.finish();
        InputEnd { outcome, counts, unsaved: lost_by_tap.first().copied().unwrap_or(0) }
    })
}
