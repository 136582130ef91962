//! A host's probe for its address is spoilt, though nobody else holds the address.
//!
//! RFC 5227 (2.1.1) has a host give up if another MAC probes for the same address meanwhile, and
//! switches that track their hosts send just such probes. A link that returns a host's own probe
//! can have the same effect. Both are judged after a wait, by whether the host has used the address.

use super::Refusal;
use crate::detect::{Context, Detail, Finding, FrameMeta, Network, Shows, Topic};
use crate::model::{Cause, Ip, Kind, Mac, Time};

/// The objector has probed for the address just after the prober.
pub fn judge_collision(cx: &mut Context, at: FrameMeta, refusal: Refusal, is_a_switch: bool) {
    let Refusal { ip, prober, objector, .. } = refusal;
    let (network, key) = (&cx.network, at.key(ip));
    let holder = network.holder(key).map(|holder| holder.mac);
    let is_leased = network.leases.granted_to(key, prober, at.time, network.limits()).is_some();
    let is_new_here =
        holder.is_none() && network.table.station(at.segment, prober).is_none() && !is_a_switch;
    let wants_it = holder == Some(prober) || is_leased || is_new_here;
    if !wants_it || has_used(network, at, ip, prober) != Some(false) {
        return;
    }
    let Some(objector) = objector.filter(|objector| holder != Some(*objector)) else { return };
    let macs = [Some(prober), Some(objector)];
    let mut finding = Finding {
        cause: Some(Cause::ProbeRefused),
        ..network.finding(at, Kind::IpConflict, Detail::ProbeCollision, Some(ip), macs)
    };
    finding.cite(at.mark(), Shows::Asks { mac: objector, target: ip });
    cx.tracker.holds(at, Topic::Refusal(ip), finding);
}

/// The probe has been seen twice at one moment. A mirror does that to other frames too, and some
/// devices send each probe twice. Only a host that then gives up shows that its probe came back.
pub fn judge_reflection(cx: &mut Context, at: FrameMeta, ip: Ip, prober: Mac) {
    let (network, kind, key) = (&cx.network, Kind::ReflectedProbe, at.key(ip));
    let limits = network.limits();
    let probes_on = network.probes.latest(key, prober) > Some(at.time.after(limits.round));
    // An IPv4 host may keep checking an address that it has. In IPv6 a probe always comes first.
    let has_it = !ip.is_v6()
        && last_use(network, at, ip, prober)
            .is_some_and(|used| used.within(limits.owner_timeout, at.time));
    if !network.segments[at.segment].visibility.shows_frames_once()
        || probes_on
        || has_it
        || has_used(network, at, ip, prober) != Some(false)
    {
        return;
    }
    let mut finding = Finding {
        ips: vec![ip],
        ..network.finding(at, kind, Detail::Reflected, Some(ip), [Some(prober), None])
    };
    finding.cite(at.mark(), Shows::Asks { mac: prober, target: ip });
    cx.tracker.holds(at, Topic::Segment(kind), finding);
}

/// Whether `mac` has used the address since `at`. `None` if the capture has ended too soon to say.
fn has_used(network: &Network, at: FrameMeta, ip: Ip, mac: Mac) -> Option<bool> {
    let has_used = last_use(network, at, ip, mac) > Some(at.time);
    let is_early =
        at.time.within(network.limits().probe_patience, network.segments[at.segment].now);
    (has_used || !is_early).then_some(has_used)
}

fn last_use(network: &Network, at: FrameMeta, ip: Ip, mac: Mac) -> Option<Time> {
    let claimed = network.table.binding(at.key(ip), mac).map(|binding| binding.last_seen);
    let sent = network.traffic.senders(at.key(ip)).find(|(card, _)| *card == mac);
    claimed.max(sent.map(|(_, sent)| sent.time))
}
