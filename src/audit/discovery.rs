//! The advisories on Neighbor Discovery.

use super::pressure::NeighborTable;
use super::{Advice, Fix, NdProblem, Problem};
use crate::model::Severity;
use crate::model::host::sysctl::{ALL, PerInterface};
use crate::model::host::{Link, NdKey, Scope, Snapshot};

/// A state that deserves a word, and the value that ends it.
struct Check {
    problem: NdProblem,
    severity: Severity,
    applies: fn(&Interface<'_>) -> bool,
    fix: (FixScope, NdKey, i32),
}

enum FixScope {
    Interface,
    All,
    /// `all` too, if its value is larger.
    Both,
}

const CHECKS: &[Check] = &[
    Check {
        problem: NdProblem::DadOff,
        severity: Severity::Warning,
        applies: |it| it.value(NdKey::AcceptDad) == 0,
        fix: (FixScope::Interface, NdKey::AcceptDad, 1),
    },
    Check {
        problem: NdProblem::DadDisablesIpv6,
        severity: Severity::Notice,
        applies: |it| it.value(NdKey::AcceptDad) == 2,
        fix: (FixScope::Both, NdKey::AcceptDad, 1),
    },
    Check {
        problem: NdProblem::AcceptsFragments,
        severity: Severity::Warning,
        applies: |it| !it.is_on(NdKey::SuppressFragNdisc),
        fix: (FixScope::Interface, NdKey::SuppressFragNdisc, 1),
    },
    Check {
        problem: NdProblem::HalfProxied,
        severity: Severity::Warning,
        applies: |it| it.is_on(NdKey::ProxyNdp) && it.forwards() && it.all(NdKey::ProxyNdp) == 0,
        fix: (FixScope::All, NdKey::ProxyNdp, 1),
    },
    Check {
        problem: NdProblem::RaOffOnlyForAll,
        severity: Severity::Notice,
        applies: |it| it.all(NdKey::AcceptRa) == 0 && it.accepts_routers(),
        fix: (FixScope::Interface, NdKey::AcceptRa, 0),
    },
    Check {
        problem: NdProblem::RaIgnored,
        severity: Severity::Notice,
        applies: |it| {
            it.forwards() && it.value(NdKey::AcceptRa) == 1 && it.is_uplink_without_ipv6()
        },
        fix: (FixScope::Interface, NdKey::AcceptRa, 2),
    },
    Check {
        problem: NdProblem::AcceptsRedirects,
        severity: Severity::Notice,
        applies: |it| it.is_on(NdKey::AcceptRedirects) && !it.forwards() && it.is_a_servers(),
        fix: (FixScope::Interface, NdKey::AcceptRedirects, 0),
    },
    Check {
        problem: NdProblem::DropsUnsolicited,
        severity: Severity::Notice,
        applies: |it| it.is_on(NdKey::DropUnsolicitedNa),
        fix: (FixScope::Interface, NdKey::DropUnsolicitedNa, 0),
    },
    Check {
        problem: NdProblem::AcceptsUntracked,
        severity: Severity::Notice,
        applies: |it| it.value(NdKey::AcceptUntrackedNa) == 1 && it.forwards(),
        fix: (FixScope::Interface, NdKey::AcceptUntrackedNa, 2),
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

pub fn advise(host: &Snapshot) -> Vec<Advice> {
    let links = host.links.iter().filter(|link| host.ipv6.has_sysctls() && link.uses_arp());
    let mut interfaces = Vec::from_iter(links.map(|link| Interface { host, link }));
    interfaces.retain(|it| !it.is_on(NdKey::DisableIpv6));
    let table = |limits| NeighborTable { is_ipv6: true, limits, pinned: 0, room: 0 };
    let pressure = host.ipv6.table.map(table).and_then(NeighborTable::pressure);
    CHECKS.iter().filter_map(|check| check.run(&interfaces)).chain(pressure).collect()
}

impl Check {
    fn run(&self, interfaces: &[Interface<'_>]) -> Option<Advice> {
        let concerned = Vec::from_iter(interfaces.iter().filter(|it| (self.applies)(it)));
        let names = Vec::from_iter(concerned.iter().map(|it| it.link.name.as_str()));
        let (fix_scope, key, value) = &self.fix;
        let mut scopes = names.clone();
        match (fix_scope, concerned.first()?.all(*key) > *value) {
            (FixScope::All, _) => scopes = vec![ALL],
            (FixScope::Both, true) => scopes.push(ALL),
            _ => {}
        }
        let fix = |scope| Fix { key: key.full_name(scope), value: (*value).into(), target: None };
        let fix = scopes.into_iter().map(fix).collect();
        Some(Advice::new(self.severity, Problem::Discovery(self.problem), &names, fix))
    }
}
