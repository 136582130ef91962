//! `storm`: a segment's rate is far above its normal.

use std::time::Duration;

use super::Seen;
use super::incidents::{Incidents, Topic};
use super::world::World;
use crate::model::allowance::{Allowance, Bucket};
use crate::model::{Event, Kind, Mac, Severity, Time, text};
use crate::settings::Thresholds;

/// The normal rate is measured over windows of this length.
const WINDOW: Duration = Duration::from_secs(10);
/// "Far above" is this many times the normal rate.
const ABOVE_NORMAL: f64 = 5.0;
/// Before the normal rate is known, a surge from many senders must be this many times
/// `storm_rate`: it may be just a large network.
const ABOVE_UNKNOWN: f64 = 10.0;
/// Senders are tallied once the backlog has this many frames.
const SURGE_BEGINS: u32 = 8;

#[derive(Default)]
pub struct Meter {
    bucket: Bucket,
    allowance: Option<Allowance>,
    window_start: Time,
    window_frames: u64,
    normal_rate: Option<f64>,
    surge: Option<Box<Surge>>,
}

struct Surge {
    start: Seen,
    frames: u64,
    /// The Misra-Gries summary of the most frequent senders.
    leaders: [(Option<Mac>, u64); 4],
    is_reported: bool,
}

#[inline(always)]
pub fn count(world: &mut World, incidents: &mut Incidents, at: Seen, sender: Option<&Mac>) {
    let meter = &mut world.segments[at.segment].rate;
    let allowance = match meter.allowance {
        Some(allowance) if meter.window_start.within(WINDOW, at.time) => allowance,
        _ => meter.start_window(at.time, &world.settings.thresholds),
    };
    meter.window_frames += 1;
    let is_tolerable = meter.bucket.admit(at.time, allowance);
    // Some file formats give frames no time at all.
    if meter.bucket.holds_under(SURGE_BEGINS, allowance) || at.time == Time::default() {
        meter.surge = None;
        return;
    }
    surge(world, incidents, at, sender, is_tolerable);
}

#[inline(never)]
fn surge(
    world: &mut World,
    incidents: &mut Incidents,
    at: Seen,
    sender: Option<&Mac>,
    is_tolerable: bool,
) {
    let surge =
        world.segments[at.segment].rate.surge.get_or_insert_with(|| Box::new(Surge::new(at)));
    surge.frames += 1;
    if !surge.is_reported {
        surge.tally(sender.copied());
    }
    if !is_tolerable && incidents.repeat(at, Topic::Segment(Kind::Storm)).is_none() {
        judge(world, incidents, at);
    }
}

impl Meter {
    #[cold]
    fn start_window(&mut self, now: Time, thresholds: &Thresholds) -> Allowance {
        if self.allowance.is_some() {
            let rate = self.window_frames as f64 / self.window_start.apart(now).as_secs_f64();
            // A storm shifts the idea of normal only slowly, but a network that has grown does in the end.
            let is_storming = self.surge.as_ref().is_some_and(|surge| surge.is_reported);
            let weight = if is_storming { 0.002 } else { 0.2 };
            if self.normal_rate.is_none() && !is_storming {
                // The backlog was measured against a guess.
                self.bucket = Bucket::default();
            }
            let earlier = self.normal_rate.unwrap_or(if is_storming { 0.0 } else { rate });
            self.normal_rate = Some(earlier + weight * (rate - earlier));
        }
        (self.window_start, self.window_frames) = (now, 0);
        let tolerated = (ABOVE_NORMAL * self.normal_rate.unwrap_or(0.0)) as u32;
        *self.allowance.insert(Allowance::per_second(
            tolerated.max(thresholds.storm_rate),
            thresholds.storm_frames,
        ))
    }
}

impl Surge {
    fn new(start: Seen) -> Self {
        Self { start, frames: 0, leaders: [(None, 0); 4], is_reported: false }
    }

    fn tally(&mut self, sender: Option<Mac>) {
        let place = self.leaders.iter().position(|(leader, _)| *leader == sender);
        match place.or_else(|| self.leaders.iter().position(|(_, lead)| *lead == 0)) {
            Some(place) => self.leaders[place] = (sender, self.leaders[place].1 + 1),
            None => self.leaders.iter_mut().for_each(|(_, lead)| *lead -= 1),
        }
    }
}

#[cold]
fn judge(world: &mut World, incidents: &mut Incidents, at: Seen) {
    let state = &mut world.segments[at.segment];
    let Some(surge) = &mut state.rate.surge else { return };
    let (top, lead) = surge.leaders.into_iter().max_by_key(|(_, lead)| *lead).unwrap_or_default();
    let dominates = 5 * lead >= surge.frames;
    let rate = surge.frames as f64 / surge.start.time.apart(at.time).as_secs_f64().max(0.001);
    let may_be_normal = state.rate.normal_rate.is_none()
        && !dominates
        && rate < ABOVE_UNKNOWN * f64::from(world.settings.thresholds.storm_rate);
    // A fast sweep is reported as a scan, and once is enough.
    let scan = top.and_then(|top| incidents.get(at, Topic::Sender(Kind::Scan, top)));
    if may_be_normal || (dominates && scan.is_some_and(|scan| scan.severity >= Severity::Warning)) {
        return;
    }
    surge.is_reported = true;
    let (start, frames, normal) = (surge.start, surge.frames, state.rate.normal_rate);

    incidents.open(at, Topic::Segment(Kind::Storm), Vec::new(), || {
        let normal =
            normal.map(|normal| format!(", where {} is normal", normal.ceil())).unwrap_or_default();
        let source = match top.filter(|_| dominates) {
            Some(top) => format!("The top sender is {}", world.label(at.segment, top)),
            None => "They come from many senders".into(),
        };
        let message = format!(
            "ARP is running at {} frames a second{normal}. {source}.",
            text::number(rate as u64)
        );
        let ip = top
            .filter(|_| dominates)
            .and_then(|top| world.table.claims_of(at.segment, top).next())
            .map(|(ip, _)| ip);
        let mut event =
            Event { mac: top, ip, count: frames, ..world.event(at, Kind::Storm, message) };
        event.time.time = start.time.min(at.time);
        event.cite(world.evidence(start, "the rate begins to climb".into()));
        event.cite(
            world.evidence(at, format!("{} frames later it has not fallen", text::number(frames))),
        );
        event.advise(
            "The same frame over and over means a switching loop: check spanning tree and the last \
             cable that was plugged in. Otherwise find the sender's port.",
        )
    });
}
