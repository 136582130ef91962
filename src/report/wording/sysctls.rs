//! What each value of each sysctl does, in words.

use crate::model::host::NdKey;
use crate::model::host::sysctl::{Key, PerInterface};

pub fn meaning(key: Key, value: i32) -> &'static str {
    match (key, key.acts_as(value)) {
        (Key::ArpIgnore, 0) => "answer for any local address, whichever interface has it",
        (Key::ArpIgnore, 1) => "answer only for this interface's own addresses",
        (Key::ArpIgnore, 2) => "answer only for its own addresses, and only to their subnets",
        (Key::ArpIgnore, 3) => "answer for any local address that is not of scope host",
        (Key::ArpIgnore, _) => "never answer for a local address",
        (Key::ArpAnnounce, 0) => "ask as whichever local address the waiting packet has",
        (Key::ArpAnnounce, 1) => "ask as the packet's address only if it is in the target's subnet",
        (Key::ArpAnnounce, _) => "always ask as this interface's own address",
        (Key::ArpFilter, 0) => "answer wherever the route back to the sender leads",
        (Key::ArpFilter, _) => "answer only if the route back leaves by this interface",
        (Key::RpFilter, 0) => "do not check the sender's address",
        (Key::RpFilter, 1) => "strict: ignore senders that are routed by another interface",
        (Key::RpFilter, _) => "loose: ignore senders to which there is no route",
        (Key::ArpAccept, 0) => "unsolicited frames update entries but create none",
        (Key::ArpAccept, 1) => "unsolicited frames create entries",
        (Key::ArpAccept, _) => "unsolicited frames create entries for its own subnets",
        (Key::ArpNotify, 0) => "stay silent when the link comes up or its MAC changes",
        (Key::ArpNotify, _) => "announce when the link comes up or its MAC changes",
        (Key::ProxyArp, 0) => "do not answer for other hosts",
        (Key::ProxyArp, _) => "answer for addresses routed by another interface",
        (Key::ProxyArpPvlan, 0) => "do not answer for hosts on this same interface",
        (Key::ProxyArpPvlan, _) => "answer for hosts on this same interface",
        (Key::DropGratuitousArp, 0) => "heed announcements",
        (Key::DropGratuitousArp, _) => "drop announcements, those of a failover too",
        (Key::AcceptLocal, 0) => "ignore senders that use one of our addresses",
        (Key::AcceptLocal, _) => "accept senders that use one of our addresses",
        (Key::RouteLocalnet, 0) => "keep 127.0.0.0/8 off the wire",
        (Key::RouteLocalnet, _) => "treat 127.0.0.0/8 like any other range",
        (Key::ArpEvictNocarrier, 0) => "keep entries when the carrier is lost",
        (Key::ArpEvictNocarrier, _) => "flush entries when the carrier is lost",
        (Key::Forwarding, 0) => "do not route, and so never proxy",
        (Key::Forwarding, _) => "route packets that arrive here",
        (Key::MediumId, 0) => "the only interface on its wire",
        (Key::MediumId, -1) => "on an unknown wire: proxy_arp is off",
        (Key::MediumId, _) => "no proxy_arp towards interfaces with the same number",
    }
}

pub fn nd_meaning(key: NdKey, value: i32) -> &'static str {
    match (key, key.acts_as(value)) {
        (NdKey::AcceptRa, 0) => "the kernel takes no route or prefix from router advertisements",
        (NdKey::AcceptRa, 1) => "takes routes and prefixes from routers, unless it forwards",
        (NdKey::AcceptRa, _) => "takes routes and prefixes from routers, even if it forwards",
        (NdKey::AcceptRedirects, 0) => "ignores redirects",
        (NdKey::AcceptRedirects, _) => "follows its router's redirects, unless it forwards",
        (NdKey::AcceptDad, 0) => "uses an address without testing it",
        (NdKey::AcceptDad, 1) => "tests an address before using it",
        (NdKey::AcceptDad, _) => "tests addresses, and turns IPv6 off if its MAC is a duplicate",
        (NdKey::Forwarding, 0) => "acts as a host",
        (NdKey::Forwarding, _) => "acts as a router",
        (NdKey::ProxyNdp, 0) => "answers only for its own addresses",
        (NdKey::ProxyNdp, _) => "answers for proxy entries, if it forwards",
        (NdKey::DropUnsolicitedNa, 0) => "heeds unsolicited advertisements",
        (NdKey::DropUnsolicitedNa, _) => "drops advertisements without the Solicited flag",
        (NdKey::AcceptUntrackedNa, 0) => "an advertisement creates no entry",
        (NdKey::AcceptUntrackedNa, 1) => "any advertisement creates an entry, if it forwards",
        (NdKey::AcceptUntrackedNa, _) => {
            "one from its own prefixes creates an entry, if it forwards"
        }
        (NdKey::NdiscNotify, 0) => "does not announce a changed MAC",
        (NdKey::NdiscNotify, _) => "announces its addresses when it comes up or its MAC changes",
        (NdKey::SuppressFragNdisc, 0) => "accepts fragmented messages",
        (NdKey::SuppressFragNdisc, _) => "drops fragmented messages",
        (NdKey::DisableIpv6, 0) => "IPv6 is on",
        (NdKey::DisableIpv6, _) => "IPv6 is off",
    }
}
