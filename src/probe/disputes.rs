//! What only the asking host can add to a conflict: that the address is its own, or which of the
//! MACs that answer for its gateway is the router.

use std::sync::Arc;

use anyhow::Result;

use super::diagnosis::{FollowUp, Forwarding, Routing, through_gateway};
use super::{Prober, ResponseKind, Responses, plan};
use crate::capture::Echoes;
use crate::detect::{Detail, Finding, Right};
use crate::model::host::{Link, Snapshot};
use crate::model::{Ip, Kind, Mac, Segment, Time};

/// The most MACs of one gateway that are tried. Each that does not forward takes a second.
const MAX_TRIED: usize = 3;

/// Hands a ping with one hop left to each MAC that answers for a gateway, if several do.
pub fn find_routers(prober: &mut Prober<'_>, host: &Snapshot, echoes: &[Echoes; 2]) -> Result<()> {
    for gateway in plan::gateways(host, prober.link) {
        let macs = answering(&prober.responses.lock(), gateway);
        if !(2..=MAX_TRIED).contains(&macs.len()) {
            continue;
        }
        let Routing::Through(path) = through_gateway(host, prober.link, gateway)? else { continue };
        let Some(beyond) = path.beyond else { continue };
        let echoes = &echoes[usize::from(gateway.is_v6())];
        let (mut follow_up, mut routers) = (FollowUp { prober, echoes, path: &path }, Vec::new());
        for mac in macs {
            if follow_up.forwarding(beyond, mac)? != Forwarding::Unseen {
                routers.push(mac);
            }
        }
        if let [router] = routers[..] {
            prober.responses.lock().routers.insert(gateway, router);
        }
    }
    Ok(())
}

/// The judge has seen only which of them answered first.
pub fn clear_routers(findings: &mut [Finding], responses: &Responses) {
    for finding in findings.iter_mut().filter(|finding| finding.cause.is_none()) {
        if let Detail::Duplicate { right, .. } = &mut finding.detail
            && let Some(&router) = finding.ip.and_then(|ip| responses.routers.get(&ip))
            && finding.macs.contains(&router)
        {
            if finding.mac == Some(router) {
                finding.mac = finding.other_mac;
            }
            (finding.other_mac, *right) = (Some(router), Right::Router);
        }
    }
}

/// The kernel does not answer its own host's probe, so the judge hears only the other machine.
pub fn own_conflicts(
    host: &Snapshot,
    link: &Link,
    responses: &Responses,
    now: Time,
) -> Vec<Finding> {
    let segment = Arc::new(Segment::named(&link.name));
    let conflict = |ip: Ip| {
        let mut strangers = answering(responses, ip);
        strangers.retain(|mac| host.links.iter().all(|own| own.mac != Some(*mac)));
        let detail = Detail::Duplicate { right: Right::ThisHost, is_gateway: false };
        Some(Finding {
            ip: Some(ip),
            mac: Some(*strangers.first()?),
            other_mac: link.mac,
            macs: link.mac.into_iter().chain(strangers).collect(),
            is_vital: true,
            ..Finding::new(Kind::IpConflict, segment.clone(), now, detail)
        })
    };
    plan::own_addresses(host, link).into_iter().filter_map(conflict).collect()
}

fn answering(responses: &Responses, ip: Ip) -> Vec<Mac> {
    let holders = responses.holders(ip).into_iter();
    holders.filter(|each| each.kind == ResponseKind::Answered).map(|each| each.mac).collect()
}
