//! Routes: `linux/rtnetlink.h`.

use ipnet::{Ipv4Net, Ipv6Net};

use super::{INET, INET6, family_and_octets};
use crate::host::message::{Bytes, attribute};
use crate::model::Ip;
use crate::model::host::{Hop, Ipv6Route, Route, RouteKind, RouteLookup};

/// The length of `struct rtmsg`.
pub const HEADER: usize = 12;
/// The length of `struct rtnexthop`.
const HOP_HEADER: usize = 8;

const RTA_VIA: u16 = 18;
const RTNH_F_DEAD: u8 = 1;

pub fn route(body: Bytes<'_>) -> Option<Route> {
    // ARP looks routes up with no type of service.
    let [INET, prefix_length, _, 0, table, _, _, kind, ..] = *body.0 else { return None };
    let attributes = attributes_if_usable(body)?;
    let mut route = Route {
        table: table.into(),
        destination: Ipv4Net::default(),
        kind: kind_of(kind),
        metric: 0,
        source: None,
        hops: hops(attributes, Bytes::ip),
    };
    for (number, value) in attributes.attributes() {
        match number {
            libc::RTA_TABLE => route.table = value.u32(0)?,
            libc::RTA_PRIORITY => route.metric = value.u32(0)?,
            libc::RTA_PREFSRC => route.source = value.ip(),
            libc::RTA_DST => route.destination = Ipv4Net::new(value.ip()?, prefix_length).ok()?,
            _ => {}
        }
    }
    Some(route)
}

pub fn ipv6_route(body: Bytes<'_>) -> Option<Ipv6Route> {
    let [INET6, prefix_length, _, _, _, _, _, libc::RTN_UNICAST, ..] = *body.0 else { return None };
    let attributes = attributes_if_usable(body)?;
    let destination = match attributes.attribute(libc::RTA_DST) {
        Some(first) => Ipv6Net::new(first.ipv6()?, prefix_length).ok()?,
        None => Ipv6Net::default(),
    };
    Some(Ipv6Route { destination, hops: hops(attributes, Bytes::ipv6) })
}

/// The request for the route to `ip`, by way of `link` if that is given.
pub fn lookup_request(ip: Ip, link: Option<u32>, flags: u32) -> Vec<u8> {
    let (family, address) = family_and_octets(ip);
    let mut request = vec![0; HEADER];
    request[8..].copy_from_slice(&flags.to_ne_bytes());
    (request[0], request[1]) = (family, 8 * address.len() as u8);
    request.extend(attribute(libc::RTA_DST, &address));
    request.extend(link.into_iter().flat_map(|link| attribute(libc::RTA_OIF, &link.to_ne_bytes())));
    request
}

pub fn lookup(body: Bytes<'_>) -> Option<RouteLookup> {
    /// `struct rtvia` has a family before the address.
    const VIA_HEADER: usize = 2;
    let attribute = |number| body.after(HEADER).attribute(number);
    let ip = |value: Bytes<'_>| value.ip().map(Ip::from).or(value.ipv6().map(Ip::from));
    let via = attribute(RTA_VIA).map(|via| via.after(VIA_HEADER));
    Some(RouteLookup {
        kind: kind_of(body.u8(7)?),
        link: attribute(libc::RTA_OIF)?.u32(0)?,
        gateway: attribute(libc::RTA_GATEWAY).or(via).and_then(ip),
        source: attribute(libc::RTA_PREFSRC).and_then(ip),
    })
}

fn kind_of(number: u8) -> RouteKind {
    match number {
        libc::RTN_UNICAST => RouteKind::Unicast,
        libc::RTN_LOCAL => RouteKind::Local,
        libc::RTN_BROADCAST | libc::RTN_MULTICAST | libc::RTN_ANYCAST => RouteKind::Broadcast,
        libc::RTN_THROW => RouteKind::Throw,
        _ => RouteKind::Reject,
    }
}

fn attributes_if_usable(body: Bytes<'_>) -> Option<Bytes<'_>> {
    (body.u32(8)? & (libc::RTM_F_CLONED | u32::from(RTNH_F_DEAD)) == 0).then(|| body.after(HEADER))
}

/// The hops that are not dead. `address` reads a gateway of the route's family.
fn hops<'a, T>(attributes: Bytes<'a>, address: fn(Bytes<'a>) -> Option<T>) -> Vec<Hop<T>> {
    let hop = |link, attributes: Bytes<'a>| Hop {
        link,
        gateway: attributes.attribute(libc::RTA_GATEWAY).and_then(address),
        has_ipv6_gateway: attributes.attribute(RTA_VIA).is_some(),
    };
    let living = |record: Bytes<'a>| {
        let (flags, link) = (record.u8(2)?, record.u32(4)?);
        (flags & RTNH_F_DEAD == 0).then(|| hop(link, record.after(HOP_HEADER)))
    };
    let only = attributes.attribute(libc::RTA_OIF).and_then(|link| link.u32(0));
    let several = attributes.attribute(libc::RTA_MULTIPATH).unwrap_or(Bytes(&[]));
    let several = several.records(|record| record.u16(0).map(usize::from)).filter_map(living);
    only.map(|link| hop(link, attributes)).into_iter().chain(several).collect()
}
