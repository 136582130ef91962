//! The advisories that the sysctls give rise to by themselves.

use std::collections::BTreeMap;

use super::{Advisory, Fix, Id, faults, meaning, remedy};
use crate::model::Severity;
use crate::model::host::sysctl::{ALL, BootValues, Combination, DEFAULT, Key, PerInterface};
use crate::model::host::{Link, LinkKind, RouteKind, Snapshot};
use crate::util::{distinct, text};

pub fn advise(host: &Snapshot, boot: Option<&BootValues>) -> Vec<Advisory> {
    let mut advisories = invalid_values(host);
    advisories.extend(overridden(host));
    advisories.extend(set_on_loopback(host));
    advisories.extend(proxying(host));
    advisories.extend(accepting(host));
    advisories.extend(boot.into_iter().flat_map(|boot| not_persistent(host, boot)));

    let known = faults::find(host);
    for advisory in
        advisories.iter_mut().filter(|advisory| !remedy::is_sound(host, &advisory.fix, &known, &[]))
    {
        advisory.fix.clear();
        advisory.side_effects = remedy::side_effects(&[]);
    }
    advisories
}

/// A notice about `scopes`, of which `all` and `default` stand for the whole host.
fn notice(id: Id, scopes: &[&str], message: String, fix: Vec<Fix>, side_effects: &str) -> Advisory {
    let is_host_wide = scopes.iter().any(|scope| [ALL, DEFAULT].contains(scope));
    let interfaces = if is_host_wide {
        Vec::new()
    } else {
        scopes.iter().map(|scope| (*scope).into()).collect()
    };
    Advisory {
        id,
        severity: Severity::Notice,
        interfaces,
        message,
        fix,
        side_effects: side_effects.into(),
    }
}

fn interfaces_where(host: &Snapshot, test: impl Fn(&str) -> bool) -> Vec<&str> {
    host.links
        .iter()
        .filter(|link| link.uses_arp() && test(&link.name))
        .map(|link| link.name.as_str())
        .collect()
}

fn keys_with_modes() -> impl Iterator<Item = Key> {
    Key::EVERY.into_iter().filter(|key| key.combination() == Combination::Max)
}

fn invalid_values(host: &Snapshot) -> Vec<Advisory> {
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
        let acts_as = key.acts_as(value);
        let message = format!(
            "{key}={value} on {} is reserved or out of range. The kernel takes it without complaint and treats it as {acts_as}: {}.",
            text::list(&scopes),
            meaning(key, value),
        );
        let fix = scopes.iter().map(|scope| Fix::new(scope, key, acts_as)).collect();
        let effects = "A valid value that this one was overriding takes effect. If another value was meant, set that instead.";
        Advisory {
            severity: Severity::Warning,
            ..notice(Id::InvalidValue, &scopes, message, fix, effects)
        }
    };
    scopes.into_iter().map(advisory).collect()
}

fn overridden(host: &Snapshot) -> impl Iterator<Item = Advisory> {
    keys_with_modes().filter_map(|key| {
        let shared = host.sysctls.get(ALL, key)?;
        let own = |name: &str| host.sysctls.get(name, key).filter(|own| (1..shared).contains(own));
        let interfaces = interfaces_where(host, |name| own(name).is_some());
        let value = own(interfaces.first()?)?;
        let message = format!(
            "{key}={value} on {} does nothing: the kernel takes the larger of it and all.{key}={shared}, which means: {}.",
            text::list(&interfaces),
            meaning(key, shared),
        );
        let effects = format!("Interfaces that rely on all.{key}={shared} then need that value of their own.");
        Some(notice(Id::Ineffective, &interfaces, message, vec![Fix::new(ALL, key, value)], &effects))
    })
}

fn set_on_loopback(host: &Snapshot) -> Option<Advisory> {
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
    let message = format!(
        "Setting {} on {name} does nothing, even for an address on {name}: what counts is the interface that a request arrives on, and `all`.",
        text::list(&keys)
    );
    let fix = keys.iter().map(|key| Fix::new(name, *key, 0)).collect();
    (!keys.is_empty()).then(|| notice(Id::Ineffective, &[name], message, fix, "None."))
}

fn proxying(host: &Snapshot) -> Vec<Advisory> {
    let mut advisories = Vec::new();
    for key in [Key::ProxyArp, Key::ProxyArpPvlan] {
        let interfaces = interfaces_where(host, |name| host.sysctls.is_on(name, key));
        let Some(first) =
            host.links.iter().find(|link| Some(&link.name.as_str()) == interfaces.first())
        else {
            continue;
        };
        let mut message = format!("{key} is on for {}", text::list(&interfaces));
        message += &if interfaces.iter().any(|name| host.sysctls.is_on(name, Key::Forwarding)) {
            format!(": this host answers there for {}.", proxied(host, first, key))
        } else {
            ", but does nothing while forwarding is off there.".into()
        };
        let is_calico = interfaces.iter().all(|name| name.starts_with("cali"));
        let (fix, effects) = if is_calico {
            (
                Vec::new(),
                "Calico sets this on purpose, so that pods find their gateway; leave it on.",
            )
        } else {
            (
                remedy::assignments(host, &interfaces, &[(key, 0)]),
                "Hosts that reach others only through these answers lose them.",
            )
        };
        advisories.push(notice(Id::ProxyArp, &interfaces, message, fix, effects));
    }
    if !host.proxies.is_empty() {
        let place = |link: Option<u32>| link.map_or(ALL, |link| host.link_name(link));
        let entries =
            host.proxies.iter().map(|proxy| format!("{} on {}", proxy.ip, place(proxy.link)));
        let message = format!(
            "Proxy entries make this host answer for {}, where it routes them by another interface.",
            text::list(entries)
        );
        let scopes = distinct(host.proxies.iter().map(|proxy| place(proxy.link)));
        let effects = "`ip neigh del proxy ADDRESS dev INTERFACE` removes one; the address is then unreachable from that wire.";
        advisories.push(notice(Id::ProxyArp, &scopes, message, Vec::new(), effects));
    }
    advisories
}

fn proxied(host: &Snapshot, link: &Link, key: Key) -> String {
    let leaves_here = key == Key::ProxyArpPvlan;
    let routes = host.routes.iter().filter(|route| {
        route.kind == RouteKind::Unicast
            && route.hops.iter().any(|hop| (hop.link == link.index) == leaves_here)
    });
    let ranges = distinct(routes.map(|route| route.destination));
    let by = if leaves_here { "the same interface" } else { "another interface" };
    if ranges.is_empty() {
        format!("whatever it routes by {by}")
    } else {
        format!("what it routes by {by}, such as {}", text::list(ranges))
    }
}

fn accepting(host: &Snapshot) -> Option<Advisory> {
    let interfaces = interfaces_where(host, |name| host.sysctls.is_on(name, Key::ArpAccept));
    let message = format!(
        "arp_accept is on for {}: anyone on the wire can create entries in the ARP table, not only change them, and so fill it.",
        text::list(&interfaces)
    );
    let fix = remedy::assignments(host, &interfaces, &[(Key::ArpAccept, 0)]);
    let effects = "The first packet to a new neighbour waits for a request. EVPN gateways and some clusters rely on arp_accept.";
    (!interfaces.is_empty())
        .then(|| notice(Id::AcceptsUnsolicited, &interfaces, message, fix, effects))
}

fn not_persistent(host: &Snapshot, boot: &BootValues) -> Vec<Advisory> {
    let mut scopes: BTreeMap<(Key, i32, String), Vec<&str>> = BTreeMap::new();
    // Forwarding is switched at run time by every container engine and VPN.
    let keys = || Key::EVERY.into_iter().filter(|key| *key != Key::Forwarding);
    for (scope, key) in host.sysctls.scopes().flat_map(|scope| keys().map(move |key| (scope, key)))
    {
        let Some(running) = host.sysctls.get(scope, key) else { continue };
        let at_boot = match boot.get(&(scope.to_owned(), key)) {
            Some(line) if line.value != running => {
                format!("{} line {} will set it to {} at boot", line.file, line.line, line.value)
            }
            None if scope == ALL && running != key.kernel_default() && Key::MAIN.contains(&key) => {
                "no file in sysctl.d sets it, so it is lost at boot unless a service sets it again"
                    .into()
            }
            _ => continue,
        };
        scopes.entry((key, running, at_boot)).or_default().push(scope);
    }
    let advisory = |((key, running, at_boot), scopes): ((Key, i32, String), Vec<&str>)| {
        let message = format!("{key} is {running} on {}, but {at_boot}.", text::list(&scopes));
        let fix = scopes.iter().map(|scope| Fix::new(scope, key, running)).collect();
        notice(
            Id::NotPersistent,
            &scopes,
            message,
            fix,
            "None, if the running value is the one that you want. Put it in a file in /etc/sysctl.d that sorts last.",
        )
    };
    scopes.into_iter().map(advisory).collect()
}
