//! Feeding the screen from another monitor's socket.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use crossbeam_channel::{Receiver, Sender, bounded};

use super::{Board, Counts, Feed};
use crate::control::{self, Bookmark, News};
use crate::model::{Device, Stamp};
use crate::os::stop::Stop;
use crate::pipeline::Controller;
use crate::probe::monitor::Scans;
use crate::report::status::Status;
use crate::report::stream::Totals;

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// After a large answer, the pause grows to this many times the answer's own time.
const REST_FACTOR: u32 = 4;
/// A monitor with too many clients hangs up on some, so one failure is not its end.
const RETRY_FOR: Duration = Duration::from_secs(1);

/// The monitor behind the socket, as it was last heard.
pub struct Remote {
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

impl Remote {
    /// Also returns the queue of the screen's requests for rows, which `start` serves.
    pub fn new(socket: &Path, status: &Status) -> (Arc<Self>, Receiver<()>) {
        let (row_requests, requests) = bounded(1);
        let heard =
            Heard { when: Instant::now(), totals: status.summary, revision: 0, failure: None };
        let (socket, heard) = (socket.into(), Mutex::new(heard));
        (Arc::new(Self { socket, started: status.started, heard, row_requests }), requests)
    }

    /// Keeps the board up to date, and requests a stop when the monitor has gone.
    pub fn start(
        self: &Arc<Self>,
        requests: Receiver<()>,
        board: &Arc<Board>,
        stop: &Stop,
    ) -> Result<()> {
        let (remote, rows, pace) = (self.clone(), board.clone(), stop.clone());
        crate::os::spawn("rows", move || remote.fetch_rows(&requests, &rows, &pace))?;
        let (remote, board, stop) = (self.clone(), board.clone(), stop.clone());
        // Nobody waits for this thread, so a stopped monitor cannot keep the user from leaving.
        crate::os::spawn("news", move || {
            let failure = remote.follow(&board, &stop).err();
            remote.heard().failure = failure;
            stop.request();
        })?;
        Ok(())
    }

    pub fn totals(&self) -> Totals {
        self.heard().totals
    }

    pub fn take_failure(&self) -> Option<anyhow::Error> {
        self.heard().failure.take()
    }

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
        let News { totals, revision, entries, host, providers, frames, .. } = news;
        *self.heard() = Heard { when: Instant::now(), totals, revision, failure: None };
        // Events come first, so that the frames which they cite are kept.
        board.add_entries(entries.into_iter().map(Arc::unwrap_or_clone).collect());
        if frames.last_number().is_some() {
            board.add_frames(&frames.unpack());
        }
        providers.into_iter().for_each(|lists| board.set_providers(lists));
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

    fn sender(&self) -> Result<(&Controller, &Scans), &'static str> {
        Err("An attached screen cannot send, because the monitor's socket takes no commands. Run \
             `sudo arpscope scan` or `sudo arpscope probe ADDRESS`; the answers show here too.")
    }

    fn ask_for_rows(&self) {
        let _ = self.row_requests.try_send(());
    }

    fn devices(&self) -> Option<Vec<Device>> {
        Some(control::ask_for_inventory(&self.socket).ok()?.into_devices())
    }
}
