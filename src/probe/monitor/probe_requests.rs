//! The budget for questions that frames can provoke.

use std::time::Duration;

use crossbeam_channel::{Sender, bounded};

use super::SharedSender;
use crate::detect::ProbeRequest;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::model::Time;
use crate::os::stop::Stop;

/// For all interfaces together.
const BUDGET: Allowance = Allowance { burst: 10, interval: Duration::from_millis(250) };
/// Askers wait to see their questions leave, and give up before a longer queue would be through.
const QUEUE: usize = 64;

pub(super) fn start(sender: SharedSender, stop: &Stop) -> std::io::Result<Sender<ProbeRequest>> {
    let ((queue, probe_requests), stop) = (bounded(QUEUE), stop.clone());
    crate::os::spawn("questions", move || {
        let (mut spent, started) = (Bucket::default(), std::time::Instant::now());
        // A step of the wall clock would refill the bucket.
        let now = || Time::default().after(started.elapsed());
        for request in probe_requests {
            while !spent.meter(now(), BUDGET) && stop.sleep(BUDGET.interval / 5) {}
            if stop.is_requested() {
                return;
            }
            sender.ask(request);
        }
    })?;
    Ok(queue)
}
