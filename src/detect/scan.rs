//! `scan`: one sender asks for many addresses that nobody answers for.

use std::time::Duration;

use smallvec::SmallVec;

use super::incidents::{Incidents, Topic};
use super::world::World;
use super::{Claim, Seen};
use crate::model::{Event, Ip, Kind, Mac, Recent, SegmentId, Severity, Time, spoken};

/// How long replies are waited for before requests count as unanswered.
pub const PATIENCE: Duration = Duration::from_secs(1);
/// The window for `scan_addresses`.
const FAST_WINDOW: Duration = Duration::from_mins(1);
/// The window for a walk in order, or for `SLOW_FACTOR` times as many addresses in any order.
const SLOW_WINDOW: Duration = Duration::from_mins(30);
const SLOW_FACTOR: usize = 4;
/// A walk in order needs five eighths as many addresses, in steps no larger than this.
const LARGEST_STEP: u128 = 4;
const GENERATION: usize = 1024;
const MAX_SUSPECTS: usize = 64;

#[derive(Default)]
struct Sweep {
    /// Distinct addresses that had not been heard when they were asked for, oldest first.
    targets: SmallVec<[(Ip, Time, u64); 1]>,
    sender: Option<Ip>,
}

pub struct Sweeps(Recent<(SegmentId, Mac), Sweep>);

impl Default for Sweeps {
    fn default() -> Self {
        Self(Recent::new(GENERATION))
    }
}

impl Sweeps {
    /// Takes a request to everyone for an address that has never been heard.
    pub fn record(
        &mut self,
        world: &mut World,
        incidents: &mut Incidents,
        at: Seen,
        claim: &Claim,
    ) {
        if world.settings.ignores(claim.ip)
            || incidents.repeat(at, Topic::Sender(Kind::Scan, claim.mac)).is_some()
        {
            return;
        }
        let sweep = self.0.entry((at.segment, claim.mac));
        if sweep.targets.iter().any(|(target, ..)| *target == claim.target) {
            return;
        }
        let threshold = world.settings.thresholds.scan_addresses as usize;
        sweep.sender = Some(claim.ip).filter(|ip| !ip.is_unspecified()).or(sweep.sender);
        sweep.targets.push((claim.target, at.time, at.frame));
        let suspects = &mut world.segments[at.segment].suspected_sweeps;
        if sweep.targets.len() >= SLOW_FACTOR * threshold {
            self.judge(world, incidents, at, claim.mac);
        } else if sweep.targets.len() >= ordered_threshold(threshold)
            && suspects.len() < MAX_SUSPECTS
            && suspects.iter().all(|(suspect, _)| *suspect != claim.mac)
        {
            suspects.push((claim.mac, at));
        }
    }

    /// Judges the suspects on a segment whose replies are overdue at `now`.
    #[cold]
    pub fn judge_due(
        &mut self,
        world: &mut World,
        incidents: &mut Incidents,
        segment: SegmentId,
        now: Time,
    ) {
        let suspects = &mut world.segments[segment].suspected_sweeps;
        let due: Vec<_> =
            suspects.extract_if(.., |(_, at)| !at.time.within(PATIENCE, now)).collect();
        for (mac, at) in due {
            self.judge(world, incidents, at, mac);
        }
    }

    fn judge(&mut self, world: &World, incidents: &mut Incidents, at: Seen, mac: Mac) {
        let Some(mut sweep) = self.0.remove(&(at.segment, mac)) else { return };
        let Some(&(_, time, frame)) = sweep.targets.last() else { return };
        let at = Seen { time, frame, ..at };
        sweep.targets.retain(|(ip, asked, _)| {
            asked.within(SLOW_WINDOW, time) && world.table.address(at.key(*ip)).is_none()
        });

        let threshold = world.settings.thresholds.scan_addresses as usize;
        let silent = sweep.targets.len();
        let lately =
            sweep.targets.iter().filter(|(_, asked, _)| asked.within(FAST_WINDOW, time)).count();
        let small_steps = sweep
            .targets
            .windows(2)
            .filter(|pair| pair[0].0.bits().abs_diff(pair[1].0.bits()) <= LARGEST_STEP);
        let is_in_order = 4 * small_steps.count() >= 3 * silent;
        if lately >= threshold
            || silent >= SLOW_FACTOR * threshold
            || (is_in_order && silent >= ordered_threshold(threshold))
        {
            incidents.open(at, Topic::Sender(Kind::Scan, mac), Vec::new(), || {
                event(world, at, mac, &sweep, is_in_order)
            });
        } else {
            self.0.insert((at.segment, mac), sweep);
        }
    }
}

fn ordered_threshold(threshold: usize) -> usize {
    (threshold * 5 / 8).max(4)
}

/// A router asks for every absent host that anyone, anywhere, sends a packet to.
fn is_router(world: &World, at: Seen, mac: Mac, is_in_order: bool) -> bool {
    let most_askers = world.segments[at.segment].most_askers;
    let addresses: Vec<Ip> = world
        .table
        .claims_of(at.segment, mac)
        .filter(|(_, binding)| binding.standing == crate::model::Standing::Holder)
        .map(|(ip, _)| ip)
        .collect();
    let is_customary = |ip: &Ip| ip.looks_like_a_gateway();
    let is_gateway = |ip: &Ip| {
        let clue = world.clues.about(at.key(*ip));
        let askers =
            world.table.address(at.key(*ip)).map_or(0, |address| address.askers.count_ones());
        clue.is_gateway
            || clue.advertises
            || (askers >= 3 && askers >= most_askers)
            || (is_customary(ip) && (askers >= 2 || !is_in_order))
    };
    addresses.iter().any(is_gateway)
        || addresses.iter().filter(|ip| is_customary(ip)).count() >= 2
        || mac.virtual_role().is_some()
        || world.clues.forwards(at.segment, mac)
}

fn event(world: &World, at: Seen, mac: Mac, sweep: &Sweep, is_in_order: bool) -> Event {
    let start = sweep.targets.first().map_or(at.time, |(_, time, _)| *time);
    let is_router = is_router(world, at, mac, is_in_order);
    let sender = match sweep.sender {
        Some(ip) => format!("{ip} at {}", world.label(at.segment, mac)),
        None => world.label(at.segment, mac),
    };
    let what = format!(
        "its first {} unanswered addresses took {}",
        sweep.targets.len(),
        spoken(start.apart(at.time))
    );
    let (severity, message, advice) = if is_router {
        (
            Severity::Notice,
            format!("The router {sender} asks for many absent hosts: {what}."),
            "A router does this for packets from elsewhere. If it goes on, look in its logs for who sends them.",
        )
    } else {
        (
            Severity::Warning,
            format!("{sender} is sweeping the network: {what}."),
            "If this is no inventory or monitoring tool of yours, find the machine and what runs on it.",
        )
    };
    let mut event = Event {
        severity,
        ip: sweep.sender,
        mac: Some(mac),
        ..world.event(at, Kind::Scan, message)
    };
    (event.time.time, event.count) = (start.min(at.time), sweep.targets.len() as u64);
    for &(target, time, frame) in sweep.targets.iter().take(2).chain(sweep.targets.last()) {
        event.cite(world.evidence(Seen { time, frame, ..at }, format!("{mac} asks for {target}")));
    }
    event.advise(advice)
}
