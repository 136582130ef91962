//! A host wants an address, probes for it (RFC 5227), and is told that it is taken.

use smallvec::SmallVec;

use crate::detect::agenda::Task;
use crate::detect::incidents::Topic;
use crate::detect::{Claim, Detail, Engine, Finding, Mark, Seen, Shows, SignId, Tally, Weight};
use crate::model::{Cause, Ip, Kind, Mac, Recent, SegmentId};
use crate::table::AddressKey;

const GENERATION: usize = 1024;
/// A prober of this many addresses is checking on their holders, as a switch does.
const MANY_ADDRESSES: usize = 3;

#[derive(Clone, Copy)]
pub struct Refusal {
    ip: Ip,
    prober: Mac,
    objector: Mac,
    /// The prober already had an address of its own.
    was_configured: bool,
}

pub struct Probes {
    latest: Recent<AddressKey, (Mac, Mark)>,
    probed: Recent<(SegmentId, Mac), SmallVec<[Ip; MANY_ADDRESSES]>>,
}

impl Default for Probes {
    fn default() -> Self {
        Self { latest: Recent::new(GENERATION), probed: Recent::new(GENERATION) }
    }
}

impl Engine {
    pub(in crate::detect) fn take_probe(&mut self, at: Seen, probe: &Claim) {
        // Link-local addresses are picked at random, so that a refusal is a part of the protocol.
        if probe.is_to_everyone() && !probe.target.is_link_local() {
            self.probes.latest.insert(at.key(probe.target), (probe.mac, at.mark()));
            let probed = self.probes.probed.entry((at.segment, probe.mac));
            if probed.len() < MANY_ADDRESSES && !probed.contains(&probe.target) {
                probed.push(probe.target);
            }
        }
    }

    pub(in crate::detect) fn answer_probe(&mut self, at: Seen, answer: &Claim) {
        let (network, key) = (&self.network, at.key(answer.ip));
        let Some((prober, probed)) = self.probes.latest.remove(&key) else { return };
        let limits = network.limits();
        if prober == answer.mac || !probed.time.within(limits.last_answer, at.time) {
            return;
        }
        let was_configured = network.table.claims_of(at.segment, prober).any(|(ip, own)| {
            // Its sleep proxy may still be answering for its own address.
            ip == answer.ip
                || (!ip.is_link_local() && own.last_seen.within(limits.owner_timeout, at.time))
        });
        let refusal = Refusal { ip: answer.ip, prober, objector: answer.mac, was_configured };
        self.timers[at.segment].agenda.add(at, Task::Refusal(refusal));
    }

    /// Switches and some hosts ask from 0.0.0.0 for addresses that they do not want.
    pub(in crate::detect) fn judge_refusal(&mut self, at: Seen, refusal: &Refusal) {
        let (Refusal { ip, prober, .. }, network) = (*refusal, &self.network);
        let is_leased =
            network.leases.granted_to(at.key(ip), prober, at.time, network.limits()).is_some();
        let is_checking = refusal.was_configured
            || network.routers.is_gateway(at.key(ip))
            || ip.looks_like_a_gateway()
            || self
                .probes
                .probed
                .get(&(at.segment, prober))
                .is_some_and(|all| all.len() == MANY_ADDRESSES);
        let has_got_it = network.holder(at.key(ip)).is_some_and(|holder| holder.mac == prober);
        if (is_leased || !is_checking) && !has_got_it {
            self.report_refusal(
                at,
                ip,
                [Some(prober), Some(refusal.objector)],
                SignId::ProbeRefused,
            );
        }
    }

    /// A switch port shows the client's DHCP decline, though not the answer to its probe.
    pub(in crate::detect) fn take_decline(&mut self, at: Seen, ip: Ip, client: Mac) {
        let holder =
            self.network.holder(at.key(ip)).map(|holder| holder.mac).filter(|mac| *mac != client);
        self.report_refusal(at, ip, [Some(client), holder], SignId::LeaseDeclined);
    }

    fn report_refusal(&mut self, at: Seen, ip: Ip, macs: [Option<Mac>; 2], sign: SignId) {
        if self.network.settings.ignores(ip) {
            return;
        }
        let mut finding = Finding {
            ip: Some(ip),
            cause: Some(Cause::ProbeRefused),
            signs: vec![sign.weighing(Weight::Strong, Tally::once(at.mark()))],
            ..self.network.finding_on(at, Kind::IpConflict, Detail::ProbeRefused, macs)
        };
        finding.cite(at.mark(), Shows::Sign(sign));
        self.incidents.file(at, Topic::Conflict(ip), Vec::new(), finding);
    }
}
