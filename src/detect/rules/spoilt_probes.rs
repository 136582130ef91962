//! A host's probe for its address is spoilt, though nobody else holds the address.
//!
//! RFC 5227 (2.1.1) has a host give up if another MAC probes for the same address meanwhile, and
//! switches that track their hosts send just such probes. A link that returns a host's own probe
//! can have the same effect. Both are judged after a wait, by whether the host has used the address.

use super::probes::Refusal;
use crate::detect::{Detail, Engine, Finding, FrameMeta, Shows, Topic};
use crate::model::{Cause, Ip, Kind, Mac, Severity};

impl Engine {
    /// The objector has probed for the address just after the prober.
    pub(super) fn judge_collision(
        &mut self,
        at: FrameMeta,
        Refusal { ip, prober, objector, .. }: Refusal,
    ) {
        let (network, key) = (&self.network, at.key(ip));
        let holder = network.holder(key).map(|holder| holder.mac);
        let is_leased = network.leases.granted_to(key, prober, at.time, network.limits()).is_some();
        let is_new_here = holder.is_none()
            && network.table.station(at.segment, prober).is_none()
            && !self.probes.checks_on_hosts(at, prober);
        let wants_it = holder == Some(prober) || is_leased || is_new_here;
        if !wants_it || self.has_used(at, ip, prober) != Some(false) || network.settings.ignores(ip)
        {
            return;
        }
        let Some(objector) = objector.filter(|objector| holder != Some(*objector)) else { return };
        let mut finding = Finding {
            ip: Some(ip),
            cause: Some(Cause::ProbeRefused),
            ..network.finding_on(
                at,
                Kind::IpConflict,
                Detail::ProbeCollision,
                [Some(prober), Some(objector)],
            )
        };
        finding.cite(at.mark(), Shows::Asks { mac: objector, target: ip });
        self.incidents.file(at, Topic::Refusal(ip), Vec::new(), finding);
    }

    /// The probe has been seen twice at one moment. A mirror does that to other frames too.
    pub(in crate::detect) fn judge_reflection(&mut self, at: FrameMeta, ip: Ip, prober: Mac) {
        let network = &self.network;
        if !network.segments[at.segment].visibility.shows_frames_once()
            || network.settings.ignores(ip)
        {
            return;
        }
        let is_given_up = self.has_used(at, ip, prober) == Some(false);
        let mut finding = Finding {
            severity: if is_given_up { Severity::Notice } else { Severity::Info },
            ip: Some(ip),
            ips: vec![ip],
            ..network.finding_on(at, Kind::ReflectedProbe, Detail::Reflected, [Some(prober), None])
        };
        finding.cite(at.mark(), Shows::Asks { mac: prober, target: ip });
        self.incidents.file(at, Topic::Segment(Kind::ReflectedProbe), Vec::new(), finding);
    }

    /// Whether `mac` has used the address since `at`. `None` if the capture has ended too soon to say.
    fn has_used(&self, at: FrameMeta, ip: Ip, mac: Mac) -> Option<bool> {
        let (network, key) = (&self.network, at.key(ip));
        let claimed = network.table.binding(key, mac).map(|binding| binding.last_seen);
        let sent = network.traffic.senders(key).find(|(card, _)| *card == mac);
        let has_used = claimed.max(sent.map(|(_, sent)| sent.time)) > Some(at.time);
        let is_early =
            at.time.within(network.limits().probe_patience, network.segments[at.segment].now);
        (has_used || !is_early).then_some(has_used)
    }
}
