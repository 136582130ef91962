//! The plain values that describe a host.

use std::ffi::OsString;
use std::net::Ipv4Addr;

use glob::Pattern;
use ipnet::Ipv4Net;
use serde::{Deserialize, Serialize};

use super::sysctl::{ALL, DEFAULT, Sysctls};
use super::{Ipv6State, NdKey};
use crate::model::{Ip, Mac};
use crate::util::{HashMap, distinct};

pub const LOCAL_TABLE: u32 = 255;
pub const MAIN_TABLE: u32 = 254;
pub const DEFAULT_TABLE: u32 = 253;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    pub links: Vec<Link>,
    pub addresses: Vec<Address>,
    pub routes: Routes,
    /// In the order of their priorities.
    pub rules: Vec<Rule>,
    pub proxies: Vec<Proxy>,
    /// The entries of the ARP table that the kernel neither learnt nor will remove.
    pub pinned: Vec<Neighbor>,
    pub table: Option<TableLimits>,
    pub sysctls: Sysctls,
    pub ipv6: Ipv6State,
    /// Read only by the commands that ask, like `secondary_macs`.
    pub bridge_vlans: Vec<BridgeVlan>,
    pub secondary_macs: Vec<SecondaryMac>,
}

impl Snapshot {
    /// A host of which only the sysctls are known. Where they name no interface but `lo`,
    /// `default` stands for those that it will have.
    pub fn of_sysctls(sysctls: Sysctls, for_ipv6: Sysctls<NdKey>) -> Self {
        let scopes = distinct(sysctls.scopes().chain(for_ipv6.scopes()));
        let mut names =
            Vec::from_iter(scopes.into_iter().filter(|scope| ![ALL, DEFAULT].contains(scope)));
        if names.iter().all(|name| *name == "lo") {
            names.push(DEFAULT);
        }
        let link = |(index, name): (u32, &str)| {
            let kind = if name == "lo" { LinkKind::Loopback } else { LinkKind::Card };
            Link { index, name: name.into(), kind, up: true, carrier: true, ..Link::default() }
        };
        let links = (1..).zip(names).map(link).collect();
        let ipv6 = Ipv6State { sysctls: for_ipv6, ..Ipv6State::default() };
        Self { links, sysctls, ipv6, ..Self::default() }
    }

    pub fn link(&self, index: u32) -> Option<&Link> {
        self.links.iter().find(|link| link.index == index)
    }

    pub fn cards(&self) -> impl Iterator<Item = Mac> + Clone {
        self.links.iter().filter_map(|link| link.mac).filter(Mac::is_a_card)
    }

    pub fn link_name(&self, index: u32) -> &str {
        self.link(index).map_or("another interface", |link| &link.name)
    }

    pub fn addresses_on(&self, link: u32) -> impl Iterator<Item = &Address> {
        self.addresses.iter().filter(move |address| address.link == link)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Link {
    pub index: u32,
    /// Safe to show.
    pub name: String,
    /// The name's own bytes, as paths in `/proc` have them.
    pub kernel_name: OsString,
    pub altnames: Vec<String>,
    /// What the administrator has noted of it.
    pub alias: Option<String>,
    pub kind: LinkKind,
    /// One of the kernel's `ARPHRD_` numbers.
    pub hardware_type: u16,
    pub mac: Option<Mac>,
    /// A card or a switch port, not something that software made.
    pub is_physical: bool,
    pub is_bridge: bool,
    pub encapsulation: Option<Encapsulation>,
    /// A bond with `arp_interval`, whose requests leave by its ports and never show on itself.
    pub asks_by_its_ports: bool,
    pub group: u32,
    pub up: bool,
    pub carrier: bool,
    pub no_arp: bool,
    pub has_ethernet_header: bool,
    pub master: Option<Master>,
    pub master_index: Option<u32>,
    /// The routing table of the VRF that it is, or is in.
    pub vrf_table: Option<u32>,
    /// The link that a VLAN or macvlan sits on, or a veth's other end.
    pub parent: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum LinkKind {
    #[default]
    Card,
    Loopback,
    Dummy,
    Veth,
    /// Also a macvtap. It is on its parent's wire with a MAC of its own.
    Macvlan,
    /// Also an ipvtap. It has its parent's wire and MAC, and gets the frames for its addresses.
    Ipvlan,
    /// A bridge that carries only the VLANs that it has been given.
    VlanFilteringBridge,
}

impl LinkKind {
    pub fn shares_parents_wire(self) -> bool {
        matches!(self, Self::Macvlan | Self::Ipvlan)
    }
}

/// A MAC that a bridge has behind one of its ports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BridgeEntry {
    pub bridge: u32,
    pub port: u32,
    pub mac: Mac,
    pub vlan: Option<u16>,
}

/// A VLAN that a bridge or one of its ports is in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BridgeVlan {
    pub link: u32,
    pub id: u16,
    pub is_untagged: bool,
}

/// A further MAC whose frames a link takes, as it does for each macvlan on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SecondaryMac {
    pub link: u32,
    pub mac: Mac,
}

/// What a link wraps its frames in before another link carries them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encapsulation {
    /// 802.1Q
    Vlan(u16),
    /// 802.1ad
    ServiceVlan(u16),
    Vxlan {
        id: u32,
    },
}

impl Encapsulation {
    pub fn vlan_id(self) -> Option<u16> {
        match self {
            Self::Vlan(id) | Self::ServiceVlan(id) => Some(id),
            Self::Vxlan { .. } => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Master {
    /// A bridge, bond or the like, which takes the port's frames for itself.
    Aggregate,
    Vrf,
}

impl Link {
    /// Whether its name or an alternative name is `pattern`, or fits it as a glob.
    pub fn is_called(&self, pattern: &str) -> bool {
        let glob = Pattern::new(pattern).ok();
        let fits = |name: &String| glob.as_ref().is_some_and(|glob| glob.matches(name));
        std::iter::once(&self.name).chain(&self.altnames).any(|name| name == pattern || fits(name))
    }

    pub fn uses_arp(&self) -> bool {
        self.up && !self.no_arp && !self.is_off_the_wire() && self.master != Some(Master::Aggregate)
    }

    pub fn is_off_the_wire(&self) -> bool {
        matches!(self.kind, LinkKind::Loopback | LinkKind::Dummy)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Address {
    pub link: u32,
    pub ip: Ipv4Addr,
    /// The peer's, on a point-to-point link.
    pub subnet: Ipv4Net,
    pub scope: Scope,
    pub secondary: bool,
    /// It has a lifetime, as it does when a DHCP client has set it.
    pub is_leased: bool,
}

/// From the widest to the narrowest, as the kernel compares them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Global,
    Link,
    Host,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    pub table: u32,
    pub destination: Ipv4Net,
    pub kind: RouteKind,
    pub metric: u32,
    /// The address that this host prefers to send from.
    pub source: Option<Ipv4Addr>,
    pub hops: Vec<Hop>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RouteKind {
    Unicast,
    Local,
    Broadcast,
    /// Go on with the next rule.
    Throw,
    /// Blackhole, unreachable or prohibit.
    Reject,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hop<Gateway = Ipv4Addr> {
    pub link: u32,
    pub gateway: Option<Gateway>,
    /// An IPv4 route's next hop is an IPv6 address (RFC 5549).
    pub has_ipv6_gateway: bool,
}

/// The kernel's own answer to where a packet would go, as `ip route get` gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RouteLookup {
    pub kind: RouteKind,
    pub link: u32,
    pub gateway: Option<Ip>,
    pub source: Option<Ip>,
}

/// Every routing table, indexed for the longest match.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Routes(HashMap<(u32, Ipv4Net), Vec<Route>>);

impl Routes {
    pub fn new(routes: Vec<Route>) -> Self {
        let mut index = Self::default();
        routes.into_iter().for_each(|route| index.add(route));
        index
    }

    /// Among routes of equal metric, the one added first wins, as in the kernel.
    pub fn add(&mut self, route: Route) {
        let alike = self.0.entry((route.table, route.destination)).or_default();
        alike.insert(alike.partition_point(|other| other.metric <= route.metric), route);
    }

    pub fn longest_match(&self, table: u32, destination: Ipv4Addr) -> Option<&Route> {
        (0..=32).rev().find_map(|length| {
            self.0.get(&(table, Ipv4Net::new(destination, length).ok()?.trunc()))?.first()
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = &Route> {
        self.0.values().flatten()
    }
}

/// A policy routing rule.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rule {
    pub priority: u32,
    pub from: Ipv4Net,
    pub to: Ipv4Net,
    pub input_link: Option<String>,
    /// A selector that an ARP lookup never meets, such as a mark, a port or an output link.
    pub unmet_selector: Option<&'static str>,
    /// It also selects by something that the model cannot judge.
    pub has_unknown_selector: bool,
    pub inverted: bool,
    pub suppress_prefix_length: Option<u8>,
    /// Routes that leave by a link of this group are passed over.
    pub suppress_group: Option<u32>,
    pub action: RuleAction,
}

impl Rule {
    /// The three rules that every kernel starts with.
    pub fn defaults() -> Vec<Self> {
        let rule = |(priority, table)| Self {
            priority,
            action: RuleAction::Table(table),
            ..Self::default()
        };
        [(0, LOCAL_TABLE), (32766, MAIN_TABLE), (32767, DEFAULT_TABLE)].map(rule).into()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum RuleAction {
    Table(u32),
    /// `l3mdev`: the table of the packet's VRF, if it has one.
    VrfTable,
    Goto(u32),
    Reject,
    #[default]
    Nothing,
}

/// An `ip neigh add proxy` entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Proxy {
    pub ip: Ipv4Addr,
    pub link: Option<u32>,
}

/// The size of the ARP table, which all network namespaces share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TableLimits {
    /// Pinned ones included, although they do not count towards the limit.
    pub entries: u32,
    pub gc_thresh3: u32,
    /// `gc_thresh2`, if the kernel has never had to make room, as it does when the entries that
    /// count pass that number.
    pub never_passed: Option<u32>,
    pub overflows: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Neighbor {
    pub link: u32,
    pub ip: Ip,
    pub mac: Option<Mac>,
    pub state: NeighborState,
    /// Put there by a control plane, such as EVPN's.
    pub extern_learn: bool,
    /// It has said that it is a router, which only IPv6 neighbours do.
    pub is_router: bool,
}

impl Neighbor {
    /// The MAC that the kernel sends to.
    pub fn resolved(&self) -> Option<Mac> {
        self.mac
            .filter(|_| !matches!(self.state, NeighborState::Failed | NeighborState::Incomplete))
    }

    pub fn is_pinned(&self) -> bool {
        self.state == NeighborState::Permanent || self.extern_learn
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NeighborState {
    Incomplete,
    Reachable,
    Stale,
    Delay,
    Probe,
    Failed,
    Noarp,
    Permanent,
    None,
}

crate::model::display_as_json_name!(NeighborState);
