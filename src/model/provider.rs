//! The IPv6 routers and DHCP servers of a segment, as they are listed.

use std::borrow::Cow;
use std::sync::Arc;

use ipnet::IpNet;
use serde::Serialize;

use super::{Ip, Mac, Offer, Segment, Stamp};

#[derive(Clone, Debug, Serialize)]
pub struct RouterRow {
    pub segment: Arc<Segment>,
    pub ip: Ip,
    pub mac: Mac,
    pub vendor: Option<Cow<'static, str>>,
    pub name: Option<Arc<str>>,
    /// What was in force after its last advertisement.
    #[serde(flatten)]
    pub offer: Offer,
    pub rogue: bool,
    pub first_seen: Stamp,
    pub last_seen: Stamp,
    pub advertisements: u32,
}

#[derive(Clone, Debug, Serialize)]
pub struct DhcpServerRow {
    pub segment: Arc<Segment>,
    /// The server's identifier, or for DHCPv6 the source of its messages.
    pub ip: Ip,
    /// The server's or its relay's.
    pub mac: Option<Mac>,
    pub vendor: Option<Cow<'static, str>>,
    pub name: Option<Arc<str>>,
    pub subnets: Vec<IpNet>,
    pub gateways: Vec<Ip>,
    pub name_servers: Vec<Ip>,
    pub relayed: bool,
    /// False if only clients' requests have named it.
    pub offers_seen: bool,
    /// The latest addresses that clients took from it.
    pub leases: Vec<Ip>,
    pub rogue: bool,
    pub first_seen: Stamp,
    pub last_seen: Stamp,
}

impl DhcpServerRow {
    pub fn gives_ipv4_leases(&self) -> bool {
        !self.ip.is_v6() && !self.subnets.is_empty()
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct ProviderRows {
    pub routers: Vec<RouterRow>,
    pub dhcp_servers: Vec<DhcpServerRow>,
}

impl ProviderRows {
    pub fn append(&mut self, mut other: Self) {
        self.routers.append(&mut other.routers);
        self.dhcp_servers.append(&mut other.dhcp_servers);
    }

    /// By segment, and then in the order in which they were first heard.
    pub fn sort(&mut self) {
        self.routers.sort_by_key(|row| (row.segment.clone(), row.first_seen.time, row.ip));
        self.dhcp_servers.sort_by_key(|row| (row.segment.clone(), row.first_seen.time, row.ip));
    }
}
