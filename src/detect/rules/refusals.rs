//! A host wants an address, probes for it (RFC 5227, RFC 4862), and is told that it is taken.
//!
//! An answer from another MAC refuses the latest probe for the address. In IPv4,
//! switches and hosts also probe for addresses that they do not want, so a refusal waits some
//! seconds to see whether the prober behaves like one of those.

use smallvec::SmallVec;

use super::denial::{self, Denials};
use super::spoilt_probes::judge_collision;
use crate::detect::timer_queue::Task;
use crate::detect::{
    Claim, Context, Detail, Finding, FrameMeta, Network, Occurrences, Shows, SignId, Topic, Weight,
};
use crate::model::{Cause, Ip, Kind, Mac, SegmentId, vendor};
use crate::util::Recent;

const MAX_PROBERS: usize = 2048;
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

pub struct Refusals {
    /// The first few addresses that each MAC has probed for.
    probed: Recent<(SegmentId, Mac), SmallVec<[Ip; MANY_ADDRESSES]>>,
    denials: Denials,
}

impl Default for Refusals {
    fn default() -> Self {
        Self { probed: Recent::new(MAX_PROBERS), denials: Denials::default() }
    }
}

impl Refusal {
    /// If the claim answers another MAC's probe.
    fn by(network: &Network, at: FrameMeta, answer: &Claim) -> Option<Self> {
        let prober = network.probes.answered_by(at, answer, network.limits())?;
        Some(Self::new(answer.ip, prober, Some(answer.mac)))
    }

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

impl Refusals {
    pub fn take_probe(&mut self, cx: &mut Context, at: FrameMeta, probe: &Claim) {
        let (ip, rival) = (probe.target, Claim { ip: probe.target, ..*probe });
        if !ip.is_unicast() {
            return;
        }
        let collision = Refusal::by(&cx.network, at, &rival);
        match collision.map(|refusal| Refusal { is_by_probe: true, ..refusal }) {
            Some(refusal) if ip.is_v6() && probe.is_to_everyone() => {
                _ = self.denials.count(cx, at, refusal)
            }
            Some(refusal)
                if !ip.is_v6()
                    && !ip.is_link_local()
                    && probe.receiver().is_none_or(|card| Mac::from(card) == refusal.prober) =>
            {
                cx.schedule(at, Task::Refusal(refusal))
            }
            _ => {}
        }
        if !probe.is_to_everyone() {
            return;
        }
        if cx.network.probes.record(at, ip, probe.mac, &cx.network.settings.thresholds) {
            cx.schedule(at, Task::Reflection(ip, probe.mac));
        }
        if !ip.is_v6() && !ip.is_link_local() {
            let probed = self.probed.entry((at.segment, probe.mac));
            if probed.len() < MANY_ADDRESSES && !probed.contains(&ip) {
                probed.push(ip);
            }
        }
    }

    pub fn take_answer(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        answer: &Claim,
        is_by_stranger: bool,
    ) {
        let Some(refusal) = Refusal::by(&cx.network, at, answer) else { return };
        if !cx.network.probes.refuse(at.key(answer.ip)) {
            return;
        }
        let (network, limits) = (&cx.network, cx.network.limits());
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
            cx.schedule(at, Task::Refusal(refusal));
        } else if !was_configured || answer.ip.is_subnet_anycast() {
            // In IPv6 a host probes only for what it wants.
            self.report_refusal(cx, at, refusal, SignId::ProbeRefused);
        }
    }

    /// Switches and some hosts ask from 0.0.0.0 for addresses that they do not want.
    pub fn judge(&mut self, cx: &mut Context, at: FrameMeta, refusal: Refusal) {
        if refusal.is_by_probe {
            return judge_collision(cx, at, refusal, self.checks_on_hosts(at, refusal.prober));
        }
        let (Refusal { ip, prober, .. }, network) = (refusal, &cx.network);
        let is_leased =
            network.leases.granted_to(at.key(ip), prober, at.time, network.limits()).is_some();
        let is_checking = refusal.was_configured
            || network.routers.is_gateway(at.key(ip))
            || ip.looks_like_a_gateway()
            || self.checks_on_hosts(at, prober);
        let has_got_it = network.holder(at.key(ip)).is_some_and(|holder| holder.mac == prober);
        if has_got_it {
            return;
        }
        if ip.is_link_local() {
            // These are picked at random, so that one refusal is a part of the protocol.
            self.denials.count(cx, at, refusal);
        } else if is_leased || !is_checking {
            self.report_refusal(cx, at, refusal, SignId::ProbeRefused);
        } else if !refusal.was_configured && self.is_refuser(cx, at, &refusal) {
            self.denials.count(cx, at, refusal);
        }
    }

    /// During a denial, an unknown MAC's answer to an IPv6 probe is counted into it and teaches nothing.
    pub fn joins_denial(&mut self, cx: &mut Context, at: FrameMeta, answer: &Claim) -> bool {
        answer.ip.is_v6()
            && cx.tracker.is_held(at, denial::TOPIC)
            && cx.network.table.binding(at.key(answer.ip), answer.mac).is_none()
            && Refusal::by(&cx.network, at, answer)
                .is_some_and(|refusal| self.denials.count(cx, at, refusal))
    }

    fn checks_on_hosts(&self, at: FrameMeta, prober: Mac) -> bool {
        self.probed.get(&(at.segment, prober)).is_some_and(|all| all.len() == MANY_ADDRESSES)
    }

    /// Whether the objector has come up with each of the addresses that the prober tried, or with no
    /// other frame at all. A switch that checks on its hosts gets its answers from many real ones.
    fn is_refuser(&self, cx: &Context, at: FrameMeta, refusal: &Refusal) -> bool {
        let (Some(objector), Some(probed)) =
            (refusal.objector, self.probed.get(&(at.segment, refusal.prober)))
        else {
            return false;
        };
        let has_all =
            probed.iter().all(|ip| cx.network.table.binding(at.key(*ip), objector).is_some());
        let mut claims = cx.network.table.claims_of(at.segment, objector);
        let is_made_up = (vendor::of(objector).is_none() || vendor::is_randomised(objector))
            && claims.all(|(_, own)| own.requests == 0);
        refusal.is_by_stranger && (has_all || is_made_up)
    }

    /// A switch port shows the client's DHCP decline, though not the answer to its probe.
    pub fn take_decline(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip, client: Mac) {
        let holder = cx.network.holder(at.key(ip)).filter(|holder| holder.mac != client);
        let is_by_stranger = holder.is_none_or(|holder| {
            holder.first_seen.within(cx.network.limits().probe_patience, at.time)
        });
        let refusal =
            Refusal { is_by_stranger, ..Refusal::new(ip, client, holder.map(|holder| holder.mac)) };
        self.report_refusal(cx, at, refusal, SignId::LeaseDeclined);
    }

    fn report_refusal(&mut self, cx: &mut Context, at: FrameMeta, refusal: Refusal, sign: SignId) {
        let (ip, macs) = (refusal.ip, [Some(refusal.prober), refusal.objector]);
        let is_part_of_denial = refusal.is_by_stranger && self.denials.count(cx, at, refusal);
        // An open conflict says already that the address is taken, and by whom.
        let is_in_conflict = cx.tracker.is_held(at, Topic::conflict(ip));
        if is_in_conflict || is_part_of_denial {
            return;
        }
        let mut finding = Finding {
            cause: Some(Cause::ProbeRefused),
            signs: vec![sign.weighing(Weight::Strong, Occurrences::once(at.mark()))],
            ..cx.network.finding(at, Kind::IpConflict, Detail::ProbeRefused, Some(ip), macs)
        };
        finding.cite(at.mark(), Shows::Sign(sign));
        cx.tracker.holds(at, Topic::Refusal(ip), finding);
    }
}
