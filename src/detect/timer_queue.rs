//! Work that waits a moment, for frames that may still come.
//!
//! A mirror port can deliver a reply just before its request, and a scanner's targets need time to
//! answer. Such work is queued with the time of its frame, and falls due when the segment's clock
//! has moved on by the delay for its kind.

use std::collections::VecDeque;
use std::time::Duration;

use super::rules::probes::Refusal;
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
    Sweep(Mac),
    Refusal(Refusal),
    /// This MAC's probe for the address was seen twice.
    Reflection(Ip, Mac),
}

/// A queue for each delay, so that each stays in order.
#[derive(Default)]
pub struct TimerQueue {
    queues: [VecDeque<(FrameMeta, Task)>; 3],
    waiting: usize,
}

impl TimerQueue {
    pub fn is_empty(&self) -> bool {
        self.waiting == 0
    }

    pub fn add(&mut self, at: FrameMeta, task: Task) {
        let queue = match task {
            Task::Reply(_) | Task::NextHopChange(_) | Task::Evaluate(_) | Task::Reconsider(_) => 0,
            Task::Sweep(_) => 1,
            Task::Refusal(_) | Task::Reflection(..) => 2,
        };
        self.queues[queue].push_back((at, task));
        self.waiting += 1;
    }

    pub fn take_due(&mut self, now: Time, limits: &Thresholds) -> Option<(FrameMeta, Task)> {
        let delays: [Duration; 3] = [limits.together, limits.scan_patience, limits.probe_patience];
        let due = self.queues.iter_mut().zip(delays).find_map(|(queue, delay)| {
            let is_full = queue.len() > MAX_WAITING;
            queue.pop_front_if(|(at, _)| {
                is_full || now == Time::NEVER || !at.time.within(delay, now)
            })
        })?;
        self.waiting -= 1;
        Some(due)
    }

    pub fn replies(&self) -> impl Iterator<Item = (FrameMeta, &Claim)> {
        self.queues[0].iter().filter_map(|(at, task)| match task {
            Task::Reply(claim) => Some((*at, claim)),
            _ => None,
        })
    }

    pub fn awaits_sweep(&self, mac: Mac) -> bool {
        self.queues[1].iter().any(|(_, task)| matches!(task, Task::Sweep(sender) if *sender == mac))
    }
}
