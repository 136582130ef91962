//! `scan`: one sender asks for many addresses that show no sign of life.
//!
//! Each sender has a list of the silent addresses that it has asked for. When the list is long
//! enough, the targets get a moment to answer, and those that do are dropped from it. What remains
//! is a scan if it was asked for quickly, or in the order of the addresses, or is very long. A
//! router does the same on behalf of others, so its scan is only a notice.
//!
//! Nobody finds an IPv6 host by trying scattered addresses, so whoever asks for those has known them.
//! They count only as a flood.

use smallvec::SmallVec;

use super::watchlist::Watchlist;
use crate::detect::timer_queue::Task;
use crate::detect::{
    Claim, Context, Detail, Finding, FrameMeta, FrameRef, Network, Packet, Shows, Topic,
};
use crate::model::{Ip, Kind, Mac, SegmentId, Severity, Standing};
use crate::settings::Thresholds;
use crate::util::{HashMap, Recent};

/// In any order and at any speed, this many times `scan_addresses` are a scan.
const SLOW_FACTOR: usize = 4;
/// A walk in order takes steps no larger than this.
const LARGEST_STEP: u128 = 4;
const MAX_SENDERS: usize = 2048;

#[derive(Default)]
struct Sweep {
    /// Distinct addresses that were silent when they were asked for, oldest first.
    targets: SmallVec<[(Ip, FrameRef); 1]>,
    sender: Option<Ip>,
}

pub struct Scans {
    sweeps: Watchlist<(SegmentId, Mac), Sweep>,
    /// The warnings about senders that may yet turn out to be routers.
    warnings: Recent<(SegmentId, Mac), Box<Finding>>,
}

impl Default for Scans {
    fn default() -> Self {
        Self { sweeps: Watchlist::new(MAX_SENDERS), warnings: Recent::new(MAX_SENDERS) }
    }
}

impl Scans {
    /// A forwarded packet may show that the sender of a scan is a router.
    pub fn take_packet(&mut self, cx: &mut Context, at: FrameMeta, packet: &Packet) {
        if !packet.is_forwarded {
            return;
        }
        cx.network.traffic.learn_delivery(at, packet);
        let (network, mac) = (&cx.network, Mac::from(packet.from));
        let Some(warning) = self.warnings.get(&(at.segment, mac)) else { return };
        // A forger sweeps, takes the gateway's address, and then delivers packets too.
        let has_taken_nothing = network.table.some_claims_of(at.segment, mac).all(|(_, own)| {
            own.standing == Standing::Holder && own.first_seen <= warning.last_time
        });
        let topic = Topic::Sender(Kind::Scan, mac);
        if has_taken_nothing
            && network.is_router_given(at, mac, network.delivers_from_outside(at, mac))
            && let Some(mut finding) = self.warnings.remove(&(at.segment, mac))
            && let Detail::Scan { is_router, .. } = &mut finding.detail
            && cx.tracker.is_held(at, topic)
        {
            *is_router = true;
            (finding.severity, finding.count, finding.is_exoneration) = (Severity::Notice, 0, true);
            cx.tracker.holds(at, topic, *finding);
        }
    }

    /// Takes a request to everyone for an address that has not been heard lately.
    pub fn take_request(&mut self, cx: &mut Context, at: FrameMeta, claim: &Claim) {
        // An IPv6 host probes for each of its own addresses, however many prefixes it is given.
        if (claim.ip.is_v6() && claim.ip.is_unspecified())
            || cx.tracker.holds_again(at, Topic::Sender(Kind::Scan, claim.mac), 1)
        {
            return;
        }
        let limits = cx.network.limits();
        let sweep = self.sweeps.entry((at.segment, claim.mac), at.time, Sweep::default);
        if sweep.targets.iter().any(|(target, _)| *target == claim.target) {
            return;
        }
        sweep.sender = Some(claim.ip).filter(|ip| !ip.is_unspecified()).or(sweep.sender);
        sweep.targets.push((claim.target, at.mark()));
        if sweep.targets.len() >= SLOW_FACTOR * limits.scan_addresses as usize {
            self.judge(cx, at, claim.mac, false);
        } else if sweep.targets.len() >= least_in_order(limits)
            && !cx.timers[at.segment].awaits_sweep(claim.mac)
        {
            cx.schedule(at, Task::Sweep(claim.mac));
        }
    }

    /// If `is_patient`, only the addresses that were asked for until `at` have had their time.
    pub fn judge(&mut self, cx: &mut Context, at: FrameMeta, mac: Mac, is_patient: bool) {
        let network = &cx.network;
        let Some(sweep) = self.sweeps.get_mut(&(at.segment, mac)) else { return };
        let Some(&(_, last)) = sweep.targets.last() else { return };
        let limits = network.limits();
        sweep.targets.retain(|(ip, asked)| {
            asked.time.within(limits.scan_slow_window, last.time) && !is_alive(network, at, *ip)
        });
        let is_scattered = scattered_among(&sweep.targets);
        sweep.targets.retain(|(ip, asked)| {
            !is_scattered(*ip)
                || (asked.time.within(limits.scan_fast_window, last.time)
                    && network.table.slot(at.key(*ip)).is_none())
        });
        let silent = &sweep.targets[..sweep
            .targets
            .iter()
            .filter(|(_, asked)| !is_patient || asked.frame <= at.frame)
            .count()];

        let enough = limits.scan_addresses as usize;
        let lately = silent.iter().filter(|(ip, asked)| {
            asked.time.within(limits.scan_fast_window, at.time) && !is_scattered(*ip)
        });
        let small_steps = silent
            .windows(2)
            .filter(|pair| pair[0].0.bits().abs_diff(pair[1].0.bits()) <= LARGEST_STEP);
        let is_in_order = 4 * small_steps.count() >= 3 * silent.len();
        let latest = FrameMeta { time: last.time, frame: last.frame, ..at };
        if lately.count() >= enough
            || silent.len() >= SLOW_FACTOR * enough
            || (is_in_order && silent.len() >= least_in_order(limits))
        {
            let finding = finding(network, latest, mac, sweep, is_in_order);
            self.sweeps.remove(&(at.segment, mac));
            if finding.severity > Severity::Notice {
                self.warnings.insert((at.segment, mac), Box::new(finding.clone()));
            }
            return cx.tracker.holds(latest, Topic::Sender(Kind::Scan, mac), finding);
        }
        if is_patient && silent.len() < sweep.targets.len() {
            cx.schedule(latest, Task::Sweep(mac));
        }
    }
}

/// A walk in order gives itself away sooner: at 20 addresses, where others need 32.
fn least_in_order(limits: &Thresholds) -> usize {
    (limits.scan_addresses as usize * 5 / 8).max(4)
}

/// Tells the IPv6 addresses that no pattern leads to: neither low, nor in one /112 with another.
fn scattered_among(targets: &[(Ip, FrameRef)]) -> impl Fn(Ip) -> bool + use<> {
    let block = |ip: Ip| ip.bits() >> 16;
    let mut sizes = HashMap::<u128, u32>::default();
    for (ip, _) in targets.iter().filter(|(ip, _)| ip.is_v6()) {
        *sizes.entry(block(*ip)).or_default() += 1;
    }
    move |ip| ip.bits() as u64 > u32::MAX.into() && sizes.get(&block(ip)) == Some(&1)
}

fn is_alive(network: &Network, at: FrameMeta, ip: Ip) -> bool {
    let (key, limits) = (at.key(ip), network.limits());
    network
        .table
        .address(key)
        .is_some_and(|address| address.was_heard_within(limits.scan_heard_before, at.time))
        || network.traffic.has_sent(key, at.time, limits)
        || network.leases.is_changing_hands(key, at.time, limits)
}

/// A router asks for every absent host that anyone, anywhere, sends a packet to.
fn asks_for_others(network: &Network, at: FrameMeta, mac: Mac, is_in_order: bool) -> bool {
    let most_askers = network.segments[at.segment].most_askers;
    let held = network
        .table
        .claims_of(at.segment, mac)
        .filter(|(_, own)| own.standing == Standing::Holder);
    let addresses: Vec<Ip> = held.map(|(ip, _)| ip).collect();
    let is_gateway = |ip: &Ip| {
        let askers =
            network.table.address(at.key(*ip)).map_or(0, |address| address.askers.count_ones());
        network.routers.is_gateway(at.key(*ip))
            || (askers >= 3 && askers >= most_askers)
            || (ip.looks_like_a_gateway() && (askers >= 2 || !is_in_order))
    };
    let routes = addresses.iter().any(is_gateway)
        || addresses.iter().filter(|ip| ip.looks_like_a_gateway()).count() >= 2
        // A scanner that borrows an address in each subnet walks them in order.
        || (!is_in_order && network.is_in_many_subnets(at, mac))
        || network.delivers_from_outside(at, mac)
        || network.records.forwards(at.segment, mac);
    network.is_router_given(at, mac, routes)
}

fn finding(
    network: &Network,
    at: FrameMeta,
    mac: Mac,
    sweep: &Sweep,
    is_in_order: bool,
) -> Finding {
    let start = sweep.targets.first().map_or(at.time, |(_, asked)| asked.time);
    let (is_router, addresses) =
        (asks_for_others(network, at, mac, is_in_order), sweep.targets.len());
    let detail = Detail::Scan { is_router, addresses, took: start.apart(at.time) };
    let mut finding = Finding {
        severity: if is_router { Severity::Notice } else { Severity::Warning },
        time: start.min(at.time),
        count: addresses as u64,
        ..network.finding(at, Kind::Scan, detail, sweep.sender, [Some(mac), None])
    };
    for &(target, asked) in sweep.targets.iter().take(2).chain(sweep.targets.last()) {
        finding.cite(asked, Shows::Asks { mac, target });
    }
    finding
}
