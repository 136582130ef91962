//! The kernel's messages, for the fuzz target.

use super::convert::{bridge, link, neighbor, route, rule};
use super::message::Bytes;

/// Takes `bytes` as a netlink datagram, and as the body of each kind of message.
pub fn netlink(bytes: &[u8]) {
    for body in Bytes(bytes).messages().map(|message| message.body).chain([Bytes(bytes)]) {
        assert!(link::link(body).is_none_or(|link| !link.name.contains(char::is_control)));
        let _ = (link::address(body), link::ipv6_address(body), rule::rule(body));
        let _ = (neighbor::neighbor(body), neighbor::table_limits(body));
        let _ = (route::route(body), route::ipv6_route(body), route::lookup(body));
        let _ = (bridge::vlans(body), bridge::secondary_mac(body), bridge::entry(body));
    }
}
