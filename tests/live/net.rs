//! Building the test's private network, without any outside program.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr};

use netlink_packet_core::{
    NLM_F_ACK, NLM_F_CREATE, NLM_F_REPLACE, NLM_F_REQUEST, NetlinkMessage, NetlinkPayload,
};
use netlink_packet_route::address::{AddressAttribute, AddressHeaderFlags, AddressMessage};
use netlink_packet_route::link::{
    InfoData, InfoKind, InfoVeth, InfoVxlan, LinkAttribute, LinkFlags, LinkInfo, LinkMessage, Prop,
};
use netlink_packet_route::neighbour::{
    NeighbourAddress, NeighbourAttribute, NeighbourMessage, NeighbourState,
};
use netlink_packet_route::route::{RouteAddress, RouteAttribute, RouteMessage, RouteType};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Message};
use pnet::datalink::{self, Channel, DataLinkSender, NetworkInterface};

use crate::support::frames::Host;

/// Also proves that this process may configure the namespace, and hides the machine's own settings.
pub fn prepare() -> io::Result<()> {
    use nix::mount::{MsFlags, mount};
    mount(None::<&str>, "/", None::<&str>, MsFlags::MS_REC | MsFlags::MS_PRIVATE, None::<&str>)?;
    for scope in ["all", "default", "lo"] {
        for key in
            ["arp_ignore", "arp_announce", "arp_filter", "rp_filter", "proxy_arp", "arp_accept"]
        {
            std::fs::write(format!("/proc/sys/net/ipv4/conf/{scope}/{key}"), "0")?;
        }
    }
    Ok(())
}

pub fn set_sysctl(scope: &str, key: &str, value: &str) {
    std::fs::write(format!("/proc/sys/net/ipv4/conf/{scope}/{key}"), value).unwrap();
}

#[track_caller]
fn request(message: Message, flags: u16) {
    let socket = netlink_sys::Socket::new(netlink_sys::protocols::NETLINK_ROUTE).unwrap();
    let mut message = NetlinkMessage::from(message);
    message.header.flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    message.finalize();
    let mut bytes = vec![0; message.buffer_len()];
    message.serialize(&mut bytes);
    socket.send(&bytes, 0).unwrap();
    let answer =
        NetlinkMessage::<Message>::deserialize(&socket.recv_from_full().unwrap().0).unwrap();
    assert!(
        matches!(&answer.payload, NetlinkPayload::Error(error) if error.code.is_none()),
        "{answer:?}"
    );
}

fn link(name: &str, attributes: impl IntoIterator<Item = LinkAttribute>) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.attributes =
        [LinkAttribute::IfName(name.into())].into_iter().chain(attributes).collect();
    message
}

fn interface(name: &str) -> NetworkInterface {
    datalink::interfaces().into_iter().find(|interface| interface.name == name).unwrap()
}

pub fn set_up(name: &str, up: bool) {
    let mut message = link(name, []);
    message.header.change_mask = LinkFlags::Up;
    message.header.flags = if up { LinkFlags::Up } else { LinkFlags::empty() };
    request(Message::SetLink(message), 0);
}

pub fn delete(name: &str) {
    request(Message::DelLink(link(name, [])), 0);
}

pub fn bridge(name: &str, port: &str) {
    request(
        Message::NewLink(link(
            name,
            [LinkAttribute::LinkInfo(vec![LinkInfo::Kind(InfoKind::Bridge)])],
        )),
        NLM_F_CREATE,
    );
    enslave(port, name);
    set_up(name, true);
}

pub fn enslave(port: &str, bridge: &str) {
    request(Message::SetLink(link(port, [LinkAttribute::Controller(interface(bridge).index)])), 0);
}

pub fn move_link(name: &str, namespace: std::os::fd::RawFd) {
    request(Message::SetLink(link(name, [LinkAttribute::NetNsFd(namespace)])), 0);
}

pub fn rename(name: &str, new_name: &str) {
    let mut message = link(new_name, []);
    message.header.index = interface(name).index;
    set_up(name, false);
    request(Message::SetLink(message), 0);
    set_up(new_name, true);
}

pub fn set_alias(name: &str, alias: &str) {
    request(Message::SetLink(link(name, [LinkAttribute::IfAlias(alias.into())])), 0);
}

pub fn add_altname(name: &str, altname: &str) {
    let names = LinkAttribute::PropList(vec![Prop::AltIfName(altname.into())]);
    request(Message::NewLinkProp(link(name, [names])), NLM_F_CREATE);
}

pub fn macvlan(name: &str, parent: &str, card: Host) {
    let attributes = [
        LinkAttribute::Link(interface(parent).index),
        LinkAttribute::Address(card.mac.into()),
        LinkAttribute::LinkInfo(vec![LinkInfo::Kind(InfoKind::MacVlan)]),
    ];
    request(Message::NewLink(link(name, attributes)), NLM_F_CREATE);
    set_up(name, true);
}

pub fn vxlan(name: &str, id: u32) {
    let data = InfoData::Vxlan(vec![InfoVxlan::Id(id), InfoVxlan::Port(4789)]);
    let info = LinkAttribute::LinkInfo(vec![LinkInfo::Kind(InfoKind::Vxlan), LinkInfo::Data(data)]);
    request(Message::NewLink(link(name, [info])), NLM_F_CREATE);
    set_up(name, true);
}

pub fn add_address(name: &str, ip: Ipv4Addr, prefix: u8) {
    request(Message::NewAddress(address(name, ip, prefix)), NLM_F_CREATE);
}

/// Without the second that duplicate address detection takes.
pub fn add_ipv6_address_at_once(name: &str, ip: Ipv6Addr) {
    let mut message = AddressMessage::default();
    (message.header.family, message.header.prefix_len, message.header.index) =
        (AddressFamily::Inet6, 64, interface(name).index);
    message.header.flags = AddressHeaderFlags::Nodad;
    message.attributes = vec![AddressAttribute::Address(ip.into())];
    request(Message::NewAddress(message), NLM_F_CREATE);
}

pub fn delete_address(name: &str, ip: Ipv4Addr, prefix: u8) {
    request(Message::DelAddress(address(name, ip, prefix)), 0);
}

fn address(name: &str, ip: Ipv4Addr, prefix: u8) -> AddressMessage {
    let mut message = AddressMessage::default();
    (message.header.family, message.header.prefix_len, message.header.index) =
        (AddressFamily::Inet, prefix, interface(name).index);
    message.attributes =
        vec![AddressAttribute::Local(ip.into()), AddressAttribute::Address(ip.into())];
    message
}

pub fn add_default_route(gateway: Ipv4Addr) {
    let mut message = RouteMessage::default();
    (message.header.address_family, message.header.table, message.header.kind) =
        (AddressFamily::Inet, 254, RouteType::Unicast);
    message.attributes = vec![RouteAttribute::Gateway(RouteAddress::Inet(gateway))];
    request(Message::NewRoute(message), NLM_F_CREATE);
}

pub fn set_neighbor(name: &str, neighbor: Host) {
    let mut message = NeighbourMessage::default();
    (message.header.family, message.header.ifindex, message.header.state) =
        (AddressFamily::Inet, interface(name).index, NeighbourState::Permanent);
    message.attributes = vec![
        NeighbourAttribute::Destination(NeighbourAddress::Inet(neighbor.ip)),
        NeighbourAttribute::LinkLayerAddress(neighbor.mac.into()),
    ];
    request(Message::NewNeighbour(message), NLM_F_CREATE | NLM_F_REPLACE);
}

/// The far end of a veth pair, on which the test plays the rest of the network.
pub struct Wire(Box<dyn DataLinkSender>);

impl Wire {
    /// Creates the interface `name` with `card`'s MAC, and its peer, which speaks no ARP itself.
    pub fn to(name: &str, card: Host) -> Self {
        let far = format!("{name}-far");
        let mut peer = link(&far, []);
        (peer.header.flags, peer.header.change_mask) = (LinkFlags::Noarp, LinkFlags::Noarp);
        let veth = vec![
            LinkInfo::Kind(InfoKind::Veth),
            LinkInfo::Data(InfoData::Veth(InfoVeth::Peer(peer))),
        ];
        request(
            Message::NewLink(link(
                name,
                [LinkAttribute::Address(card.mac.into()), LinkAttribute::LinkInfo(veth)],
            )),
            NLM_F_CREATE,
        );
        set_up(name, true);
        set_up(&far, true);
        Self::on(&far)
    }

    pub fn on(name: &str) -> Self {
        let Ok(Channel::Ethernet(sender, _)) =
            datalink::channel(&interface(name), datalink::Config::default())
        else {
            panic!("cannot send on {name}");
        };
        Self(sender)
    }

    pub fn send(&mut self, frame: &[u8]) {
        self.0.send_to(frame, None).unwrap().unwrap();
    }
}
