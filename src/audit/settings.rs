//! The advisories that the sysctls give rise to by themselves.

use std::collections::BTreeMap;

use ipnet::Ipv4Net;
use strum::VariantArray;

use super::{Advice, Fix, Problem, Withheld, faults, persistence, remedy};
use crate::model::Severity;
use crate::model::host::sysctl::{ALL, BootValues, Combination, DEFAULT, Key, PerInterface};
use crate::model::host::{Link, LinkKind, RouteKind, Snapshot};
use crate::util::distinct;

pub fn advise(host: &Snapshot, boot: Option<&BootValues>) -> Vec<Advice> {
    let mut advisories = invalid_values(host);
    advisories.extend(overridden(host));
    advisories.extend(set_on_loopback(host));
    advisories.extend(proxying(host));
    advisories.extend(accepting(host));
    advisories.extend(boot.into_iter().flat_map(|boot| persistence::advise(host, boot)));

    let known = faults::find(host);
    for advisory in
        advisories.iter_mut().filter(|advisory| !remedy::is_sound(host, &advisory.fix, &known, &[]))
    {
        advisory.withhold(Withheld::BreaksSomething);
    }
    advisories
}

fn notice(problem: Problem, scopes: &[&str], fix: Vec<Fix>) -> Advice {
    Advice::new(Severity::Notice, problem, scopes, fix)
}

fn interfaces_where(host: &Snapshot, test: impl Fn(&str) -> bool) -> Vec<&str> {
    host.links
        .iter()
        .filter(|link| link.uses_arp() && test(&link.name))
        .map(|link| link.name.as_str())
        .collect()
}

fn keys_with_modes() -> impl Iterator<Item = Key> {
    Key::VARIANTS.iter().copied().filter(|key| key.combination() == Combination::Max)
}

fn invalid_values(host: &Snapshot) -> Vec<Advice> {
    let mut scopes: BTreeMap<(Key, i32), Vec<&str>> = BTreeMap::new();
    for (scope, key) in
        host.sysctls.scopes().flat_map(|scope| keys_with_modes().map(move |key| (scope, key)))
    {
        if let Some(value) =
            host.sysctls.get(scope, key).filter(|value| key.acts_as(*value) != *value)
        {
            scopes.entry((key, value)).or_default().push(scope);
        }
    }
    let advisory = |((key, value), scopes): ((Key, i32), Vec<&str>)| {
        let fix = scopes.iter().map(|scope| Fix::new(scope, key, key.acts_as(value))).collect();
        Advice::new(Severity::Warning, Problem::InvalidValue { key, value }, &scopes, fix)
    };
    scopes.into_iter().map(advisory).collect()
}

fn overridden(host: &Snapshot) -> impl Iterator<Item = Advice> {
    keys_with_modes().filter_map(|key| {
        let shared = host.sysctls.get(ALL, key)?;
        let own = |name: &str| host.sysctls.get(name, key).filter(|own| (1..shared).contains(own));
        let interfaces = interfaces_where(host, |name| own(name).is_some());
        let value = own(interfaces.first()?)?;
        let problem = Problem::Overridden { key, own: value, all: shared };
        Some(notice(problem, &interfaces, vec![Fix::new(ALL, key, value)]))
    })
}

fn set_on_loopback(host: &Snapshot) -> Option<Advice> {
    let name = &host.links.iter().find(|link| link.kind == LinkKind::Loopback)?.name;
    // What lo merely inherited from `default` was not put there on purpose.
    let is_deliberate = |key: &Key| {
        host.sysctls
            .get(name, *key)
            .is_some_and(|own| own != 0 && Some(own) != host.sysctls.get(DEFAULT, *key))
    };
    let keys: Vec<Key> = [Key::ArpIgnore, Key::ArpAnnounce, Key::ArpFilter]
        .into_iter()
        .filter(is_deliberate)
        .collect();
    let fix = keys.iter().map(|key| Fix::new(name, *key, 0)).collect();
    (!keys.is_empty()).then(|| notice(Problem::SetOnLoopback(keys), &[name], fix))
}

fn proxying(host: &Snapshot) -> Vec<Advice> {
    let mut advisories = Vec::new();
    for key in [Key::ProxyArp, Key::ProxyArpPvlan] {
        let interfaces = interfaces_where(host, |name| host.sysctls.is_on(name, key));
        let Some(first) =
            host.links.iter().find(|link| Some(&link.name.as_str()) == interfaces.first())
        else {
            continue;
        };
        let forwards = interfaces.iter().any(|name| host.sysctls.is_on(name, Key::Forwarding));
        let routed = forwards.then(|| proxied_ranges(host, first, key));
        // Calico sets it on purpose, so that pods find their gateway.
        let is_calico = interfaces.iter().all(|name| name.starts_with("cali"));
        let fix = if is_calico {
            Vec::new()
        } else {
            remedy::assignments(host, &interfaces, &[(key, 0)])
        };
        advisories.push(notice(Problem::Proxying { key, routed, is_calico }, &interfaces, fix));
    }
    if !host.proxies.is_empty() {
        let place = |link: Option<u32>| link.map_or(ALL, |link| host.link_name(link));
        let entries = host.proxies.iter().map(|proxy| (proxy.ip, place(proxy.link).into()));
        let scopes = distinct(host.proxies.iter().map(|proxy| place(proxy.link)));
        advisories.push(notice(Problem::ProxyEntries(entries.collect()), &scopes, Vec::new()));
    }
    advisories
}

fn proxied_ranges(host: &Snapshot, link: &Link, key: Key) -> Vec<Ipv4Net> {
    let leaves_here = key == Key::ProxyArpPvlan;
    let routes = host.routes.iter().filter(|route| {
        route.kind == RouteKind::Unicast
            && route.hops.iter().any(|hop| (hop.link == link.index) == leaves_here)
    });
    distinct(routes.map(|route| route.destination))
}

fn accepting(host: &Snapshot) -> Option<Advice> {
    let interfaces = interfaces_where(host, |name| host.sysctls.is_on(name, Key::ArpAccept));
    let fix = remedy::assignments(host, &interfaces, &[(Key::ArpAccept, 0)]);
    (!interfaces.is_empty()).then(|| notice(Problem::AcceptsUnsolicited, &interfaces, fix))
}
