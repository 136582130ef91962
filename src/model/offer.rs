//! What IPv6 routers and DHCP servers hand to hosts.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use super::{Ip, Time};

/// One thing that a host takes from a router or server.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    /// Through the advertising router itself.
    DefaultRoute,
    Route(IpNet),
    /// A prefix to make addresses from, or DHCP's subnet.
    Prefix(IpNet),
    /// A range that is reached without any router.
    OnLink(IpNet),
    /// The first of DHCP's routers, which is the one that hosts use.
    Gateway(Ip),
    SpareGateway(Ip),
    /// One of DHCP's classless routes.
    RouteVia(IpNet, Ip),
    NameServer(Ip),
    WebProxy(WebProxy),
}

/// The host that a script for choosing a web proxy is fetched from.
#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub struct WebProxy {
    /// `None` if it goes by a name.
    pub address: Option<Ip>,
    pub digest: u64,
}

/// What one message says. A term with a lifetime of zero is withdrawn.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Terms {
    pub items: Vec<(Term, Duration)>,
    /// The router lifetime in an advertisement's header, in seconds.
    pub lifetime: u16,
    pub preference: Preference,
    /// The advertisement sends hosts to DHCPv6.
    pub is_managed: bool,
}

/// An offer as a host holds it: each term lasts for its own lifetime, or until it is withdrawn
/// (RFC 4861, 6.3.4; RFC 4191, 3.1; RFC 8106, 5.3).
#[derive(Clone, Debug, Default)]
pub struct OfferInForce {
    /// Each term with the time when it was last given, and its lifetime from then.
    held: Vec<(Term, Time, Duration)>,
    lifetime: u16,
    preference: Preference,
    is_managed: bool,
}

/// The terms that are in force at one moment.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Offer {
    /// For how many seconds it may be the default router. Zero offers no default route.
    pub lifetime: u16,
    pub preference: Preference,
    pub prefixes: Vec<IpNet>,
    pub name_servers: Vec<Ip>,
    pub routes: Vec<IpNet>,
    pub on_link: Vec<IpNet>,
    #[serde(skip)]
    pub gateways: Vec<Ip>,
    #[serde(skip)]
    pub spare_gateways: Vec<Ip>,
    #[serde(skip)]
    pub routes_via: Vec<(IpNet, Ip)>,
    #[serde(skip)]
    pub web_proxies: Vec<WebProxy>,
    #[serde(skip)]
    pub is_managed: bool,
}

impl Term {
    /// How narrow a range it is about. When there are too many, the narrowest goes first, so that
    /// padding cannot hide a wide route.
    fn narrowness(self) -> u8 {
        match self {
            Self::Route(range) | Self::OnLink(range) | Self::RouteVia(range, _) => {
                range.prefix_len()
            }
            _ => 0,
        }
    }
}

impl Terms {
    /// For how long the message offers a default route through its sender.
    pub fn default_route(&self) -> Duration {
        let latest = |wanted: fn(Term) -> bool| {
            self.items.iter().rfind(|(term, _)| wanted(*term)).map(|(_, lifetime)| *lifetime)
        };
        let by_header = latest(|term| term == Term::DefaultRoute);
        let by_option =
            latest(|term| matches!(term, Term::Route(route) if route.prefix_len() == 0));
        by_header.max(by_option).unwrap_or_default()
    }
}

impl OfferInForce {
    /// The most terms of each kind.
    pub const MOST: usize = 16;

    pub fn hear(&mut self, terms: &Terms, now: Time) {
        (self.lifetime, self.preference, self.is_managed) =
            (terms.lifetime, terms.preference, terms.is_managed);
        self.held.retain(|(_, given, lifetime)| given.within(*lifetime, now));
        for &(term, lifetime) in &terms.items {
            match self.held.iter().position(|(held, ..)| *held == term) {
                Some(place) if lifetime.is_zero() => drop(self.held.remove(place)),
                Some(place) => self.held[place] = (term, now, lifetime),
                None if lifetime.is_zero() => {}
                None => {
                    self.held.push((term, now, lifetime));
                    self.limit(term);
                }
            }
        }
    }

    fn limit(&mut self, like: Term) {
        let is_alike = |term: &Term| std::mem::discriminant(term) == std::mem::discriminant(&like);
        let alike = || (0..self.held.len()).filter(|place| is_alike(&self.held[*place].0));
        let worth = |place: &usize| {
            (std::cmp::Reverse(self.held[*place].0.narrowness()), self.held[*place].1)
        };
        if let Some(least) = alike().min_by_key(worth).filter(|_| alike().count() > Self::MOST) {
            self.held.remove(least);
        }
    }

    pub fn count_at(&self, now: Time) -> usize {
        self.terms_at(now).count()
    }

    fn terms_at(&self, now: Time) -> impl Iterator<Item = Term> {
        let held =
            self.held.iter().filter(move |(_, given, lifetime)| given.within(*lifetime, now));
        held.map(|(term, ..)| *term)
    }

    pub fn at(&self, now: Time) -> Offer {
        let mut offer =
            Offer { preference: self.preference, is_managed: self.is_managed, ..Offer::default() };
        for term in self.terms_at(now) {
            match term {
                Term::DefaultRoute => offer.lifetime = self.lifetime,
                Term::Route(route) => offer.routes.push(route),
                Term::Prefix(prefix) => offer.prefixes.push(prefix),
                Term::OnLink(range) => offer.on_link.push(range),
                Term::Gateway(ip) => offer.gateways.push(ip),
                Term::SpareGateway(ip) => offer.spare_gateways.push(ip),
                Term::NameServer(ip) => offer.name_servers.push(ip),
                Term::RouteVia(range, hop) => offer.routes_via.push((range, hop)),
                Term::WebProxy(proxy) => offer.web_proxies.push(proxy),
            }
        }
        offer
    }
}

impl Offer {
    /// Offers with one digest send hosts to the same places, whatever their lifetimes and preferences.
    pub fn digest(&self) -> u64 {
        let mut digest = DefaultHasher::new();
        [&self.prefixes, &self.routes, &self.on_link].hash(&mut digest);
        [&self.name_servers, &self.gateways, &self.spare_gateways].hash(&mut digest);
        (&self.routes_via, &self.web_proxies).hash(&mut digest);
        digest.finish()
    }

    /// Whether hosts have a default route through the router that offers it.
    pub fn has_default_route(&self) -> bool {
        self.lifetime > 0 || self.routes.iter().any(|route| route.prefix_len() == 0)
    }

    /// Whether it decides where hosts send their traffic for the internet.
    pub fn draws_traffic(&self) -> bool {
        self.has_default_route()
            || !self.gateways.is_empty()
            || !self.outbidding_ranges().is_empty()
    }

    /// Its routes and on-link ranges in the IPv6 internet, if together they are as large as a
    /// regional registry's block. They win over every default route by being longer.
    pub fn outbidding_ranges(&self) -> Vec<IpNet> {
        const REGISTRY_BLOCK: u8 = 12;
        let internet = IpNet::new_assert([0x2000, 0, 0, 0, 0, 0, 0, 0].into(), 3);
        let routes = self.routes.iter().filter(|route| route.prefix_len() > 0);
        let is_global = |range: &&IpNet| internet.contains(*range) || range.contains(&internet);
        let ranges = Vec::from_iter(routes.chain(&self.on_link).filter(is_global).copied());
        let share = |length: u8| 0.5_f64.powi(length.into());
        let covered: f64 = ranges.iter().map(|range| share(range.prefix_len())).sum();
        if covered >= share(REGISTRY_BLOCK) { ranges } else { Vec::new() }
    }

    /// Its leases are of single IPv4 addresses, as they are when it gives no netmask.
    pub fn lacks_netmask(&self) -> bool {
        let is_single = |prefix: &IpNet| matches!(prefix, IpNet::V4(net) if net.prefix_len() == 32);
        !self.prefixes.is_empty() && self.prefixes.iter().all(is_single)
    }

    /// Its clients could not reach a gateway, or even each other.
    pub fn cannot_work(&self) -> bool {
        let is_near =
            |ip: &Ip| self.prefixes.iter().chain(&self.on_link).any(|range| ip.is_in(range));
        let has_way_out = self.gateways.iter().any(is_near);
        !has_way_out
            && (self.lacks_netmask() || !(self.gateways.is_empty() || self.prefixes.is_empty()))
    }

    /// Its routes that lead elsewhere than `usual` would, each with its next hop or on the link.
    pub fn detours(&self, usual: &Self) -> Vec<(IpNet, Option<Ip>)> {
        let is_usual_hop = |hop: &Ip| {
            let by_route = usual.routes_via.iter().map(|(_, hop)| hop);
            usual.gateways.iter().chain(&usual.spare_gateways).chain(by_route).any(|its| its == hop)
        };
        let is_near = |range: &IpNet| {
            usual.prefixes.iter().chain(&usual.on_link).any(|its| its.contains(range))
        };
        let routed = self.routes_via.iter().filter(|(_, hop)| !is_usual_hop(hop));
        let direct = self.on_link.iter().filter(|range| !is_near(range));
        routed
            .map(|(range, hop)| (*range, Some(*hop)))
            .chain(direct.map(|range| (*range, None)))
            .collect()
    }

    /// A prefix from which no host can make an address.
    pub fn impossible_prefix(&self) -> Option<IpNet> {
        self.prefixes.iter().copied().find(|prefix| !is_usable(prefix))
    }

    pub fn usable_prefixes(&self) -> impl Iterator<Item = IpNet> {
        self.prefixes.iter().copied().filter(is_usable)
    }

    pub fn shares_prefix_with(&self, other: &Self) -> bool {
        let overlap = |own: IpNet, its: IpNet| {
            own == its || (own.addr().is_ipv4() && (own.contains(&its) || its.contains(&own)))
        };
        self.usable_prefixes().any(|own| other.usable_prefixes().any(|its| overlap(own, its)))
    }
}

fn is_usable(prefix: &IpNet) -> bool {
    let first = Ip::from(prefix.addr());
    !first.is_v6() || (first.is_unicast() && !first.is_link_local())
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

crate::model::display_as_json_name!(Preference);
