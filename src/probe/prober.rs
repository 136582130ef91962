//! Sending one link's questions at a steady rate.

use std::ops::ControlFlow;
use std::os::fd::AsFd;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{Pace, Persistence, Ranges, Responses, Schedule, Step};
use crate::capture::{Echoes, Reply, Sender};
use crate::model::Ip;
use crate::model::host::{Link, SourceAddress};
use crate::os::stop::Stop;
use crate::wire::compose::Question;

/// The capture's thread fills it while the prober reads it.
pub struct SharedResponses(pub Mutex<Responses>);

impl SharedResponses {
    pub fn lock(&self) -> MutexGuard<'_, Responses> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What a command does its asking with.
pub struct Prober<'a> {
    pub card: SourceAddress,
    pub responses: &'a SharedResponses,
    pub stop: &'a Stop,
    pub link: &'a Link,
    pub vlan: Option<u16>,
    pub sender: Sender,
    pub pace: Pace,
    pub started: Instant,
}

impl Prober<'_> {
    /// Asks until every address has had its tries, or a stop is requested. `asker` gives the sender
    /// for an address and a try, or `None` to leave the address out.
    pub fn ask(
        &mut self,
        ranges: &Ranges,
        persistence: Persistence,
        asker: impl Fn(Ip, u32) -> Option<SourceAddress>,
    ) -> Result<()> {
        self.responses.lock().want(ranges);
        let targets = ranges.addresses().filter(|ip| asker(*ip, 0).is_some());
        let mut schedule = Schedule::new(targets, persistence);
        let progress = progress_bar(ranges.size() as u64 * u64::from(persistence.tries))?;
        while self.wait_until(self.pace.due()) {
            match schedule.step(self.started.elapsed(), |ip| self.responses.lock().has_answered(ip))
            {
                Step::Ask { ip: target, attempt } => {
                    let from = asker(target, attempt).unwrap_or(self.card);
                    self.send(
                        &Question { from, target, to: None, vlan: self.vlan }.signed_frame(),
                    )?;
                }
                Step::WaitUntil(time) => drop(self.wait_until(time)),
                Step::Done => break,
            }
            progress.set_position(schedule.progress);
        }
        Ok(())
    }

    /// Sends a frame as soon as the rate allows.
    pub fn send(&mut self, frame: &[u8]) -> Result<()> {
        if !self.wait_until(self.pace.due()) {
            return Ok(());
        }
        let sent = self.sender.send(self.link.index, frame);
        self.pace.count(self.started.elapsed());
        match sent {
            // A full queue loses the frame, as the wire may.
            Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => Ok(()),
            sent => sent.with_context(|| format!("cannot send on {}", self.link.name)),
        }
    }

    /// Hands each reply to a ping, with its sender, to `hear`, until that breaks off or `timeout` has passed.
    pub fn await_echoes<T>(
        &self,
        echoes: &Echoes,
        identifier: u16,
        timeout: Duration,
        mut hear: impl FnMut((Ip, Reply)) -> ControlFlow<T>,
    ) -> Result<Option<T>> {
        const AT_ONCE: usize = 1024;
        let end = Instant::now() + timeout;
        while Instant::now() < end && !self.stop.is_requested() {
            let left = end.saturating_duration_since(Instant::now());
            self.stop.wait_at_most([echoes.as_fd()], Some(left))?;
            let heard = echoes.take(identifier, AT_ONCE).into_iter().try_for_each(&mut hear);
            if heard.is_break() {
                return Ok(heard.break_value());
            }
        }
        Ok(None)
    }

    /// The time is counted from the start. Returns false if a stop is requested.
    pub fn wait_until(&self, time: Duration) -> bool {
        self.stop.sleep(time.saturating_sub(self.started.elapsed()))
    }
}

fn progress_bar(frames: u64) -> Result<ProgressBar> {
    const FEW: u64 = 30;
    let bar = if frames > FEW { ProgressBar::new(frames) } else { ProgressBar::hidden() };
    let style = ProgressStyle::with_template("{wide_bar} {percent}% {eta} left")?;
    Ok(bar.with_style(style).with_finish(ProgressFinish::AndClear))
}
