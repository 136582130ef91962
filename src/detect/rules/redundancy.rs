//! What the advertisements of a VRRP, CARP or HSRP group say by themselves.

use crate::detect::judge::both_advertise;
use crate::detect::network::Group;
use crate::detect::{
    Context, Detail, Explanation, Finding, FrameMeta, Occurrences, Shows, Sign, SignId, Topic,
    Weight,
};
use crate::model::{Cause, Ip, Kind, Mac, Severity};
use crate::util::distinct;
use crate::wire::redundancy::Advert;

/// Takes an active router's advertisement, which has `replaced` another router or not. If two routers
/// are active, it returns their addresses.
pub fn check(
    cx: &mut Context,
    at: FrameMeta,
    advert: &Advert,
    source: Option<Mac>,
    (group, replaced): (Group, Option<Ip>),
) -> Option<Vec<Ip>> {
    let split = both_advertise(group.split, cx.network.limits());
    let split = split.filter(|_| group.split.last == at.mark());
    if split.is_none() && replaced.is_none() {
        return None;
    }
    let shared = source.filter(|mac| mac.virtual_role().is_some());
    let mut addresses = advert.addresses.clone();
    if let Some(shared) = shared.filter(|_| addresses.is_empty()) {
        addresses.extend(cx.network.table.claims_of(at.segment, shared).map(|(ip, _)| ip));
    }
    if let Some(sign) = split {
        addresses.iter().for_each(|ip| report_split(cx, at, *ip, &group, sign));
        return Some(addresses);
    }
    report_new_active(cx, at, *addresses.first()?, shared?, replaced?, advert);
    None
}

/// With a virtual MAC the two routers never differ in ARP, so no case would show this. A case
/// that finds them competing makes it a warning.
fn report_split(cx: &mut Context, at: FrameMeta, ip: Ip, group: &Group, sign: Sign) {
    let macs = [group.active.mac, group.previous.and_then(|router| router.mac)];
    let detail = Detail::Shared(Explanation::SplitBrain);
    let mut finding = Finding {
        severity: Severity::Notice,
        cause: Some(Cause::SplitBrain),
        time: group.split.first.time,
        macs: distinct(macs.into_iter().flatten()),
        signs: vec![sign],
        ..cx.network.finding(at, Kind::IpConflict, detail, Some(ip), macs)
    };
    finding.cite(at.mark(), Shows::Sign(sign.id));
    cx.tracker.holds(at, Topic::conflict(ip), finding);
}

/// Where the routers use their own MACs for the address, its move says this already.
fn report_new_active(
    cx: &mut Context,
    at: FrameMeta,
    ip: Ip,
    shared: Mac,
    from: Ip,
    advert: &Advert,
) {
    let address = cx.network.table.address(at.key(ip));
    if address.is_some_and(|address| address.binding(shared).is_none()) {
        return;
    }
    let detail = Detail::RouterChanged { from, to: advert.speaker };
    let mut finding = Finding {
        severity: Severity::Info,
        cause: Some(advert.protocol),
        signs: vec![SignId::Advertised.weighing(Weight::Strong, Occurrences::once(at.mark()))],
        ..cx.network.finding(at, Kind::MacChanged, detail, Some(ip), [Some(shared), None])
    };
    finding.cite(at.mark(), Shows::Sign(SignId::Advertised));
    cx.tracker.happened(at, Topic::Moment(Kind::MacChanged, ip, at.time), finding);
}
