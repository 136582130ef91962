//! Reading capture files, one or several, as one stream of frames.

mod foreign;
mod input;
mod pcap;
mod pcapng;
mod reader;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use indicatif::{ProgressBar, ProgressStyle};

use super::FrameSink;
use crate::model::Time;
use crate::os::stop::Stop;
use crate::util::text;
use input::Input;
pub use reader::{Ending, Numbering, Reader};

/// The files of one rotation may overlap by this much, as frames from several queues do.
const ROTATION: Duration = Duration::from_secs(1);

/// Files that were found readable, in the order of their first frames.
pub struct Files {
    queue: Vec<Queued>,
    /// The names of those that were left out because they are empty.
    empty: Vec<String>,
    stop: Stop,
}

struct Queued {
    path: PathBuf,
    size: Option<u64>,
    /// `None` if it is the only file, or has no frame.
    first: Option<Time>,
    /// A pipe cannot be opened a second time. Files are, so that thousands need one descriptor.
    held_open: Option<Reader>,
}

/// How far the reading got.
#[derive(Default)]
pub struct Outcome {
    pub frames: u64,
    /// Each file that was begun, with the number of its first frame.
    pub first_frames: Vec<(String, u64)>,
    /// The earliest and the latest frame of any kind.
    pub span: Option<(Time, Time)>,
    pub empty: Vec<String>,
    /// The files that begin before an earlier one has ended.
    pub overlapping: Vec<String>,
    /// About files that end inside their last record.
    pub cuts: Vec<String>,
    pub damage: Vec<anyhow::Error>,
    pub stopped_early: bool,
    /// The signal that ended a pipe may reach the main thread only after the reading is over.
    stop_of_pipe: Option<Stop>,
}

impl Outcome {
    pub fn file_names(&self) -> Vec<&str> {
        self.first_frames.iter().map(|(name, _)| name.as_str()).collect()
    }

    pub fn is_complete(&self) -> bool {
        self.cuts.is_empty() && self.damage.is_empty() && !self.stopped_early
    }

    /// Mentions odd files on standard error, and fails if any was damaged.
    pub fn conclude(mut self) -> Result<()> {
        if !self.empty.is_empty() {
            crate::os::note(format!("skipped because empty: {}", text::list(&self.empty)));
        }
        if !self.overlapping.is_empty() {
            crate::os::note(format!(
                "{}: it overlaps an earlier file in time, so an event in the overlap may be told \
                 twice; `mergecap` joins the files in the order of time",
                text::list(&self.overlapping)
            ));
        }
        self.cuts.iter().for_each(crate::os::note);
        let last = self.damage.pop();
        self.damage.iter().for_each(|error| crate::os::note(format!("{error:#}")));
        last.map_or(Ok(()), Err)?;
        self.stop_of_pipe.as_ref().map_or(Ok(()), Stop::check_interruption)
    }
}

impl Files {
    pub fn open(paths: &[PathBuf], stop: &Stop) -> Result<Self> {
        if paths.iter().filter(|path| *path == Path::new("-")).count() > 1 {
            bail!("standard input can be read only once; give '-' a single time");
        }
        let (mut queue, mut empty) = (Vec::new(), Vec::new());
        for path in paths {
            let (mut reader, size) = match open(path, stop, None) {
                // A rotation that was stopped leaves one behind. If all are empty, that is an error.
                Err(error) if error.is::<reader::Empty>() && empty.len() + 1 < paths.len() => {
                    empty.push(text::path(path));
                    continue;
                }
                opened => opened?,
            };
            // Waiting for a frame is needless when there is nothing to sort.
            let first = if paths.len() > 1 { reader.first_time() } else { None };
            let held_open = size.is_none().then_some(reader);
            queue.push(Queued { path: path.clone(), size, first, held_open });
        }
        queue.sort_by_key(|queued| queued.first);
        Ok(Self { queue, empty, stop: stop.clone() })
    }

    /// Reads every file. Damage ends the file that has it, and the next one is still read.
    pub fn read(self, sink: &mut impl FrameSink, show_progress: bool) -> Outcome {
        let total = self.queue.iter().map(|queued| queued.size).sum::<Option<u64>>();
        let progress =
            total.filter(|_| show_progress && std::io::stderr().is_terminal()).map(Progress::new);
        let mut numbering = Numbering::default();
        let stop_of_pipe = total.is_none().then(|| self.stop.clone());
        let mut outcome = Outcome { empty: self.empty, stop_of_pipe, ..Outcome::default() };
        for Queued { path, held_open, first, .. } in self.queue {
            let name = text::path(&path);
            if first.zip(numbering.span).is_some_and(|(first, (_, last))| {
                first != Time::default() && first.after(ROTATION) < last
            }) {
                outcome.overlapping.push(name.clone());
            }
            outcome.first_frames.push((name.clone(), numbering.frames + 1));
            let reopen = || open(&path, &self.stop, progress.clone()).map(|(reader, _)| reader);
            let ending = held_open.map_or_else(reopen, Ok).and_then(|mut reader| {
                reader.read(&mut numbering, sink).with_context(|| name.clone())
            });
            match ending {
                Ok(Ending::Whole) => {}
                Ok(Ending::Cut { offset }) => outcome.cuts.push(format!(
                    "{name}: the file is cut short inside its last record, at byte {offset}; \
                     everything before that was read"
                )),
                Ok(Ending::Stopped) => {
                    outcome.stopped_early = true;
                    break;
                }
                Err(error) => outcome.damage.push(error),
            }
        }
        outcome.damage.extend(self.stop.check_interruption().err());
        let _ = sink.pause();
        if let Some(progress) = progress {
            progress.bar.finish_and_clear();
        }
        Outcome { frames: numbering.frames, span: numbering.span, ..outcome }
    }
}

fn open(path: &Path, stop: &Stop, progress: Option<Progress>) -> Result<(Reader, Option<u64>)> {
    let opened = Input::open(path, stop, progress).and_then(|input| {
        let size = input.size;
        Ok((Reader::new(input, size.is_none(), path)?, size))
    });
    opened.with_context(|| text::path(path))
}

/// A bar that appears only once the reading has taken a while.
#[derive(Clone)]
struct Progress {
    bar: ProgressBar,
    show_at: Instant,
}

impl Progress {
    fn new(total_bytes: u64) -> Self {
        let bar = ProgressBar::hidden();
        bar.set_length(total_bytes);
        if let Ok(style) =
            ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes} {eta} left")
        {
            bar.set_style(style);
        }
        Self { bar, show_at: Instant::now() + Duration::from_millis(500) }
    }

    fn advance(&self, bytes: usize) {
        if self.bar.is_hidden() && Instant::now() > self.show_at {
            self.bar.set_draw_target(indicatif::ProgressDrawTarget::stderr());
        }
        self.bar.inc(bytes as u64);
    }
}
