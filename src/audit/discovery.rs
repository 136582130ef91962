//! The advisories on Neighbor Discovery.

use super::pressure::Table;
use super::{Advisory, Fix, Id};
use crate::model::Severity;
use crate::model::host::sysctl::{ALL, PerInterface};
use crate::model::host::{Link, NdKey, Scope, Snapshot};
use crate::util::text;

/// A state that deserves a word, and the value that ends it.
struct Check {
    id: Id,
    severity: Severity,
    applies: fn(&Interface<'_>) -> bool,
    /// `{}` stands for the interfaces.
    message: &'static str,
    fix: (Reach, NdKey, i32),
    side_effects: &'static str,
}

enum Reach {
    Interface,
    All,
    /// `all` too, if its value is larger.
    Both,
}

const CHECKS: &[Check] = &[
    Check {
        id: Id::DadOff,
        severity: Severity::Warning,
        applies: |it| it.value(NdKey::AcceptDad) == 0,
        message: "Duplicate address detection is off on {}, so an IPv6 address conflict goes unnoticed.",
        fix: (Reach::Interface, NdKey::AcceptDad, 1),
        side_effects: "A new address is of use only after about a second.",
    },
    Check {
        id: Id::DadDisablesIpv6,
        severity: Severity::Notice,
        applies: |it| it.value(NdKey::AcceptDad) == 2,
        message: "With accept_dad=2, one forged advertisement for the MAC-derived link-local address turns IPv6 off on {}.",
        fix: (Reach::Both, NdKey::AcceptDad, 1),
        side_effects: "A host whose MAC is a duplicate keeps its other IPv6 addresses.",
    },
    Check {
        id: Id::AcceptsFragments,
        severity: Severity::Warning,
        applies: |it| !it.is_on(NdKey::SuppressFragNdisc),
        message: "Fragmented Neighbor Discovery is accepted on {}. Fragments can slip past a switch's RA Guard.",
        fix: (Reach::Interface, NdKey::SuppressFragNdisc, 1),
        side_effects: "None for hosts that follow RFC 6980.",
    },
    Check {
        id: Id::HalfProxied,
        severity: Severity::Warning,
        applies: |it| it.is_on(NdKey::ProxyNdp) && it.forwards() && it.all(NdKey::ProxyNdp) == 0,
        message: "proxy_ndp is on for {} but not for `all`, so unicast solicitations go unanswered. Neighbours lose the proxied addresses for a few seconds at each check.",
        fix: (Reach::All, NdKey::ProxyNdp, 1),
        side_effects: "Proxy entries on every other interface are answered too.",
    },
    Check {
        id: Id::Ineffective,
        severity: Severity::Notice,
        applies: |it| it.all(NdKey::AcceptRa) == 0 && it.accepts_routers(),
        message: "accept_ra=0 on `all` protects nothing: router advertisements are still accepted on {}.",
        fix: (Reach::Interface, NdKey::AcceptRa, 0),
        side_effects: "The interface then needs static addresses and routes. systemd-networkd and NetworkManager read advertisements themselves, whatever this says.",
    },
    Check {
        id: Id::RaIgnored,
        severity: Severity::Notice,
        applies: |it| {
            it.forwards() && it.value(NdKey::AcceptRa) == 1 && it.is_uplink_without_ipv6()
        },
        message: "Forwarding is on, so accept_ra=1 ignores router advertisements on {}, and the kernel learns no IPv6 default route there.",
        fix: (Reach::Interface, NdKey::AcceptRa, 2),
        side_effects: "Anyone on that link can then offer this host a default route.",
    },
    Check {
        id: Id::AcceptsRedirects,
        severity: Severity::Notice,
        applies: |it| it.is_on(NdKey::AcceptRedirects) && !it.forwards() && it.is_a_servers(),
        message: "IPv6 redirects are accepted on {}, and anyone on the link can send one in the router's name. A server rarely needs them; the value for `all` does not count.",
        fix: (Reach::Interface, NdKey::AcceptRedirects, 0),
        side_effects: "On a link with several routers, some traffic takes a further hop.",
    },
    Check {
        id: Id::DropsUnsolicitedNa,
        severity: Severity::Notice,
        applies: |it| it.is_on(NdKey::DropUnsolicitedNa),
        message: "drop_unsolicited_na on {} stops no forger, who only sets the Solicited flag. It does hide failovers and the defence of a duplicate address.",
        fix: (Reach::Interface, NdKey::DropUnsolicitedNa, 0),
        side_effects: "Keep it on Wi-Fi whose access point answers for its clients.",
    },
    Check {
        id: Id::AcceptsUnsolicited,
        severity: Severity::Notice,
        applies: |it| it.value(NdKey::AcceptUntrackedNa) == 1 && it.forwards(),
        message: "With accept_untracked_na=1, anyone on {} can fill the neighbour table with addresses of any prefix.",
        fix: (Reach::Interface, NdKey::AcceptUntrackedNa, 2),
        side_effects: "Only advertisements from the interface's own prefixes create entries.",
    },
];

struct Interface<'a> {
    host: &'a Snapshot,
    link: &'a Link,
}

impl Interface<'_> {
    fn value(&self, key: NdKey) -> i32 {
        self.host.ipv6.sysctls.behaviour(&self.link.name, key)
    }

    fn is_on(&self, key: NdKey) -> bool {
        self.value(key) != 0
    }

    fn all(&self, key: NdKey) -> i32 {
        self.host.ipv6.sysctls.get(ALL, key).unwrap_or(key.default_of_all())
    }

    fn forwards(&self) -> bool {
        self.is_on(NdKey::Forwarding)
    }

    fn accepts_routers(&self) -> bool {
        self.value(NdKey::AcceptRa) > self.forwards().into()
    }

    fn is_uplink_without_ipv6(&self) -> bool {
        !super::topology::gateways(self.host, self.link.index).is_empty()
            && self.host.ipv6.gateways(self.link.index).is_empty()
    }

    /// It has a global address, and none of the temporary ones that clients use.
    fn is_a_servers(&self) -> bool {
        let own = || self.host.ipv6.assigned_on(self.link.index);
        own().any(|own| own.scope == Scope::Global) && !own().any(|own| own.is_temporary)
    }
}

pub fn advise(host: &Snapshot) -> Vec<Advisory> {
    let links = host.links.iter().filter(|link| host.ipv6.has_sysctls() && link.uses_arp());
    let mut interfaces = Vec::from_iter(links.map(|link| Interface { host, link }));
    interfaces.retain(|it| !it.is_on(NdKey::DisableIpv6));
    let table =
        |limits| Table { family: "ipv6", name: "IPv6 neighbour", limits, pinned: 0, room: 0 };
    let pressure = host.ipv6.table.map(table).and_then(Table::pressure);
    CHECKS.iter().filter_map(|check| check.run(&interfaces)).chain(pressure).collect()
}

impl Check {
    fn run(&self, interfaces: &[Interface<'_>]) -> Option<Advisory> {
        let concerned = Vec::from_iter(interfaces.iter().filter(|it| (self.applies)(it)));
        let names = Vec::from_iter(concerned.iter().map(|it| it.link.name.clone()));
        let (reach, key, value) = &self.fix;
        let mut scopes = Vec::from_iter(names.iter().map(String::as_str));
        match (reach, concerned.first()?.all(*key) > *value) {
            (Reach::All, _) => scopes = vec![ALL],
            (Reach::Both, true) => scopes.push(ALL),
            _ => {}
        }
        let fix = |scope| Fix { key: key.full_name(scope), value: (*value).into(), target: None };
        Some(Advisory {
            id: self.id,
            severity: self.severity,
            message: self.message.replace("{}", &text::list(&names)),
            fix: scopes.into_iter().map(fix).collect(),
            interfaces: names,
            side_effects: self.side_effects.into(),
        })
    }
}
