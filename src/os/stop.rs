//! A request to stop, which threads can wait for beside their own work.

use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::BorrowedFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::terminal;

#[derive(Clone)]
pub struct Stop(Arc<Shared>);

struct Shared {
    requested: AtomicBool,
    /// Set in the signal's handler. Ctrl-C also ends the program that feeds a pipe, and that end
    /// may be seen before the request.
    is_interrupted: Arc<AtomicBool>,
    /// Closing the writer wakes every `poll` on the reader.
    writer: Mutex<Option<PipeWriter>>,
    reader: PipeReader,
}

/// Notes a SIGHUP that comes before any thread may be started, which would otherwise kill.
pub struct EarlyReload(Arc<AtomicBool>);

impl EarlyReload {
    pub fn catch() -> io::Result<Self> {
        let has_come = Arc::default();
        terminal::remember();
        signal_hook::flag::register(SIGHUP, Arc::clone(&has_come))?;
        Ok(Self(has_come))
    }
}

impl Stop {
    pub fn new() -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        let writer = Mutex::new(Some(writer));
        let (requested, is_interrupted) = Default::default();
        Ok(Self(Arc::new(Shared { requested, is_interrupted, writer, reader })))
    }

    /// A stop that a signal or the end of `duration` requests. A later signal ends the program at
    /// once, in case the orderly way is stuck. This starts threads: drop privileges first.
    pub fn on_signal_or(duration: Option<Duration>) -> io::Result<Self> {
        Self::listen(duration, None)
    }

    /// The same, but SIGHUP asks for a reload, unless it comes because the terminal has gone.
    pub fn with_reloads(
        duration: Option<Duration>,
        early: &EarlyReload,
    ) -> io::Result<(Self, Receiver<()>)> {
        let (reload, reloads) = crossbeam_channel::bounded(1);
        let stop = Self::listen(duration, Some(reload.clone()))?;
        if early.0.load(Ordering::SeqCst) {
            stop.hang_up(&reload);
        }
        Ok((stop, reloads))
    }

    fn hang_up(&self, reload: &Sender<()>) {
        if terminal::is_gone() {
            self.request();
        } else {
            let _ = reload.try_send(());
        }
    }

    fn listen(duration: Option<Duration>, reload: Option<Sender<()>>) -> io::Result<Self> {
        // `timeout` and `sudo` can deliver one signal twice.
        const SAME_SIGNAL: Duration = Duration::from_secs(1);
        let stop = Self::new()?;
        let mut signals = Signals::new([SIGINT, SIGTERM])?;
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, stop.0.is_interrupted.clone())?;
        }
        terminal::remember();
        if reload.is_some() || io::IsTerminal::is_terminal(&io::stdout()) {
            signals.add_signal(SIGHUP)?;
        }
        let signalled = stop.clone();
        crate::os::spawn("signals", move || {
            let mut first = None;
            for signal in &mut signals {
                if let Some(reload) = reload.as_ref().filter(|_| signal == SIGHUP) {
                    signalled.hang_up(reload);
                    continue;
                }
                if first.get_or_insert_with(Instant::now).elapsed() > SAME_SIGNAL {
                    terminal::restore_terminal();
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
                signalled.0.is_interrupted.store(true, Ordering::Release);
                signalled.request();
            }
        })?;
        if let Some(duration) = duration {
            let timed = stop.clone();
            crate::os::spawn("duration", move || {
                timed.sleep(duration);
                timed.request();
            })?;
        }
        Ok(stop)
    }

    pub fn request(&self) {
        self.0.requested.store(true, Ordering::Release);
        self.0.writer.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    pub fn is_requested(&self) -> bool {
        self.0.requested.load(Ordering::Acquire)
    }

    /// For work that has an end of its own, and did not reach it.
    pub fn check_interruption(&self) -> anyhow::Result<()> {
        let is_interrupted = self.0.is_interrupted.load(Ordering::Acquire);
        anyhow::ensure!(!is_interrupted, "interrupted, so the result is incomplete");
        Ok(())
    }

    /// Returns whether the whole time passed without a request to stop.
    pub fn sleep(&self, duration: Duration) -> bool {
        let deadline = Instant::now() + duration;
        while !self.is_requested() && Instant::now() < deadline {
            let left = deadline.saturating_duration_since(Instant::now());
            let mut waited = [PollFd::new(&self.0.reader, PollFlags::IN)];
            let _ = poll(&mut waited, Timespec::try_from(left).ok().as_ref());
        }
        !self.is_requested()
    }

    /// Waits for input or an error on any of `files`, or for the stop, and says which are ready.
    pub fn wait_for<const N: usize>(
        &self,
        files: [BorrowedFd<'_>; N],
    ) -> io::Result<[PollFlags; N]> {
        self.wait_at_most(files, None)
    }

    pub fn wait_at_most<const N: usize>(
        &self,
        files: [BorrowedFd<'_>; N],
        limit: Option<Duration>,
    ) -> io::Result<[PollFlags; N]> {
        let mut waited = smallvec::SmallVec::<[PollFd<'_>; 4]>::new();
        waited.extend(files.map(|file| PollFd::from_borrowed_fd(file, PollFlags::IN)));
        waited.push(PollFd::new(&self.0.reader, PollFlags::IN));
        let limit = limit.and_then(|limit| Timespec::try_from(limit).ok());
        loop {
            match poll(&mut waited, limit.as_ref()) {
                Ok(_) => return Ok(std::array::from_fn(|index| waited[index].revents())),
                Err(Errno::INTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
    }
}
