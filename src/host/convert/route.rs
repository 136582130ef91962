//! Routes: `linux/rtnetlink.h`.

use ipnet::Ipv4Net;

use super::INET;
use crate::host::message::Bytes;
use crate::model::host::{Hop, Route, RouteKind};

/// The length of `struct rtmsg`.
pub const HEADER: usize = 12;
/// The length of `struct rtnexthop`.
const HOP_HEADER: usize = 8;

const RTA_VIA: u16 = 18;
const RTNH_F_DEAD: u8 = 1;

pub fn route(body: Bytes<'_>) -> Option<Route> {
    // ARP looks routes up with no type of service.
    let [INET, prefix_length, _, 0, table, _, _, kind, ..] = *body.0 else { return None };
    if body.u32(8)? & (libc::RTM_F_CLONED | u32::from(RTNH_F_DEAD)) != 0 {
        return None;
    }
    let kind = match kind {
        libc::RTN_UNICAST => RouteKind::Unicast,
        libc::RTN_LOCAL => RouteKind::Local,
        libc::RTN_BROADCAST | libc::RTN_MULTICAST | libc::RTN_ANYCAST => RouteKind::Broadcast,
        libc::RTN_THROW => RouteKind::Throw,
        _ => RouteKind::Reject,
    };
    let mut route = Route {
        table: table.into(),
        destination: Ipv4Net::default(),
        kind,
        metric: 0,
        source: None,
        hops: Vec::new(),
    };
    let attributes = body.after(HEADER);
    for (number, value) in attributes.attributes() {
        match number {
            libc::RTA_TABLE => route.table = value.u32(0)?,
            libc::RTA_PRIORITY => route.metric = value.u32(0)?,
            libc::RTA_PREFSRC => route.source = value.ip(),
            libc::RTA_DST => route.destination = Ipv4Net::new(value.ip()?, prefix_length).ok()?,
            libc::RTA_OIF => route.hops.push(hop(value.u32(0)?, attributes)),
            libc::RTA_MULTIPATH => {
                let hops = value.records(|record| record.u16(0).map(usize::from));
                route.hops.extend(hops.filter_map(living_hop));
            }
            _ => {}
        }
    }
    Some(route)
}

fn living_hop(record: Bytes<'_>) -> Option<Hop> {
    let (flags, link) = (record.u8(2)?, record.u32(4)?);
    (flags & RTNH_F_DEAD == 0).then(|| hop(link, record.after(HOP_HEADER)))
}

fn hop(link: u32, attributes: Bytes<'_>) -> Hop {
    Hop {
        link,
        gateway: attributes.attribute(libc::RTA_GATEWAY).and_then(Bytes::ip),
        has_ipv6_gateway: attributes.attribute(RTA_VIA).is_some(),
    }
}
