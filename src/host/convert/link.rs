//! Interfaces and their addresses: `linux/if_link.h` and `linux/if_addr.h`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use ipnet::{Ipv4Net, Ipv6Net};

use super::{INET, INET6, name};
use crate::host::message::Bytes;
use crate::model::Mac;
use crate::model::host::{Address, Dad, Encapsulation, Ipv6Address, Link, LinkKind, Master, Scope};

/// The length of `struct ifinfomsg`.
pub const LINK_HEADER: usize = 16;
/// The length of `struct ifaddrmsg`.
pub const ADDRESS_HEADER: usize = 8;

const IFLA_BR_VLAN_FILTERING: u16 = 7;
const IFLA_VRF_TABLE: u16 = 1;
const IFLA_VRF_PORT_TABLE: u16 = 1;
const IFLA_VLAN_ID: u16 = 1;
const IFLA_VLAN_PROTOCOL: u16 = 5;
const IFLA_BOND_ARP_INTERVAL: u16 = 7;
const IFLA_VXLAN_ID: u16 = 1;
const IFLA_VXLAN_COLLECT_METADATA: u16 = 25;

pub fn link(body: Bytes<'_>) -> Option<Link> {
    let (hardware_type, flags) = (body.u16(2)?, body.u32(8)?);
    let has = |flag: i32| flags & flag.cast_unsigned() != 0;
    let mut link = Link {
        index: body.u32(4)?,
        kind: if has(libc::IFF_LOOPBACK) { LinkKind::Loopback } else { LinkKind::Card },
        hardware_type,
        is_physical: !has(libc::IFF_LOOPBACK),
        up: has(libc::IFF_UP),
        carrier: has(libc::IFF_LOWER_UP),
        no_arp: has(libc::IFF_NOARP),
        has_ethernet_header: matches!(hardware_type, libc::ARPHRD_ETHER | libc::ARPHRD_LOOPBACK),
        ..Link::default()
    };
    let mut parent_is_elsewhere = false;
    for (number, value) in body.after(LINK_HEADER).attributes() {
        match number {
            libc::IFLA_IFNAME => {
                link.name = name(value.string());
                link.kernel_name = OsStr::from_bytes(value.string()).into();
            }
            libc::IFLA_PROP_LIST => {
                let names = value.attributes().filter(|(each, _)| *each == libc::IFLA_ALT_IFNAME);
                link.altnames.extend(names.map(|(_, altname)| name(altname.string())));
            }
            libc::IFLA_IFALIAS => link.alias = crate::util::text::name(value.string()),
            libc::IFLA_ADDRESS => link.mac = Mac::new(value.0),
            libc::IFLA_GROUP => link.group = value.u32(0).unwrap_or(0),
            libc::IFLA_MASTER => link.master_index = value.u32(0),
            libc::IFLA_LINK => link.parent = value.u32(0),
            libc::IFLA_LINK_NETNSID => parent_is_elsewhere = true,
            libc::IFLA_LINKINFO => refine(&mut link, value),
            _ => {}
        }
    }
    link.parent = link.parent.filter(|_| !parent_is_elsewhere);
    Some(link)
}

fn refine(link: &mut Link, info: Bytes<'_>) {
    link.master = info.attribute(libc::IFLA_INFO_SLAVE_KIND).map(|kind| match kind.string() {
        b"vrf" => Master::Vrf,
        _ => Master::Aggregate,
    });
    if link.master == Some(Master::Vrf) {
        let port = info.attribute(libc::IFLA_INFO_SLAVE_DATA);
        link.vrf_table = port.and_then(|port| port.attribute(IFLA_VRF_PORT_TABLE)?.u32(0));
    }
    let Some(kind) = info.attribute(libc::IFLA_INFO_KIND).map(Bytes::string) else { return };
    let datum = |number| info.attribute(libc::IFLA_INFO_DATA)?.attribute(number);
    (link.is_physical, link.is_bridge) = (kind == b"dsa", kind == b"bridge");
    match kind {
        b"dummy" => link.kind = LinkKind::Dummy,
        b"vrf" => link.vrf_table = datum(IFLA_VRF_TABLE).and_then(|table| table.u32(0)),
        b"veth" => link.kind = LinkKind::Veth,
        b"macvlan" | b"macvtap" => link.kind = LinkKind::Macvlan,
        b"ipvlan" | b"ipvtap" => link.kind = LinkKind::Ipvlan,
        b"bridge" if datum(IFLA_BR_VLAN_FILTERING).is_some_and(|flag| flag.u8(0) == Some(1)) => {
            link.kind = LinkKind::VlanFilteringBridge;
        }
        b"vlan" => {
            let protocol =
                datum(IFLA_VLAN_PROTOCOL).and_then(|protocol| protocol.u16(0)).map(u16::from_be);
            let vlan = if protocol == Some(libc::ETH_P_8021AD as u16) {
                Encapsulation::ServiceVlan
            } else {
                Encapsulation::Vlan
            };
            link.encapsulation = datum(IFLA_VLAN_ID).and_then(|id| id.u16(0)).map(vlan);
        }
        b"bond" => {
            link.asks_by_its_ports =
                datum(IFLA_BOND_ARP_INTERVAL).and_then(|interval| interval.u32(0)) > Some(0);
        }
        b"vxlan" if datum(IFLA_VXLAN_COLLECT_METADATA).is_none_or(|flag| flag.u8(0) == Some(0)) => {
            let id = datum(IFLA_VXLAN_ID).and_then(|id| id.u32(0));
            link.encapsulation = id.map(|id| Encapsulation::Vxlan { id });
        }
        _ => {}
    }
}

pub fn address(body: Bytes<'_>) -> Option<Address> {
    let [INET, prefix_length, flags, scope, ..] = *body.0 else { return None };
    let ip = |number| body.after(ADDRESS_HEADER).attribute(number)?.ip();
    let (local, peer) = (ip(libc::IFA_LOCAL), ip(libc::IFA_ADDRESS));
    Some(Address {
        link: body.u32(4)?,
        ip: local.or(peer)?,
        subnet: Ipv4Net::new(peer.or(local)?, prefix_length).ok()?.trunc(),
        scope: scope_of(scope),
        secondary: u32::from(flags) & libc::IFA_F_SECONDARY != 0,
        is_leased: u32::from(flags) & libc::IFA_F_PERMANENT == 0,
    })
}

pub fn ipv6_address(body: Bytes<'_>) -> Option<Ipv6Address> {
    let [INET6, prefix_length, flags, scope, ..] = *body.0 else { return None };
    let has = |flag: u32| u32::from(flags) & flag != 0;
    let ip = |number| body.after(ADDRESS_HEADER).attribute(number)?.ipv6();
    let (local, peer) = (ip(libc::IFA_LOCAL), ip(libc::IFA_ADDRESS));
    Some(Ipv6Address {
        link: body.u32(4)?,
        ip: local.or(peer)?,
        prefix: Ipv6Net::new(peer.or(local)?, prefix_length).ok()?.trunc(),
        scope: scope_of(scope),
        // Failed and optimistic addresses are marked as tentative too.
        dad: match () {
            () if has(libc::IFA_F_DADFAILED) => Dad::Failed,
            () if has(libc::IFA_F_OPTIMISTIC) => Dad::Optimistic,
            () if has(libc::IFA_F_TENTATIVE) => Dad::Tentative,
            () => Dad::Passed,
        },
        is_temporary: has(libc::IFA_F_TEMPORARY),
    })
}

fn scope_of(number: u8) -> Scope {
    match number {
        libc::RT_SCOPE_HOST.. => Scope::Host,
        libc::RT_SCOPE_LINK => Scope::Link,
        _ => Scope::Global,
    }
}
