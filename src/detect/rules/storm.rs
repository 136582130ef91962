//! `storm`: a segment's rate is far above its normal.
//!
//! The normal rate is a moving average over windows of a few seconds. Frames fill a leaky bucket
//! that drains at a multiple of that rate, and the storm begins when the bucket overflows.

use crate::detect::network::BySegment;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::detect::{Context, Detail, Finding, FrameMeta, Shows, Topic};
use crate::model::{Kind, Mac, SegmentId, Severity, Time};
use crate::settings::Thresholds;

/// Senders are tallied once the backlog has this many frames.
const SURGE_BEGINS: u32 = 8;

const TOPIC: Topic = Topic::Segment(Kind::Storm);

#[derive(Default)]
pub struct Storms(BySegment<Meter>);

#[derive(Default)]
struct Meter {
    bucket: Bucket,
    allowance: Option<Allowance>,
    window_start: Time,
    window_frames: u64,
    normal_rate: Option<f64>,
    surge: Option<Box<Surge>>,
}

struct Surge {
    start: FrameMeta,
    frames: u64,
    /// The Misra-Gries summary of the most frequent senders.
    leaders: [(Option<Mac>, u64); 4],
    is_reported: bool,
}

impl Storms {
    #[inline(always)]
    pub fn count(&mut self, cx: &mut Context, at: FrameMeta, sender: impl FnOnce() -> Option<Mac>) {
        let (meter, network) = (self.0.entry(at.segment), &cx.network);
        let allowance = match meter.allowance {
            Some(allowance)
                if meter.window_start.within(network.limits().storm_window, at.time) =>
            {
                allowance
            }
            _ => meter.start_window(at.time, network.limits()),
        };
        meter.window_frames += 1;
        let is_tolerable = meter.bucket.admit(at.time, allowance);
        // Some file formats give frames no time at all.
        if meter.bucket.holds_under(SURGE_BEGINS, allowance) || at.time == Time::default() {
            meter.surge = None;
            return;
        }
        surge(meter, cx, at, sender(), is_tolerable);
    }

    pub fn forget(&mut self, segment: SegmentId) {
        self.0.add(segment, Meter::default());
    }
}

#[cold]
fn surge(
    meter: &mut Meter,
    cx: &mut Context,
    at: FrameMeta,
    sender: Option<Mac>,
    is_tolerable: bool,
) {
    let surge = meter.surge.get_or_insert_with(|| Box::new(Surge::new(at)));
    surge.frames += 1;
    if !surge.is_reported {
        surge.count_sender(sender);
    }
    if !is_tolerable && !cx.tracker.holds_again(at, TOPIC, 1) {
        judge(meter, cx, at);
    }
}

impl Meter {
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
        let tolerated = (thresholds.storm_above_normal * self.normal_rate.unwrap_or(0.0)) as u32;
        *self.allowance.insert(Allowance::per_second(
            tolerated.max(thresholds.storm_rate),
            thresholds.storm_frames,
        ))
    }
}

impl Surge {
    fn new(start: FrameMeta) -> Self {
        Self { start, frames: 0, leaders: [(None, 0); 4], is_reported: false }
    }

    fn count_sender(&mut self, sender: Option<Mac>) {
        let place = self.leaders.iter().position(|(leader, _)| *leader == sender);
        match place.or_else(|| self.leaders.iter().position(|(_, lead)| *lead == 0)) {
            Some(place) => self.leaders[place] = (sender, self.leaders[place].1 + 1),
            None => self.leaders.iter_mut().for_each(|(_, lead)| *lead -= 1),
        }
    }
}

fn judge(meter: &mut Meter, cx: &mut Context, at: FrameMeta) {
    let network = &cx.network;
    let Some(surge) = &mut meter.surge else { return };
    let (top, lead) = surge.leaders.into_iter().max_by_key(|(_, lead)| *lead).unwrap_or_default();
    let dominates = 5 * lead >= surge.frames;
    let rate = surge.frames as f64 / surge.start.time.apart(at.time).as_secs_f64().max(0.001);
    let may_be_normal = meter.normal_rate.is_none()
        && !dominates
        && rate < network.limits().storm_above_unknown * f64::from(network.limits().storm_rate);
    // A fast sweep is reported as a scan, and once is enough.
    let scan = top.and_then(|top| cx.tracker.verdict(at, Topic::Sender(Kind::Scan, top)));
    if may_be_normal || (dominates && scan >= Some(Severity::Warning)) {
        return;
    }
    surge.is_reported = true;
    let (start, frames, normal) = (surge.start, surge.frames, meter.normal_rate);

    let normal = normal.map(|normal| normal.ceil() as u64);
    let detail = Detail::Storm { rate: rate as u64, normal, has_top_sender: dominates };
    let claims =
        top.filter(|_| dominates).and_then(|top| network.table.claims_of(at.segment, top).next());
    let mut finding = Finding {
        time: start.time.min(at.time),
        count: frames,
        ..network.finding(at, Kind::Storm, detail, claims.map(|(ip, _)| ip), [top, None])
    };
    finding.cite(start.mark(), Shows::SurgeBegins);
    finding.cite(at.mark(), Shows::SurgeLasts { frames });
    cx.tracker.holds(at, TOPIC, finding);
}
