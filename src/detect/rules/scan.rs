//! `scan`: one sender asks for many addresses that show no sign of life.
//!
//! Each sender has a list of the silent addresses that it has asked for. When the list is long
//! enough, the targets get a moment to answer, and those that do are dropped from it. What remains
//! is a scan if it was asked for quickly, or in the order of the addresses, or is very long. A
//! router does the same on behalf of others, so its scan is only a notice.

use smallvec::SmallVec;

use super::sender;
use crate::detect::timer_queue::Task;
use crate::detect::{Claim, Detail, Engine, Finding, FrameMeta, FrameRef, Network, Shows, Topic};
use crate::model::{Ip, Kind, Mac, SegmentId, Severity, Standing};
use crate::settings::Thresholds;
use crate::util::Recent;

/// In any order and at any speed, this many times `scan_addresses` are a scan.
const SLOW_FACTOR: usize = 4;
/// A walk in order takes steps no larger than this.
const LARGEST_STEP: u128 = 4;
const CAPACITY: usize = 2048;

#[derive(Default)]
struct Sweep {
    /// Distinct addresses that were silent when they were asked for, oldest first.
    targets: SmallVec<[(Ip, FrameRef); 1]>,
    sender: Option<Ip>,
}

pub struct Sweeps(Recent<(SegmentId, Mac), Sweep>);

impl Default for Sweeps {
    fn default() -> Self {
        Self(Recent::new(CAPACITY))
    }
}

impl Engine {
    /// Takes a request to everyone for an address that has not been heard lately.
    pub(in crate::detect) fn ask_for_silent(
        &mut self,
        at: FrameMeta,
        claim: &Claim,
        requests: u64,
    ) {
        if self.check_netmask(at, claim, requests) {
            return;
        }
        let Self { network, incidents, sweeps, timers, .. } = self;
        let limits = network.limits();
        if requests == limits.wrong_subnet_requests && claim.ip.is_unicast() {
            sender::check_gateway(network, incidents, at, claim);
        }
        // An IPv6 host probes for each of its own addresses, however many prefixes it is given.
        if network.settings.ignores(claim.ip)
            || (claim.ip.is_v6() && claim.ip.is_unspecified())
            || incidents.repeat(at, Topic::Sender(Kind::Scan, claim.mac)).is_some()
        {
            return;
        }
        let sweep = sweeps.0.entry((at.segment, claim.mac));
        if sweep.targets.iter().any(|(target, _)| *target == claim.target) {
            return;
        }
        sweep.sender = Some(claim.ip).filter(|ip| !ip.is_unspecified()).or(sweep.sender);
        sweep.targets.push((claim.target, at.mark()));
        let timer_queue = &mut timers[at.segment].timer_queue;
        if sweep.targets.len() >= SLOW_FACTOR * limits.scan_addresses as usize {
            self.judge_sweep(at, claim.mac, false);
        } else if sweep.targets.len() >= least_in_order(limits)
            && !timer_queue.awaits_sweep(claim.mac)
        {
            timer_queue.add(at, Task::Sweep(claim.mac));
        }
    }

    /// If `is_patient`, only the addresses that were asked for until `at` have had their time.
    pub(in crate::detect) fn judge_sweep(&mut self, at: FrameMeta, mac: Mac, is_patient: bool) {
        let Self { network, incidents, sweeps, timers, .. } = self;
        let Some(mut sweep) = sweeps.0.remove(&(at.segment, mac)) else { return };
        let Some(&(_, last)) = sweep.targets.last() else { return };
        let limits = network.limits();
        sweep.targets.retain(|(ip, asked)| {
            asked.time.within(limits.scan_slow_window, last.time) && !is_alive(network, at, *ip)
        });
        let silent = &sweep.targets[..sweep
            .targets
            .iter()
            .filter(|(_, asked)| !is_patient || asked.frame <= at.frame)
            .count()];

        let enough = limits.scan_addresses as usize;
        let lately =
            silent.iter().filter(|(_, asked)| asked.time.within(limits.scan_fast_window, at.time));
        let small_steps = silent
            .windows(2)
            .filter(|pair| pair[0].0.bits().abs_diff(pair[1].0.bits()) <= LARGEST_STEP);
        let is_in_order = 4 * small_steps.count() >= 3 * silent.len();
        let latest = FrameMeta { time: last.time, frame: last.frame, ..at };
        if lately.count() >= enough
            || silent.len() >= SLOW_FACTOR * enough
            || (is_in_order && silent.len() >= least_in_order(limits))
        {
            let topic = Topic::Sender(Kind::Scan, mac);
            return incidents
                .open(latest, topic, || finding(network, latest, mac, &sweep, is_in_order));
        }
        if is_patient && silent.len() < sweep.targets.len() {
            timers[at.segment].timer_queue.add(latest, Task::Sweep(mac));
        }
        sweeps.0.insert((at.segment, mac), sweep);
    }
}

/// A walk in order gives itself away sooner: at 20 addresses, where others need 32.
fn least_in_order(limits: &Thresholds) -> usize {
    (limits.scan_addresses as usize * 5 / 8).max(4)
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
fn is_router(network: &Network, at: FrameMeta, mac: Mac, is_in_order: bool) -> bool {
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
        || mac.virtual_role().is_some()
        || network.routers.of_member(at, mac, network.limits()).is_some()
        || network.traffic.forwards(at.segment, mac);
    // A man in the middle forwards too.
    routes && !network.records.is_accused(at, mac, network.limits())
}

fn finding(
    network: &Network,
    at: FrameMeta,
    mac: Mac,
    sweep: &Sweep,
    is_in_order: bool,
) -> Finding {
    let start = sweep.targets.first().map_or(at.time, |(_, asked)| asked.time);
    let (is_router, addresses) = (is_router(network, at, mac, is_in_order), sweep.targets.len());
    let detail = Detail::Scan { is_router, addresses, took: start.apart(at.time) };
    let mut finding = Finding {
        severity: if is_router { Severity::Notice } else { Severity::Warning },
        ip: sweep.sender,
        time: start.min(at.time),
        count: addresses as u64,
        ..network.finding_on(at, Kind::Scan, detail, [Some(mac), None])
    };
    for &(target, asked) in sweep.targets.iter().take(2).chain(sweep.targets.last()) {
        finding.cite(asked, Shows::Asks { mac, target });
    }
    finding
}
