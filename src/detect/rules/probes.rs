//! A host wants an address, probes for it (RFC 5227, RFC 4862), and is told that it is taken.
//!
//! The latest probe for each address is remembered, and an answer from another MAC refuses it. In
//! IPv4, switches and hosts also probe for addresses that they do not want, so a refusal waits some
//! seconds to see whether the prober behaves like one of those.

use smallvec::SmallVec;

use crate::detect::timer_queue::Task;
use crate::detect::{
    Claim, Detail, Engine, Finding, FrameMeta, FrameRef, Occurrences, Shows, SignId, Topic, Weight,
};
use crate::model::{Cause, Ip, Kind, Mac, SegmentId, Time, vendor};
use crate::settings::Thresholds;
use crate::table::AddressKey;
use crate::util::Recent;

const CAPACITY: usize = 2048;
/// A prober of this many addresses is checking on their holders, as a switch does.
const MANY_ADDRESSES: usize = 3;

#[derive(Clone, Copy)]
pub struct Refusal {
    pub ip: Ip,
    pub prober: Mac,
    /// A DHCP decline does not say who it was.
    pub objector: Option<Mac>,
    /// The objector only probed for the address too, which makes a host give it up.
    pub is_by_probe: bool,
    /// The objector had not been heard with the address.
    is_by_stranger: bool,
    /// The prober already had an address of its own.
    was_configured: bool,
}

#[derive(Clone, Copy)]
struct Probe {
    mac: Mac,
    mark: FrameRef,
    is_refused: bool,
}

pub struct Probes {
    latest: Recent<AddressKey, Probe>,
    probed: Recent<(SegmentId, Mac), SmallVec<[Ip; MANY_ADDRESSES]>>,
}

impl Default for Probes {
    fn default() -> Self {
        Self { latest: Recent::new(CAPACITY), probed: Recent::new(CAPACITY) }
    }
}

impl Probes {
    /// Whether the claim would answer another MAC's probe.
    pub fn awaits_answer(&self, at: FrameMeta, claim: &Claim, limits: &Thresholds) -> bool {
        self.refusal(at, claim, limits).is_some()
    }

    /// When this MAC probed for the address, if it has lately and nobody objected.
    pub fn unopposed(&self, at: FrameMeta, claim: &Claim, limits: &Thresholds) -> Time {
        let probe = self.latest.get(&at.key(claim.ip)).filter(|probe| {
            probe.mac == claim.mac
                && !probe.is_refused
                && !probe.mark.time.within(limits.retransmission, at.time)
        });
        probe.map_or(Time::NEVER, |probe| probe.mark.time)
    }

    pub(super) fn checks_on_hosts(&self, at: FrameMeta, prober: Mac) -> bool {
        self.probed.get(&(at.segment, prober)).is_some_and(|all| all.len() == MANY_ADDRESSES)
    }

    pub(super) fn refusal(
        &self,
        at: FrameMeta,
        answer: &Claim,
        limits: &Thresholds,
    ) -> Option<Refusal> {
        let probe = self.latest.get(&at.key(answer.ip))?;
        (probe.mac != answer.mac && probe.mark.time.within(limits.last_answer, at.time))
            .then(|| Refusal::new(answer.ip, probe.mac, Some(answer.mac)))
    }
}

impl Refusal {
    fn new(ip: Ip, prober: Mac, objector: Option<Mac>) -> Self {
        Self {
            ip,
            prober,
            objector,
            is_by_probe: false,
            is_by_stranger: true,
            was_configured: false,
        }
    }
}

impl Engine {
    pub(in crate::detect) fn take_probe(&mut self, at: FrameMeta, probe: &Claim) {
        let (ip, rival) = (probe.target, Claim { ip: probe.target, ..*probe });
        if !ip.is_unicast() {
            return;
        }
        let collision = self.probes.refusal(at, &rival, self.network.limits());
        match collision.map(|refusal| Refusal { is_by_probe: true, ..refusal }) {
            Some(refusal) if ip.is_v6() && probe.is_to_everyone() => {
                _ = self.count_refusal(at, refusal)
            }
            Some(refusal)
                if !ip.is_v6()
                    && !ip.is_link_local()
                    && probe.receiver().is_none_or(|card| Mac::from(card) == refusal.prober) =>
            {
                self.timers[at.segment].timer_queue.add(at, Task::Refusal(refusal))
            }
            _ => {}
        }
        if !probe.is_to_everyone() {
            return;
        }
        let latest = Probe { mac: probe.mac, mark: at.mark(), is_refused: false };
        let is_its_copy = |earlier: &Probe| {
            earlier.mac == probe.mac
                && earlier.mark.time.within(self.network.limits().twin, at.time)
        };
        if self.probes.latest.get(&at.key(ip)).is_some_and(is_its_copy) {
            self.timers[at.segment].timer_queue.add(at, Task::Reflection(ip, probe.mac));
        }
        self.probes.latest.insert(at.key(ip), latest);
        if !ip.is_v6() && !ip.is_link_local() {
            let probed = self.probes.probed.entry((at.segment, probe.mac));
            if probed.len() < MANY_ADDRESSES && !probed.contains(&ip) {
                probed.push(ip);
            }
        }
    }

    pub(in crate::detect) fn answer_probe(
        &mut self,
        at: FrameMeta,
        answer: &Claim,
        is_by_stranger: bool,
    ) {
        let (network, limits) = (&self.network, self.network.limits());
        let Some(refusal) = self.probes.refusal(at, answer, limits) else { return };
        let probe = self.probes.latest.get_mut(&at.key(answer.ip));
        if probe.is_some_and(|probe| std::mem::replace(&mut probe.is_refused, true)) {
            return;
        }
        let was_configured =
            network.table.claims_of(at.segment, refusal.prober).any(|(ip, own)| {
                // Its sleep proxy may still be answering for its own address.
                (ip == answer.ip
                    && (!ip.is_v6() || own.first_seen < at.time.before(limits.last_answer)))
                    || (!ip.is_v6()
                        && answer.ip.is_of_a_kind_with(ip)
                        && own.last_seen.within(limits.owner_timeout, at.time))
            });
        let refusal = Refusal { is_by_stranger, was_configured, ..refusal };
        if !answer.ip.is_v6() {
            self.timers[at.segment].timer_queue.add(at, Task::Refusal(refusal));
        } else if !was_configured || answer.ip.is_subnet_anycast() {
            // In IPv6 a host probes only for what it wants.
            self.report_refusal(at, refusal, SignId::ProbeRefused);
        }
    }

    /// Switches and some hosts ask from 0.0.0.0 for addresses that they do not want.
    pub(in crate::detect) fn judge_refusal(&mut self, at: FrameMeta, refusal: &Refusal) {
        if refusal.is_by_probe {
            return self.judge_collision(at, *refusal);
        }
        let (Refusal { ip, prober, .. }, network) = (*refusal, &self.network);
        let is_leased =
            network.leases.granted_to(at.key(ip), prober, at.time, network.limits()).is_some();
        let is_checking = refusal.was_configured
            || network.routers.is_gateway(at.key(ip))
            || ip.looks_like_a_gateway()
            || self.probes.checks_on_hosts(at, prober);
        let has_got_it = network.holder(at.key(ip)).is_some_and(|holder| holder.mac == prober);
        if has_got_it {
            return;
        }
        if ip.is_link_local() {
            // These are picked at random, so that one refusal is a part of the protocol.
            self.count_refusal(at, *refusal);
        } else if is_leased || !is_checking {
            self.report_refusal(at, *refusal, SignId::ProbeRefused);
        } else if !refusal.was_configured && self.is_refuser(at, refusal) {
            self.count_refusal(at, *refusal);
        }
    }

    /// Whether the objector has come up with each of the addresses that the prober tried, or with no
    /// other frame at all. A switch that checks on its hosts gets its answers from many real ones.
    fn is_refuser(&self, at: FrameMeta, refusal: &Refusal) -> bool {
        let (Some(objector), Some(probed)) =
            (refusal.objector, self.probes.probed.get(&(at.segment, refusal.prober)))
        else {
            return false;
        };
        let has_all =
            probed.iter().all(|ip| self.network.table.binding(at.key(*ip), objector).is_some());
        let mut claims = self.network.table.claims_of(at.segment, objector);
        let is_made_up = (vendor::of(objector).is_none() || vendor::is_randomised(objector))
            && claims.all(|(_, own)| own.requests == 0);
        refusal.is_by_stranger && (has_all || is_made_up)
    }

    /// A switch port shows the client's DHCP decline, though not the answer to its probe.
    pub(in crate::detect) fn take_decline(&mut self, at: FrameMeta, ip: Ip, client: Mac) {
        let holder = self.network.holder(at.key(ip)).filter(|holder| holder.mac != client);
        let is_by_stranger = holder.is_none_or(|holder| {
            holder.first_seen.within(self.network.limits().probe_patience, at.time)
        });
        let refusal =
            Refusal { is_by_stranger, ..Refusal::new(ip, client, holder.map(|holder| holder.mac)) };
        self.report_refusal(at, refusal, SignId::LeaseDeclined);
    }

    fn report_refusal(&mut self, at: FrameMeta, refusal: Refusal, sign: SignId) {
        let (ip, macs) = (refusal.ip, [Some(refusal.prober), refusal.objector]);
        if self.network.settings.ignores(ip) {
            return;
        }
        let is_part_of_denial = refusal.is_by_stranger && self.count_refusal(at, refusal);
        // An open conflict says already that the address is taken, and by whom.
        let is_in_conflict = self.incidents.get(at, Topic::Conflict(ip)).is_some();
        if is_in_conflict || is_part_of_denial {
            return;
        }
        let mut finding = Finding {
            ip: Some(ip),
            cause: Some(Cause::ProbeRefused),
            signs: vec![sign.weighing(Weight::Strong, Occurrences::once(at.mark()))],
            ..self.network.finding_on(at, Kind::IpConflict, Detail::ProbeRefused, macs)
        };
        finding.cite(at.mark(), Shows::Sign(sign));
        self.incidents.file(at, Topic::Refusal(ip), Vec::new(), finding);
    }
}
