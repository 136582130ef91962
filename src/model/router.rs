//! IPv6 routers, as their advertisements describe them.

use std::borrow::Cow;
use std::sync::Arc;

use ipnet::Ipv6Net;
use serde::{Deserialize, Serialize};

use super::{Ip, Mac, Segment, Stamp};

/// What a router asks the hosts to use.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Offer {
    /// For how many seconds it may be the default router. Zero offers no default route.
    pub lifetime: u16,
    pub preference: Preference,
    pub prefixes: Vec<Ipv6Net>,
    pub name_servers: Vec<Ip>,
    pub routes: Vec<Ipv6Net>,
}

#[derive(Clone, Debug, Serialize)]
pub struct RouterRow {
    pub segment: Arc<Segment>,
    pub ip: Ip,
    pub mac: Mac,
    pub vendor: Option<Cow<'static, str>>,
    pub name: Option<Arc<str>>,
    #[serde(flatten)]
    pub offer: Offer,
    pub rogue: bool,
    pub first_seen: Stamp,
    pub last_seen: Stamp,
    pub advertisements: u32,
}

impl Offer {
    /// The most prefixes, name servers and routes, each, that are kept of a router.
    pub const MOST: usize = 16;

    /// Whether hosts would send it their traffic for the internet.
    pub fn is_default_route(&self) -> bool {
        self.lifetime > 0
            || self.routes.iter().any(|route| route.prefix_len() == 0)
            || self.outbidding_route().is_some()
    }

    /// A route to most of the internet, which wins over every default route by being longer.
    pub fn outbidding_route(&self) -> Option<Ipv6Net> {
        let is_global = |route: &Ipv6Net| route.addr().segments()[0] < 0x4000;
        self.routes
            .iter()
            .copied()
            .find(|route| (1..8).contains(&route.prefix_len()) && is_global(route))
    }

    /// A prefix from which no host can make an address.
    pub fn impossible_prefix(&self) -> Option<Ipv6Net> {
        self.prefixes.iter().copied().find(|prefix| !is_usable(prefix))
    }

    pub fn usable_prefixes(&self) -> impl Iterator<Item = Ipv6Net> {
        self.prefixes.iter().copied().filter(is_usable)
    }
}

fn is_usable(prefix: &Ipv6Net) -> bool {
    let first = Ip::from(prefix.addr());
    first.is_unicast() && !first.is_link_local()
}

/// How much a router wants to be chosen (RFC 4191).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Preference {
    Low,
    #[default]
    Medium,
    High,
}

impl Preference {
    /// From a byte of flags. The reserved value counts as medium.
    pub fn from_flags(flags: u8) -> Self {
        match flags >> 3 & 3 {
            1 => Self::High,
            3 => Self::Low,
            _ => Self::Medium,
        }
    }
}

impl std::fmt::Display for Preference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}
