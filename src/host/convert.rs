//! Netlink messages to the snapshot's values.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::Ipv4Net;
use netlink_packet_route::address::{AddressAttribute, AddressHeaderFlags};
use netlink_packet_route::link::{
    InfoData, InfoKind, InfoPortKind, InfoVlan, InfoVxlan, LinkAttribute, LinkFlags, LinkInfo,
    LinkLayerType, Prop,
};
use netlink_packet_route::neighbour::{NeighbourAddress, NeighbourAttribute, NeighbourState};
use netlink_packet_route::neighbour_table::NeighbourTableAttribute;
use netlink_packet_route::route::{
    RouteAddress, RouteAttribute, RouteFlags, RouteNextHopFlags, RouteType,
};
use netlink_packet_route::rule::{self, RuleAttribute, RuleFlags};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Message};

use crate::model::host::{
    Address, Encapsulation, Hop, Link, LinkKind, Master, Neighbor, NeighborState, Route, RouteKind,
    Rule, RuleAction, Scope, TableLimits,
};
use crate::model::{Mac, text};

pub fn link(message: Message) -> Option<Link> {
    let Message::NewLink(message) = message else { return None };
    let flags = message.header.flags;
    let mut link = Link {
        index: message.header.index,
        kind: if flags.contains(LinkFlags::Loopback) { LinkKind::Loopback } else { LinkKind::Card },
        hardware_type: message.header.link_layer_type.into(),
        is_physical: !flags.contains(LinkFlags::Loopback),
        up: flags.contains(LinkFlags::Up),
        carrier: flags.contains(LinkFlags::LowerUp),
        no_arp: flags.contains(LinkFlags::Noarp),
        has_ethernet_header: matches!(
            message.header.link_layer_type,
            LinkLayerType::Ether | LinkLayerType::Loopback
        ),
        ..Link::default()
    };
    let mut parent_is_elsewhere = false;
    for attribute in message.attributes {
        match attribute {
            LinkAttribute::IfName(name) => link.name = text::clean(&name),
            LinkAttribute::PropList(properties) => {
                link.altnames.extend(properties.iter().filter_map(|property| match property {
                    Prop::AltIfName(name) => Some(text::clean(name)),
                    _ => None,
                }))
            }
            LinkAttribute::Controller(master) => link.master_index = Some(master),
            LinkAttribute::Link(parent) => link.parent = Some(parent),
            LinkAttribute::LinkNetNsId(_) => parent_is_elsewhere = true,
            LinkAttribute::LinkInfo(details) => {
                details.iter().for_each(|detail| refine(&mut link, detail))
            }
            _ => {}
        }
    }
    link.parent = link.parent.filter(|_| !parent_is_elsewhere);
    Some(link)
}

fn refine(link: &mut Link, detail: &LinkInfo) {
    if let LinkInfo::Kind(kind) = detail {
        link.is_physical = kind.to_string() == "dsa";
    }
    match detail {
        LinkInfo::Data(InfoData::Vlan(data)) => {
            link.encapsulation = data.iter().find_map(|datum| match datum {
                InfoVlan::Id(id) => Some(Encapsulation::Vlan(*id)),
                _ => None,
            })
        }
        LinkInfo::Data(InfoData::Vxlan(data))
            if !data.contains(&InfoVxlan::CollectMetadata(true)) =>
        {
            link.encapsulation = data.iter().find_map(|datum| match datum {
                InfoVxlan::Id(id) => Some(Encapsulation::Vxlan { id: *id }),
                _ => None,
            })
        }
        LinkInfo::Kind(InfoKind::Dummy) => link.kind = LinkKind::Dummy,
        LinkInfo::Kind(InfoKind::Veth) => link.kind = LinkKind::Veth,
        LinkInfo::Kind(
            InfoKind::MacVlan | InfoKind::IpVlan | InfoKind::MacVtap | InfoKind::IpVtap,
        ) => link.kind = LinkKind::Sibling,
        LinkInfo::PortKind(InfoPortKind::Vrf) => link.master = Some(Master::Vrf),
        LinkInfo::PortKind(_) => link.master = Some(Master::Aggregate),
        _ => {}
    }
}

pub fn address(message: Message) -> Option<Address> {
    let Message::NewAddress(message) = message else { return None };
    let (mut local, mut peer) = (None, None);
    for attribute in message.attributes {
        match attribute {
            AddressAttribute::Local(IpAddr::V4(ip)) => local = Some(ip),
            AddressAttribute::Address(IpAddr::V4(ip)) => peer = Some(ip),
            _ => {}
        }
    }
    Some(Address {
        link: message.header.index,
        ip: local.or(peer)?,
        subnet: Ipv4Net::new(peer.or(local)?, message.header.prefix_len).ok()?.trunc(),
        scope: match u8::from(message.header.scope) {
            libc::RT_SCOPE_HOST.. => Scope::Host,
            libc::RT_SCOPE_LINK => Scope::Link,
            _ => Scope::Global,
        },
        secondary: message.header.flags.contains(AddressHeaderFlags::Secondary),
    })
}

pub fn route(message: Message) -> Option<Route> {
    let Message::NewRoute(message) = message else { return None };
    let header = message.header;
    // ARP looks routes up with no type of service.
    if header.address_family != AddressFamily::Inet
        || header.tos != 0
        || header.flags.intersects(RouteFlags::Cloned | RouteFlags::Dead)
    {
        return None;
    }
    let kind = match header.kind {
        RouteType::Unicast => RouteKind::Unicast,
        RouteType::Local => RouteKind::Local,
        RouteType::Broadcast | RouteType::Multicast | RouteType::Anycast => RouteKind::Broadcast,
        RouteType::Throw => RouteKind::Throw,
        _ => RouteKind::Reject,
    };
    let mut route = Route {
        table: header.table.into(),
        destination: Ipv4Net::default(),
        kind,
        metric: 0,
        hops: Vec::new(),
    };
    for attribute in &message.attributes {
        match attribute {
            RouteAttribute::Table(table) => route.table = *table,
            RouteAttribute::Priority(metric) => route.metric = *metric,
            RouteAttribute::Destination(RouteAddress::Inet(ip)) => {
                route.destination = Ipv4Net::new(*ip, header.destination_prefix_length).ok()?;
            }
            RouteAttribute::Oif(link) => {
                route.hops.push(Hop { link: *link, gateway: gateway(&message.attributes) })
            }
            RouteAttribute::MultiPath(hops) => {
                let alive = hops.iter().filter(|hop| !hop.flags.contains(RouteNextHopFlags::Dead));
                route.hops.extend(alive.map(|hop| Hop {
                    link: hop.interface_index,
                    gateway: gateway(&hop.attributes),
                }));
            }
            _ => {}
        }
    }
    Some(route)
}

fn gateway(attributes: &[RouteAttribute]) -> Option<Ipv4Addr> {
    attributes.iter().find_map(|attribute| match attribute {
        RouteAttribute::Gateway(RouteAddress::Inet(ip)) => Some(*ip),
        _ => None,
    })
}

pub fn rule(message: Message) -> Option<Rule> {
    let Message::NewRule(message) = message else { return None };
    let header = message.header;
    let mut rule = Rule {
        inverted: header.flags.contains(RuleFlags::Invert),
        unmet_selector: (header.tos != 0).then_some("tos"),
        ..Rule::default()
    };
    let (mut table, mut goto) = (header.table.into(), 0);
    for attribute in message.attributes {
        match attribute {
            RuleAttribute::Priority(priority) => rule.priority = priority,
            RuleAttribute::Table(number) => table = number,
            RuleAttribute::Goto(priority) => goto = priority,
            RuleAttribute::Source(IpAddr::V4(ip)) => {
                rule.from = Ipv4Net::new(ip, header.src_len).ok()?
            }
            RuleAttribute::Destination(IpAddr::V4(ip)) => {
                rule.to = Ipv4Net::new(ip, header.dst_len).ok()?
            }
            RuleAttribute::Iifname(name) => rule.input_link = Some(text::clean(&name)),
            // The kernel sends -1 for none.
            RuleAttribute::SuppressPrefixLen(length) => {
                rule.suppress_prefix_length = length.try_into().ok()
            }
            RuleAttribute::FwMark(1..) => rule.unmet_selector = Some("fwmark"),
            RuleAttribute::Oifname(_) => rule.unmet_selector = Some("oif"),
            RuleAttribute::L3MDev(true) => rule.unmet_selector = Some("l3mdev"),
            RuleAttribute::TunId(_) => rule.unmet_selector = Some("tun_id"),
            RuleAttribute::UidRange(range) if range.start > 0 => {
                rule.unmet_selector = Some("uidrange")
            }
            RuleAttribute::IpProtocol(_)
            | RuleAttribute::SourcePortRange(_)
            | RuleAttribute::DestinationPortRange(_) => {
                rule.unmet_selector = Some("protocol or port");
            }
            _ => {}
        }
    }
    rule.action = match header.action {
        rule::RuleAction::ToTable => RuleAction::Table(table),
        rule::RuleAction::Goto => RuleAction::Goto(goto),
        rule::RuleAction::Nop => RuleAction::Nothing,
        _ => RuleAction::Reject,
    };
    (header.family == AddressFamily::Inet).then_some(rule)
}

pub fn neighbor(message: Message) -> Option<Neighbor> {
    let Message::NewNeighbour(message) = message else { return None };
    let (mut ip, mut mac) = (None, None);
    for attribute in &message.attributes {
        match attribute {
            NeighbourAttribute::Destination(NeighbourAddress::Inet(address)) => ip = Some(*address),
            NeighbourAttribute::LinkLayerAddress(bytes) => mac = Mac::new(bytes),
            _ => {}
        }
    }
    let state = match message.header.state {
        NeighbourState::Incomplete => NeighborState::Incomplete,
        NeighbourState::Reachable => NeighborState::Reachable,
        NeighbourState::Stale => NeighborState::Stale,
        NeighbourState::Delay => NeighborState::Delay,
        NeighbourState::Probe => NeighborState::Probe,
        NeighbourState::Failed => NeighborState::Failed,
        NeighbourState::Noarp => NeighborState::Noarp,
        NeighbourState::Permanent => NeighborState::Permanent,
        _ => NeighborState::None,
    };
    Some(Neighbor { link: message.header.ifindex, ip: ip?, mac, state })
}

pub fn table_limits(message: Message) -> Option<TableLimits> {
    let Message::NewNeighbourTable(message) = message else { return None };
    let (mut entries, mut gc_thresh3, mut overflows) = (0, None, 0);
    for attribute in message.attributes {
        match attribute {
            NeighbourTableAttribute::Config(config) => entries = config.entries,
            NeighbourTableAttribute::Threshold3(limit) => gc_thresh3 = Some(limit),
            NeighbourTableAttribute::Stats(statistics) => overflows = statistics.table_fulls,
            _ => {}
        }
    }
    Some(TableLimits { entries, gc_thresh3: gc_thresh3?, overflows })
}
