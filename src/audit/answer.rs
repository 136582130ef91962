//! Whether the kernel answers a request, and as whom it asks. The checks follow the order of
//! `arp_process` and `arp_solicit` in `net/ipv4/arp.c`.

use std::net::Ipv4Addr;

use super::reason::{LocalRule, ProxyRule, Reason};
use super::routing::{self, Caveat, Caveats, Flow};
use crate::model::host::sysctl::{Cited, Key};
use crate::model::host::{
    Address, LOCAL_TABLE, Link, LinkKind, Master, Route, RouteKind, Scope, Snapshot,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    pub interface: String,
    pub sender: Ipv4Addr,
    pub target: Ipv4Addr,
    pub answered: bool,
    pub reason: Reason,
    pub caveats: Caveats,
    /// It rests on a guess about a rule, so no advice may be drawn from it.
    is_guess: bool,
}

impl Prediction {
    /// Whether it is answered, unless that is a guess.
    pub fn for_certain(&self) -> Option<bool> {
        (!self.is_guess).then_some(self.answered)
    }
}

/// The deciding rule: `Ok` for an answer, `Err` for silence.
type Decision = Result<Reason, Reason>;

struct IncomingRequest<'a> {
    host: &'a Snapshot,
    link: &'a Link,
    sender: Ipv4Addr,
    target: Ipv4Addr,
    caveats: Caveats,
    is_guess: bool,
}

pub fn answer(host: &Snapshot, link: &Link, sender: Ipv4Addr, target: Ipv4Addr) -> Prediction {
    let caveats = Caveats::new();
    let mut question = IncomingRequest { host, link, sender, target, caveats, is_guess: false };
    let decision = question.decide();
    let (answered, reason) = (decision.is_ok(), decision.unwrap_or_else(|refusal| refusal));
    Prediction {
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
    if keeps_source && is_local(host, link, source) {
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
        let holder = |address: &Address| {
            host.link(address.link).filter(|other| other.vrf_table == link.vrf_table)
        };
        let global = host
            .addresses
            .iter()
            .filter(|address| !address.secondary && address.scope == Scope::Global);
        // A VRF's own address comes before those of its ports.
        let rank = |address| Some((holder(address)?.master == Some(Master::Vrf), address));
        global
            .filter_map(rank)
            .min_by_key(|(is_on_a_port, _)| *is_on_a_port)
            .map(|(_, address)| address)
    };
    let chosen = usable()
        .find(|address| address.subnet.contains(&neighbour))
        .or_else(|| usable().next())
        .or_else(elsewhere);
    chosen.map(|address| address.ip)
}

/// `inet_addr_type_dev_table`: a VRF keeps its local routes in its own table.
pub fn is_local(host: &Snapshot, link: &Link, ip: Ipv4Addr) -> bool {
    let route = host.routes.longest_match(link.vrf_table.unwrap_or(LOCAL_TABLE), ip);
    route.is_some_and(|route| route.kind == RouteKind::Local)
}

fn require(condition: bool, otherwise: Reason) -> Result<(), Reason> {
    if condition { Ok(()) } else { Err(otherwise) }
}

impl IncomingRequest<'_> {
    fn value(&self, key: Key) -> i32 {
        self.host.sysctls.behaviour(&self.link.name, key)
    }

    fn cite(&self, key: Key) -> Cited {
        self.host.sysctls.cite(&self.link.name, key)
    }

    fn decide(&mut self) -> Decision {
        let (link, sender, target) = (self.link, self.sender, self.target);
        require(link.up, Reason::LinkDown)?;
        require(!link.no_arp && link.kind != LinkKind::Loopback, Reason::NoArp)?;
        require(link.master != Some(Master::Aggregate), Reason::Port)?;
        require(!target.is_multicast(), Reason::MulticastTarget)?;
        let allows_loopback = self.value(Key::RouteLocalnet) != 0;
        require(!target.is_loopback() || allows_loopback, Reason::LoopbackTarget)?;
        if sender == target && self.value(Key::DropGratuitousArp) != 0 {
            return Err(Reason::DropsAnnouncements(self.cite(Key::DropGratuitousArp)));
        }
        if sender.is_unspecified() {
            require(is_local(self.host, link, target), Reason::ProbeForOtherHost)?;
            return self.check_arp_ignore();
        }
        let is_martian = sender.is_multicast()
            || sender.is_broadcast()
            || sender.octets()[0] == 0
            || (sender.is_loopback() && !allows_loopback);
        require(!is_martian, Reason::ImpossibleSender)?;
        require(!target.is_broadcast() && target.octets()[0] != 0, Reason::ImpossibleTarget)?;

        let flow = Flow {
            from: sender,
            to: target,
            arriving_on: Some(&link.name),
            vrf_table: link.vrf_table,
        };
        let route = routing::look_up(self.host, flow, &mut self.caveats);
        self.is_guess = self.caveats.contains(&Caveat::UnknownSelector);
        match route.ok_or(Reason::NoRoute)? {
            Route { kind: RouteKind::Local, .. } => {
                self.check_sender(None)?;
                let reason = self.check_arp_ignore()?;
                self.check_arp_filter()?;
                Ok(reason)
            }
            route @ Route { kind: RouteKind::Unicast, .. } => self.proxy(route),
            _ => Err(Reason::BroadcastTarget),
        }
    }

    /// Where the route leads matters only while `filter` is on.
    fn route_back(&mut self, filter: Key, arriving_on: Option<&str>) -> Option<Route> {
        let flow = Flow {
            from: self.target,
            to: self.sender,
            arriving_on,
            vrf_table: self.link.vrf_table,
        };
        let route = routing::look_up(self.host, flow, &mut self.caveats).cloned();
        self.is_guess |= self.value(filter) != 0 && self.caveats.contains(&Caveat::UnknownSelector);
        route
    }

    fn leaves_here(&self, route: &Route) -> bool {
        route.hops.iter().any(|hop| hop.link == self.link.index)
    }

    fn way_back(&self, filter: Key, route: Option<&Route>) -> Reason {
        let hop = route.and_then(|route| route.hops.first());
        Reason::WayBack {
            filter: self.cite(filter),
            exit: hop.map(|hop| self.host.link_name(hop.link).into()),
            is_loose_as_strict: filter == Key::RpFilter
                && self.value(filter) == 2
                && route.is_some(),
        }
    }

    /// `fib_validate_source`. `onward` is where a proxied target is routed.
    fn check_sender(&mut self, onward: Option<&str>) -> Result<(), Reason> {
        let (strictness, accepts_local) =
            (self.value(Key::RpFilter), self.value(Key::AcceptLocal) != 0);
        if strictness == 0
            && onward != Some(&self.link.name)
            && (accepts_local || !routing::has_custom_rules(self.host))
        {
            let is_own = self.host.addresses.iter().any(|address| address.ip == self.sender);
            return require(accepts_local || !is_own, Reason::OwnSender);
        }
        let Some(route) = self.route_back(Key::RpFilter, onward) else {
            return require(strictness == 0, self.way_back(Key::RpFilter, None));
        };
        require(route.kind != RouteKind::Broadcast, Reason::BroadcastSender)?;
        require(route.kind != RouteKind::Local || accepts_local, Reason::OwnSender)?;
        let is_numbered = self.host.addresses_on(self.link.index).next().is_some();
        let passes =
            strictness == 0 || self.leaves_here(&route) || (strictness == 2 && is_numbered);
        require(passes, self.way_back(Key::RpFilter, Some(&route)))
    }

    fn check_arp_ignore(&self) -> Decision {
        let (host, here, target) = (self.host, self.link.index, self.target);
        let assigned = || host.addresses.iter().filter(|address| address.ip == target);
        let home = assigned().min_by_key(|address| address.link != here);
        let is_here = home.is_some_and(|home| home.link == here);
        // The kernel also wants one of the interface's subnets to hold the target.
        let covers = |link, also: Ipv4Addr| {
            let mut subnets = host.addresses_on(link).map(|address| address.subnet);
            subnets.any(|subnet| {
                subnet.contains(&target) && (also.is_unspecified() || subnet.contains(&also))
            })
        };
        let is_visible = |address: &Address| {
            let widened = host.sysctls.is_on(host.link_name(address.link), Key::RouteLocalnet);
            (address.scope < Scope::Host || widened) && covers(address.link, Ipv4Addr::UNSPECIFIED)
        };
        let decision = match self.value(Key::ArpIgnore) {
            0 if is_here => Ok(LocalRule::OnThisLink),
            0 => Ok(LocalRule::AnyAddress),
            1 | 2 if !is_here => Err(LocalRule::OnAnotherLink),
            1 | 2 if !covers(here, Ipv4Addr::UNSPECIFIED) => Err(LocalRule::OutsidePeerPrefix),
            2 if !covers(here, self.sender) => Err(LocalRule::SenderOutsideSubnet),
            1 | 2 => Ok(LocalRule::OnThisLinkAsRequired),
            3 if assigned().any(is_visible) => Ok(LocalRule::WiderThanHostScope),
            3 => Err(LocalRule::HostScope),
            _ => Err(LocalRule::Never),
        };
        let reason = |rule| Reason::Local {
            home: home.map(|home| host.link_name(home.link).into()),
            arp_ignore: self.cite(Key::ArpIgnore),
            rule,
        };
        decision.map(reason).map_err(reason)
    }

    fn check_arp_filter(&mut self) -> Result<(), Reason> {
        if self.value(Key::ArpFilter) == 0 {
            return Ok(());
        }
        let route = self.route_back(Key::ArpFilter, None);
        let passes = route
            .as_ref()
            .is_some_and(|route| route.kind != RouteKind::Local && self.leaves_here(route));
        require(passes, self.way_back(Key::ArpFilter, route.as_ref()))
    }

    fn proxy(&mut self, route: &Route) -> Decision {
        let host = self.host;
        require(self.value(Key::Forwarding) != 0, Reason::NotForwarding)?;
        let exit = route.hops.first().map_or("another interface", |hop| host.link_name(hop.link));
        let routed = |rule| Reason::Routed { exit: exit.into(), rule };
        self.check_sender(Some(exit))?;
        if exit == self.link.name {
            let setting = self.cite(Key::ProxyArpPvlan);
            require(self.value(Key::ProxyArpPvlan) != 0, routed(ProxyRule::SameLink(setting)))?;
            require(self.sender != self.target, Reason::AnnouncementToProxy)?;
            return Ok(routed(ProxyRule::On(setting)));
        }
        if host.proxies.iter().any(|proxy| {
            proxy.ip == self.target && proxy.link.is_none_or(|link| link == self.link.index)
        }) {
            return Ok(routed(ProxyRule::Entry));
        }
        require(self.value(Key::ProxyArp) != 0, routed(ProxyRule::Off))?;
        let (here, there) =
            (self.value(Key::MediumId), host.sysctls.behaviour(exit, Key::MediumId));
        let is_other_medium = here == 0 || (here != -1 && there != -1 && here != there);
        require(is_other_medium, routed(ProxyRule::SameMedium { here, there }))?;
        Ok(routed(ProxyRule::On(self.cite(Key::ProxyArp))))
    }
}
