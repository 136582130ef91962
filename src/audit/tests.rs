//! Hosts to ask about, made as `ip` and `sysctl` would make them.

mod advisories;
mod answers;

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::answer::{answer, asks_as};
use super::neighbors::{self, Checker};
use super::{Id, plan, remedy};
use crate::model::host::sysctl::{ALL, BootValue, BootValues, Key};
use crate::model::host::*;
use crate::model::{Kind, Severity, Status, Time};
use crate::report::audit::{Advisory, Audit};
use crate::report::predict::Answer;
use crate::report::wording;

fn advise(host: &Snapshot, boot: Option<&BootValues>) -> Vec<Advisory> {
    super::advise(host, boot).iter().map(wording::advisory).collect()
}

fn ip(text: &str) -> Ipv4Addr {
    text.parse().unwrap()
}

/// A host with `lo`, on which the builder's methods stand for `ip` and `sysctl` commands.
pub fn host() -> Snapshot {
    let mut host = Snapshot { rules: Rule::defaults(), ..Snapshot::default() }
        .with_link("lo", LinkKind::Loopback);
    host.sysctls.set(ALL, Key::ArpIgnore, 0);
    host
}

impl Snapshot {
    fn index(&self, name: &str) -> u32 {
        self.links.iter().find(|link| link.name == name).unwrap().index
    }

    fn with_link(mut self, name: &str, kind: LinkKind) -> Self {
        let index = self.links.len() as u32 + 1;
        self.links.push(Link {
            index,
            name: name.into(),
            kind,
            up: true,
            carrier: true,
            ..Link::default()
        });
        self
    }

    pub fn with_address(mut self, name: &str, address: &str) -> Self {
        if self.links.iter().all(|link| link.name != name) {
            self = self.with_link(name, LinkKind::Card);
        }
        let (link, address): (_, Ipv4Net) = (self.index(name), address.parse().unwrap());
        let vrf_table = self.link(link).unwrap().vrf_table;
        self.addresses.push(Address {
            link,
            ip: address.addr(),
            subnet: address.trunc(),
            scope: Scope::Global,
            secondary: false,
            is_leased: false,
        });
        let hops = vec![Hop { link, gateway: None, has_ipv6_gateway: false }];
        self.routes.add(Route {
            table: vrf_table.unwrap_or(LOCAL_TABLE),
            destination: address.addr().into(),
            kind: RouteKind::Local,
            metric: 0,
            source: None,
            hops,
        });
        if address.prefix_len() < 32 {
            self.with_route(
                vrf_table.unwrap_or(MAIN_TABLE),
                &address.trunc().to_string(),
                name,
                None,
            )
        } else {
            self
        }
    }

    pub fn with_route(
        mut self,
        table: u32,
        destination: &str,
        name: &str,
        gateway: Option<&str>,
    ) -> Self {
        let hops =
            vec![Hop { link: self.index(name), gateway: gateway.map(ip), has_ipv6_gateway: false }];
        self.routes.add(Route {
            table,
            destination: destination.parse().unwrap(),
            kind: RouteKind::Unicast,
            metric: 0,
            source: None,
            hops,
        });
        self
    }

    fn with_rule(mut self, rule: Rule) -> Self {
        self.rules.insert(1, Rule { priority: 100, ..rule });
        self
    }

    fn with(mut self, scope: &str, key: Key, value: i32) -> Self {
        self.sysctls.set(scope, key, value);
        self
    }

    fn asked(&self, name: &str, sender: &str, target: &str) -> Answer {
        wording::answer(&answer(self, self.link(self.index(name)).unwrap(), ip(sender), ip(target)))
    }

    fn warnings(&self) -> Vec<Id> {
        advise(self, None)
            .iter()
            .filter(|advisory| advisory.severity >= Severity::Warning)
            .map(|advisory| advisory.id)
            .collect()
    }

    #[track_caller]
    fn advisory(&self, id: Id) -> Advisory {
        advise(self, None).into_iter().find(|advisory| advisory.id == id).unwrap()
    }
}

fn one_card() -> Snapshot {
    host().with_address("eth0", "192.0.2.1/24").with_route(
        MAIN_TABLE,
        "0.0.0.0/0",
        "eth0",
        Some("192.0.2.254"),
    )
}

pub fn two_cards() -> Snapshot {
    one_card().with_address("eth1", "192.0.2.2/24")
}

fn router() -> Snapshot {
    one_card().with_address("eth1", "198.51.100.1/24").with("eth0", Key::Forwarding, 1).with(
        "eth1",
        Key::Forwarding,
        1,
    )
}

fn fixes(advisory: &Advisory) -> Vec<String> {
    advisory.fix.iter().map(|fix| fix.to_string().replace("net.ipv4.conf.", "")).collect()
}

/// Table 100 would send the answer to a neighbour of eth0 out by eth1.
fn strict_with_a_detour(rule: Rule) -> Snapshot {
    router()
        .with_route(100, "0.0.0.0/0", "eth1", Some("198.51.100.254"))
        .with_rule(Rule { action: RuleAction::Table(100), ..rule })
        .with(ALL, Key::RpFilter, 1)
}

fn pod() -> Snapshot {
    host()
        .with_address("eth0", "198.51.100.7/32")
        .with_route(MAIN_TABLE, "169.254.1.1/32", "eth0", None)
        .with_route(MAIN_TABLE, "0.0.0.0/0", "eth0", Some("169.254.1.1"))
}

fn with_guests(node: Snapshot, count: u8) -> Snapshot {
    (1..=count).fold(node, |node, number| {
        let name = format!("veth{number}");
        let route = format!("10.1.0.{number}/32");
        node.with_link(&name, LinkKind::Veth).with_route(MAIN_TABLE, &route, &name, None)
    })
}
