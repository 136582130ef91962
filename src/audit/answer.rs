//! Whether the kernel answers a request, and as whom it asks. The checks follow the order of
//! `arp_process` and `arp_solicit` in `net/ipv4/arp.c`.

use std::net::Ipv4Addr;

use serde::Serialize;

use super::routing::{self, Caveats, Flow};
use crate::model::host::sysctl::Key;
use crate::model::host::{
    Address, LOCAL_TABLE, Link, LinkKind, Master, Route, RouteKind, Scope, Snapshot,
};

#[derive(Clone, Debug, Serialize)]
pub struct Answer {
    pub interface: String,
    pub sender: Ipv4Addr,
    pub target: Ipv4Addr,
    pub answered: bool,
    pub reason: String,
    pub caveats: Caveats,
    /// It rests on a guess about a rule, so no advice may be drawn from it.
    #[serde(skip)]
    is_guess: bool,
}

impl Answer {
    pub const COLUMNS: &[&str] =
        &["interface", "sender", "target", "answered", "reason", "caveats"];

    /// Whether it is answered, unless that is a guess.
    pub fn for_certain(&self) -> Option<bool> {
        (!self.is_guess).then_some(self.answered)
    }
}

/// The deciding rule, in words: `Ok` for an answer, `Err` for silence.
type Decision = Result<String, String>;

struct Question<'a> {
    host: &'a Snapshot,
    link: &'a Link,
    sender: Ipv4Addr,
    target: Ipv4Addr,
    caveats: Caveats,
    is_guess: bool,
}

pub fn answer(host: &Snapshot, link: &Link, sender: Ipv4Addr, target: Ipv4Addr) -> Answer {
    let caveats = Caveats::from_iter((link.master == Some(Master::Vrf)).then_some(routing::VRF));
    let mut question = Question { host, link, sender, target, caveats, is_guess: false };
    let decision = question.decide();
    let (answered, reason) = (decision.is_ok(), decision.unwrap_or_else(|refusal| refusal));
    Answer {
        interface: link.name.clone(),
        sender,
        target,
        answered,
        reason,
        caveats: question.caveats,
        is_guess: question.is_guess,
    }
}

/// The sender address of the request that a packet from `source` to `neighbour` sets off on `link`.
pub fn asks_as(
    host: &Snapshot,
    link: &Link,
    source: Ipv4Addr,
    neighbour: Ipv4Addr,
) -> Option<Ipv4Addr> {
    let primaries = || host.addresses_on(link.index).filter(|address| !address.secondary);
    let keeps_source = match host.sysctls.behaviour(&link.name, Key::ArpAnnounce) {
        0 => true,
        1 => primaries()
            .any(|address| address.subnet.contains(&neighbour) && address.subnet.contains(&source)),
        _ => false,
    };
    if keeps_source && is_local(host, source) {
        return Some(source);
    }
    select_address(host, link, neighbour)
}

/// `inet_select_addr`: our address towards `neighbour`, where nothing else decides it.
pub fn select_address(host: &Snapshot, link: &Link, neighbour: Ipv4Addr) -> Option<Ipv4Addr> {
    let usable = || {
        host.addresses_on(link.index)
            .filter(|address| !address.secondary && address.scope <= Scope::Link)
    };
    let elsewhere = || {
        host.addresses.iter().find(|address| !address.secondary && address.scope == Scope::Global)
    };
    let chosen = usable()
        .find(|address| address.subnet.contains(&neighbour))
        .or_else(|| usable().next())
        .or_else(elsewhere);
    chosen.map(|address| address.ip)
}

pub fn is_local(host: &Snapshot, ip: Ipv4Addr) -> bool {
    host.routes.longest_match(LOCAL_TABLE, ip).is_some_and(|route| route.kind == RouteKind::Local)
}

fn require(condition: bool, otherwise: impl FnOnce() -> String) -> Result<(), String> {
    if condition { Ok(()) } else { Err(otherwise()) }
}

impl Question<'_> {
    fn value(&self, key: Key) -> i32 {
        self.host.sysctls.behaviour(&self.link.name, key)
    }

    fn cite(&self, key: Key) -> String {
        self.host.sysctls.cite(&self.link.name, key)
    }

    fn decide(&mut self) -> Decision {
        let (name, sender, target) = (&self.link.name, self.sender, self.target);
        require(self.link.up, || format!("{name} is down"))?;
        require(!self.link.no_arp && self.link.kind != LinkKind::Loopback, || {
            format!("{name} does not use ARP")
        })?;
        require(self.link.master != Some(Master::Aggregate), || {
            format!("{name} is a port; its bridge or bond takes the request, so ask about that")
        })?;
        require(!target.is_multicast(), || format!("{target} is a multicast address"))?;
        let allows_loopback = self.value(Key::RouteLocalnet) != 0;
        require(!target.is_loopback() || allows_loopback, || {
            format!("{target} is a loopback address, and route_localnet=0")
        })?;
        require(sender != target || self.value(Key::DropGratuitousArp) == 0, || {
            format!("it is an announcement, and {}", self.cite(Key::DropGratuitousArp))
        })?;
        if sender.is_unspecified() {
            require(is_local(self.host, target), || {
                format!("{target} is not local, and a probe is never proxied")
            })?;
            return self.check_arp_ignore();
        }

        let is_martian = sender.is_multicast()
            || sender.is_broadcast()
            || sender.octets()[0] == 0
            || (sender.is_loopback() && !allows_loopback);
        require(!is_martian, || format!("no host can send from {sender}"))?;
        require(!target.is_broadcast() && target.octets()[0] != 0, || {
            format!("no host can have {target}")
        })?;
        let flow = Flow { from: sender, to: target, arriving_on: Some(name) };
        let route = routing::look_up(self.host, flow, &mut self.caveats);
        self.is_guess = self.caveats.contains(routing::UNKNOWN_SELECTOR);
        match route.ok_or_else(|| format!("{target} is not local, and there is no route to it"))? {
            Route { kind: RouteKind::Local, .. } => {
                self.check_sender(None)?;
                let reason = self.check_arp_ignore()?;
                self.check_arp_filter()?;
                Ok(reason)
            }
            route @ Route { kind: RouteKind::Unicast, .. } => self.proxy(route),
            _ => Err(format!("{target} is a broadcast address")),
        }
    }

    /// Where the route leads matters only while `filter` is on.
    fn route_back(&mut self, filter: Key, arriving_on: Option<&str>) -> Option<Route> {
        let flow = Flow { from: self.target, to: self.sender, arriving_on };
        let route = routing::look_up(self.host, flow, &mut self.caveats).cloned();
        self.is_guess |=
            self.value(filter) != 0 && self.caveats.contains(routing::UNKNOWN_SELECTOR);
        route
    }

    fn leaves_here(&self, route: &Route) -> bool {
        route.hops.iter().any(|hop| hop.link == self.link.index)
    }

    fn way_back(&self, key: Key, route: Option<&Route>) -> String {
        let (setting, sender) = (self.cite(key), self.sender);
        match route.and_then(|route| route.hops.first()) {
            Some(hop) => format!(
                "{setting}, and the route back to {sender} leaves by {}",
                self.host.link_name(hop.link)
            ),
            None => format!("{setting}, and there is no route back to {sender}"),
        }
    }

    /// `fib_validate_source`. `onward` is where a proxied target is routed.
    fn check_sender(&mut self, onward: Option<&str>) -> Result<(), String> {
        let (sender, strictness, accepts_local) =
            (self.sender, self.value(Key::RpFilter), self.value(Key::AcceptLocal) != 0);
        let is_ours =
            || format!("{sender} is one of this host's own addresses, and accept_local=0");
        if strictness == 0
            && onward != Some(&self.link.name)
            && (accepts_local || !routing::has_custom_rules(self.host))
        {
            return require(
                accepts_local || self.host.addresses.iter().all(|address| address.ip != sender),
                is_ours,
            );
        }
        let Some(route) = self.route_back(Key::RpFilter, onward) else {
            return require(strictness == 0, || self.way_back(Key::RpFilter, None));
        };
        require(route.kind != RouteKind::Broadcast, || format!("{sender} is a broadcast address"))?;
        require(route.kind != RouteKind::Local || accepts_local, is_ours)?;
        let is_numbered = self.host.addresses_on(self.link.index).next().is_some();
        require(
            strictness == 0 || self.leaves_here(&route) || (strictness == 2 && is_numbered),
            || {
                let why_strict = if strictness == 2 {
                    " (loose acts as strict on an interface with no address)"
                } else {
                    ""
                };
                self.way_back(Key::RpFilter, Some(&route)) + why_strict
            },
        )
    }

    fn check_arp_ignore(&self) -> Decision {
        let (name, sender, target, setting) =
            (&self.link.name, self.sender, self.target, self.cite(Key::ArpIgnore));
        let holds = |address: &&Address| address.ip == target;
        let home = self
            .host
            .addresses
            .iter()
            .filter(holds)
            .min_by_key(|address| address.link != self.link.index);
        let place = home.map_or_else(
            || "a local range".into(),
            |home| format!("on {}", self.host.link_name(home.link)),
        );
        let place = if home.is_some() {
            format!("{target} is {place}")
        } else {
            format!("{target} is in {place}")
        };
        // The kernel also wants one of the interface's subnets to hold the target.
        let covers = |link, also: Ipv4Addr| {
            let mut subnets = self.host.addresses_on(link).map(|address| address.subnet);
            subnets.any(|subnet| {
                subnet.contains(&target) && (also.is_unspecified() || subnet.contains(&also))
            })
        };
        let is_here = home.is_some_and(|home| home.link == self.link.index);
        match self.value(Key::ArpIgnore) {
            0 if is_here => Ok(place),
            0 => Ok(format!("{place}, and {setting} answers for any local address")),
            mode @ (1 | 2) => {
                require(is_here, || format!("{setting}, and {place}, not on {name}"))?;
                require(covers(self.link.index, Ipv4Addr::UNSPECIFIED), || {
                    format!("{setting}, and {target} is outside the prefix of its peer")
                })?;
                require(mode == 1 || covers(self.link.index, sender), || {
                    format!("{setting}, and {sender} is outside the subnet of {target}")
                })?;
                Ok(format!("{place}, which {setting} requires"))
            }
            3 => {
                let is_visible = |address: &Address| {
                    let widened = self
                        .host
                        .sysctls
                        .is_on(self.host.link_name(address.link), Key::RouteLocalnet);
                    (address.scope < Scope::Host || widened)
                        && covers(address.link, Ipv4Addr::UNSPECIFIED)
                };
                require(self.host.addresses.iter().filter(holds).any(is_visible), || {
                    format!("{setting}, and {target} has scope host")
                })?;
                Ok(format!("{place}, and {setting} hides only addresses of scope host"))
            }
            _ => Err(format!("{setting} never answers for a local address")),
        }
    }

    fn check_arp_filter(&mut self) -> Result<(), String> {
        if self.value(Key::ArpFilter) == 0 {
            return Ok(());
        }
        let route = self.route_back(Key::ArpFilter, None);
        let passes = route
            .as_ref()
            .is_some_and(|route| route.kind != RouteKind::Local && self.leaves_here(route));
        require(passes, || self.way_back(Key::ArpFilter, route.as_ref()))
    }

    fn proxy(&mut self, route: &Route) -> Decision {
        let (host, target) = (self.host, self.target);
        require(self.value(Key::Forwarding) != 0, || {
            format!("{target} is not local, and forwarding=0 rules out proxying")
        })?;
        let exit = route.hops.first().map_or("another interface", |hop| host.link_name(hop.link));
        let routed = format!("{target} is routed by {exit}");
        self.check_sender(Some(exit))?;
        if exit == self.link.name {
            let setting = self.cite(Key::ProxyArpPvlan);
            require(self.value(Key::ProxyArpPvlan) != 0, || {
                format!("{routed}, where the request came from, and {setting}")
            })?;
            require(self.sender != target, || "an announcement is never proxied".into())?;
            return Ok(format!("by proxy: {routed}, and {setting}"));
        }
        if host.proxies.iter().any(|proxy| {
            proxy.ip == target && proxy.link.is_none_or(|link| link == self.link.index)
        }) {
            return Ok(format!("by proxy: {routed}, and has a proxy entry"));
        }
        require(self.value(Key::ProxyArp) != 0, || {
            format!("{routed}, but proxy_arp=0 and it has no proxy entry")
        })?;
        let (here, there) =
            (self.value(Key::MediumId), host.sysctls.behaviour(exit, Key::MediumId));
        require(here == 0 || (here != -1 && there != -1 && here != there), || {
            format!("{routed}, but medium_id is {here} here and {there} there")
        })?;
        Ok(format!("by proxy: {routed}, and {}", self.cite(Key::ProxyArp)))
    }
}
