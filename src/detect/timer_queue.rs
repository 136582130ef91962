//! Work that waits a moment, for frames that may still come.
//!
//! A mirror port can deliver a reply just before its request, and a scanner's targets need time to
//! answer. Such work is queued with the time of its frame, and falls due when the segment's clock
//! has moved on by the delay for its kind.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::rules::Refusal;
use super::{Claim, FrameMeta, NextHopChange};
use crate::model::{Ip, Mac, Time};
use crate::settings::Thresholds;

/// The most tasks of one delay that wait on a segment. Beyond that the oldest is done at once.
const MAX_WAITING: usize = 64;

pub enum Task {
    /// A reply that nobody has asked for, unless the request comes just after it.
    Reply(Claim),
    /// It must wait too, behind the reply that may have caused it.
    NextHopChange(NextHopChange),
    /// A case whose facts have changed.
    Evaluate(Ip),
    /// Something has been learnt about a MAC that bears on all of its cases.
    Reconsider(Mac),
    /// Senders that a full table has kept waiting.
    CountHeldBack,
    Sweep(Mac),
    Refusal(Refusal),
    /// This MAC's probe for the address was seen twice.
    Reflection(Ip, Mac),
    /// This client has looked for a DHCP server once more.
    DhcpAttempt(Mac),
    /// New DHCP clients have had time to use their addresses.
    DhcpRush,
    /// An offer may have run out, or its router may have gone.
    ReviewOffers,
}

#[derive(Clone, Copy)]
enum Delay {
    Moment,
    Sweep,
    Probe,
    Review,
}

/// A queue for each delay, so that each stays in order.
pub struct TimerQueue {
    queues: [VecDeque<(FrameMeta, Task)>; 4],
    /// Nothing is due while the clock stays in here. It may also step back.
    quiet: RangeInclusive<Time>,
}

impl Task {
    fn delay(&self) -> Delay {
        match self {
            Self::Reply(_)
            | Self::NextHopChange(_)
            | Self::Evaluate(_)
            | Self::Reconsider(_)
            | Self::CountHeldBack => Delay::Moment,
            Self::Sweep(_) => Delay::Sweep,
            Self::Refusal(_) | Self::Reflection(..) | Self::DhcpAttempt(_) | Self::DhcpRush => {
                Delay::Probe
            }
            Self::ReviewOffers => Delay::Review,
        }
    }
}

impl Default for TimerQueue {
    fn default() -> Self {
        Self { queues: Default::default(), quiet: Time::NEVER..=Time::FOREVER }
    }
}

impl TimerQueue {
    /// Whether a verdict is waiting. A review can wait for the next frame.
    pub fn is_busy(&self) -> bool {
        self.queues[..Delay::Review as usize].iter().any(|queue| !queue.is_empty())
    }

    pub fn may_be_due(&self, now: Time) -> bool {
        !self.quiet.contains(&now)
    }

    pub fn add(&mut self, at: FrameMeta, task: Task) {
        self.queues[task.delay() as usize].push_back((at, task));
        self.quiet = Time::FOREVER..=Time::NEVER;
    }

    /// With `Time::NEVER`, everything but a review is due.
    pub fn take_due(&mut self, now: Time, limits: &Thresholds) -> Option<(FrameMeta, Task)> {
        let delays: [Duration; 4] =
            [limits.together, limits.scan_patience, limits.probe_patience, limits.offer_review];
        let queues = if now == Time::NEVER { Delay::Review as usize } else { delays.len() };
        let (mut from, mut until) = (Time::NEVER, Time::FOREVER);
        for (queue, delay) in self.queues.iter_mut().zip(delays).take(queues) {
            let Some((first, _)) = queue.front() else { continue };
            if queue.len() > MAX_WAITING || now == Time::NEVER || !first.time.within(delay, now) {
                return queue.pop_front();
            }
            (from, until) =
                (from.max(first.time.before(delay)), until.min(first.time.after(delay)));
        }
        self.quiet = from..=until;
        None
    }

    pub fn replies(&self) -> impl Iterator<Item = (FrameMeta, &Claim)> {
        self.queues[Delay::Moment as usize].iter().filter_map(|(at, task)| match task {
            Task::Reply(claim) => Some((*at, claim)),
            _ => None,
        })
    }

    pub fn awaits_sweep(&self, mac: Mac) -> bool {
        let mut sweeps = self.queues[Delay::Sweep as usize].iter();
        sweeps.any(|(_, task)| matches!(task, Task::Sweep(sender) if *sender == mac))
    }

    pub fn awaits_review(&self) -> bool {
        !self.queues[Delay::Review as usize].is_empty()
    }
}
