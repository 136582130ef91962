//! `arpscope monitor`

mod attach;
mod collector;
mod reload;
mod resources;
mod sensor;
mod test_alert;

use std::io::IsTerminal;
use std::sync::Arc;
use std::thread::JoinHandle;

use anyhow::Result;

use super::Verdict;
use crate::alert::{self, Alerts, Counters};
use crate::capture::file::Outcome;
use crate::capture::{Batch, Tap, Writer};
use crate::cli::Monitor;
use crate::control::{self, Bulletin, Introduction};
use crate::detect::KnownHolders;
use crate::history::{History, Recorder};
use crate::model::Stamp;
use crate::os::note;
use crate::os::stop::Stop;
use crate::pipeline::{
    Census, Clock, Feeder, Keeper, Listing, Pool, PoolSettings, Segments, Source, Tally, Watch,
};
use crate::report::{Format, Lines, Palette, notes};
use crate::tui::{Board, Feed, Probing, Screen};
use crate::util::text;
use collector::{Collector, Display, Outputs};
use resources::{Input, Resources};

/// How the reading ended.
struct Reading {
    outcome: Result<Outcome>,
    tally: Tally,
    /// Frames that `-w` could not keep up with.
    unsaved: u64,
}

pub fn run(args: &Monitor, palette: Palette) -> Result<Verdict> {
    if args.alerts.test_alert {
        return test_alert::run(args);
    }
    if args.attach {
        return attach::run(args, palette).map(|()| Verdict::Pass);
    }
    let Resources {
        settings,
        channels,
        history,
        listener,
        socket,
        input,
        voice,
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
    let known =
        history.as_ref().map(|history| history.holders(most_known, settings.ipv6)).transpose()?;
    let is_first_start = known.as_ref().is_none_or(Vec::is_empty);
    let remembered = history.as_ref().filter(|_| source == Source::Wire);
    let reported = remembered.map_or(Ok(Vec::new()), History::reported_unknown)?;
    let known = known.map(|holders| KnownHolders::new(holders).with_reported(reported));
    let has_screen = args.format.is_none() && has_terminal();
    let (devices, ipv6) = (settings.devices.clone(), settings.ipv6);
    let (pool, mut feeder) = Pool::start(PoolSettings {
        // A file's screen stays up when the workers have gone.
        listing: if source == Source::File && has_screen {
            Listing::Both
        } else {
            Listing::Bindings
        },
        ..args.detection.pool(settings, known, source, clock)
    })?;
    let census = Arc::new(Census::new(&pool, source, devices));
    feeder.stop_after(args.capture.count.unwrap_or(u64::MAX));

    let counters = Counters::new(pool.gauges.clone());
    listener.map(|listener| alert::serve(listener, counters.clone())).transpose()?;
    let saver = writer.map(|writer| save(writer, source, &mut feeder, &stop)).transpose()?;
    let (segments, mut watch) = (Segments::default(), None);
    if let Input::Wire(live) = &input {
        segments.set(live.watched(), &mut feeder);
        let places = voice.as_ref().map(|voice| voice.places.clone());
        watch = Some(
            Watch::new(segments.clone(), pool.controller.clone(), ipv6)
                .keeping(places)
                .start(&stop)?,
        );
    }
    let controller = pool.controller.clone();
    let announce = Arc::new(move |at, question| controller.asking(at, question));
    let errands = voice.map(|voice| voice.start(announce, &stop)).transpose()?;
    let reloaded = census.clone();
    reload::start(&args.detection.knowledge, reloads, move |settings| {
        let devices = settings.devices.clone();
        reloaded.controller.adopt(settings);
        reloaded.adopt(devices);
    })?;

    let (sensor, mut bulletin) = (sensor::name(args), None);
    if let Some(socket) = &socket {
        let introduction = Introduction {
            sensor: sensor.clone(),
            started: Stamp::now(),
            source,
            names: names.clone(),
        };
        let posted = bulletin.insert(Arc::new(Bulletin::new(introduction, census.clone()))).clone();
        control::serve(socket, posted.clone())?;
        copy_frames(&mut feeder, source, move |batch| posted.add_frames(batch))?;
    }
    let display = if has_screen {
        let board = Board::new(&names, source, args.min_severity);
        let screen = Screen::start(board, feed(&census, errands.is_some()), palette, &stop)?;
        let board = screen.board.clone();
        copy_frames(&mut feeder, source, move |batch| board.add_frames(batch))?;
        Display::Screen(screen)
    } else {
        Display::Lines(Lines::start(
            &names,
            args.format.unwrap_or(Format::Text),
            args.min_severity,
            source,
            palette,
            &stop,
        )?)
    };
    let alerts = Alerts::start(channels, args.alerts.filter(), is_first_start, &counters)?;
    let recorder = history.map(Recorder::start).transpose()?;
    let outputs = Outputs { display, recorder, alerts, counters, bulletin, errands };
    let mut collector = Collector::new(source, sensor, census, outputs, &stop);

    let reader = read(input, feeder, segments, &stop)?;
    collector.run(&pool, watch);
    let Reading { outcome, tally, unsaved } = crate::os::joined(reader.join());
    let saved = saver.map_or(Ok(()), |saver| crate::os::joined(saver.join()));
    notes::blind_spots(&tally, &names).for_each(note);
    if args.capture.write.is_some() && unsaved > 0 {
        note(notes::frames_unsaved(unsaved));
    }
    let worst = collector.finish(&pool.gauges, &tally, outcome.as_ref().ok());
    outcome?.conclude()?;
    saved?;
    Ok(args.fail_on.judge(worst?))
}

fn feed(census: &Arc<Census>, may_send: bool) -> Arc<dyn Feed> {
    if may_send { Arc::new(Probing(census.clone())) } else { census.clone() }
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
    segments: Segments,
    stop: &Stop,
) -> std::io::Result<JoinHandle<Reading>> {
    let stop = stop.clone();
    crate::os::spawn("reader", move || {
        let outcome = match input {
            Input::Wire(live) => live
                .run(&mut Keeper { feeder: &mut feeder, segments }, &stop)
                .map(|_| Outcome::default()),
            Input::Files(files) => Ok(files.read(&mut feeder, false)),
        };
        let (tally, lost_by_tap) = feeder.finish();
        Reading { outcome, tally, unsaved: lost_by_tap.first().copied().unwrap_or(0) }
    })
}

/// Starts the thread for `-w`. If it fails, the monitor stops rather than pretend to be saving.
fn save(
    mut writer: Writer,
    source: Source,
    feeder: &mut Feeder,
    stop: &Stop,
) -> std::io::Result<JoinHandle<Result<()>>> {
    let ((tap, batches), stop) = (Tap::new(source.when_full()), stop.clone());
    feeder.add_tap(tap);
    crate::os::spawn("saver", move || {
        let saved = batches.iter().try_for_each(|batch| {
            batch.frames().try_for_each(|frame| writer.write(&frame))?;
            writer.flush()
        });
        saved.inspect_err(|_| stop.request())
    })
}
