//! `arpscope monitor --attach`

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use crossbeam_channel::{Receiver, Sender, bounded};

use crate::cli::{DEFAULT_SOCKET, Monitor};
use crate::control::{self, Bookmark, News};
use crate::model::{Device, Stamp};
use crate::os::stop::Stop;
use crate::pipeline::Source;
use crate::report::stream::Totals;
use crate::report::{self, Palette};
use crate::tui::{Board, Counts, Feed, Screen};

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// After a large answer, the pause grows to this many times the answer's own time.
const REST_FACTOR: u32 = 4;
/// A monitor with too many clients hangs up on some, so one failure is not its end.
const RETRY_FOR: Duration = Duration::from_secs(1);

/// The monitor behind the socket, as it was last heard.
struct Remote {
    socket: PathBuf,
    started: Stamp,
    heard: Mutex<Heard>,
    row_requests: Sender<()>,
}

struct Heard {
    when: Instant,
    totals: Totals,
    revision: u64,
    failure: Option<anyhow::Error>,
}

pub fn run(args: &Monitor, palette: Palette) -> Result<()> {
    let socket = args.socket.as_deref().unwrap_or(Path::new(DEFAULT_SOCKET));
    let status = control::ask_for_status(socket)?;
    ensure!(
        super::has_terminal(),
        "--attach shows the screen, and needs a terminal; for text, JSON or CSV, \
         use `arpscope status`, `arpscope devices` or `arpscope events`"
    );
    let stop = Stop::on_signal_or(args.capture.duration)?;
    let (row_requests, requests) = bounded(1);
    let heard = Heard { when: Instant::now(), totals: status.summary, revision: 0, failure: None };
    let (socket, heard) = (socket.into(), Mutex::new(heard));
    let remote = Arc::new(Remote { socket, started: status.started, heard, row_requests });

    let source = if status.sensor.is_some() { Source::Wire } else { Source::File };
    let board = Board::new(&status.interfaces, source, args.min_severity);
    let screen = Screen::start(board, remote.clone(), palette, &stop)?;
    let (asker, board, pace) = (remote.clone(), screen.board.clone(), stop.clone());
    crate::os::spawn("rows", move || asker.fetch_rows(&requests, &board, &pace))?;
    let (asker, board, pace) = (remote.clone(), screen.board.clone(), stop.clone());
    // Nobody waits for this thread, so a stopped monitor cannot keep the user from leaving.
    crate::os::spawn("news", move || {
        let failure = asker.follow(&board, &pace).err();
        asker.heard().failure = failure;
        pace.request();
    })?;

    stop.wait_for([])?;
    let totals = remote.heard().totals;
    let shown = screen.finish(&totals);
    if !crate::os::terminal::is_gone() {
        report::unless_closed(shown)?;
    }
    let failure = remote.heard().failure.take();
    failure.map_or(Ok(()), Err).context("the monitor has gone away")
}

impl Remote {
    fn follow(&self, board: &Board, stop: &Stop) -> Result<()> {
        let (mut bookmark, mut answered) = (Bookmark::default(), Instant::now());
        let mut has_failed = false;
        loop {
            let asked = Instant::now();
            let rest = match control::ask_for_news(&self.socket, bookmark) {
                Ok(news) => {
                    ensure!(news.started == self.started, "another has started; attach again");
                    (bookmark, answered, has_failed) = (news.bookmark, Instant::now(), false);
                    self.show(news, board);
                    LOOK_EVERY.max(asked.elapsed() * REST_FACTOR).min(RETRY_FOR * 2)
                }
                Err(error) if has_failed && answered.elapsed() > RETRY_FOR => return Err(error),
                Err(_) => {
                    has_failed = true;
                    LOOK_EVERY
                }
            };
            if !stop.sleep(rest) {
                return Ok(());
            }
        }
    }

    fn show(&self, news: News, board: &Board) {
        let News { totals, revision, entries, host, frames, .. } = news;
        *self.heard() = Heard { when: Instant::now(), totals, revision, failure: None };
        // Events come first, so that the frames which they cite are kept.
        board.add_entries(entries.into_iter().map(Arc::unwrap_or_clone).collect());
        if frames.last_number().is_some() {
            board.add_frames(&frames.unpack());
        }
        if let Some(host) = host.map(Arc::unwrap_or_clone) {
            board.set_host(host.audit, host.neighbors);
        }
    }

    fn fetch_rows(&self, requests: &Receiver<()>, board: &Board, stop: &Stop) {
        for () in requests {
            let asked = Instant::now();
            match control::ask_for_bindings(&self.socket) {
                Ok(rows) => board.set_rows(0, rows),
                Err(_) => self.ask_for_rows(),
            }
            if !stop.sleep(LOOK_EVERY.max(asked.elapsed() * REST_FACTOR)) {
                return;
            }
        }
    }

    fn heard(&self) -> MutexGuard<'_, Heard> {
        self.heard.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Feed for Remote {
    fn counts(&self) -> Counts {
        let Heard { when, totals, revision, .. } = *self.heard();
        let dropped = totals.dropped_kernel.saturating_add(totals.dropped_queue);
        Counts { taken: when, arp: totals.arp, dropped, bindings: totals.bindings, revision }
    }

    fn ask_for_rows(&self) {
        let _ = self.row_requests.try_send(());
    }

    fn devices(&self) -> Option<Vec<Device>> {
        Some(control::ask_for_inventory(&self.socket).ok()?.into_devices())
    }
}
