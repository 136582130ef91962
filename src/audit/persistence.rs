//! The running values that the next boot will not bring back.
//!
//! Many programs set an interface's sysctls when they create it, so such a value is reported only
//! if a file sets another, or if the host needs it: in the model, losing it brings a fault back.

use std::collections::{BTreeMap, BTreeSet};

use strum::VariantArray;

use super::topology::attachments;
use super::{Advice, AtBoot, Fix, Problem, faults, wiring};
use crate::model::Severity;
use crate::model::host::Snapshot;
use crate::model::host::sysctl::{ALL, BootValues, DEFAULT, Key, PerInterface};

pub fn advise(host: &Snapshot, boot: &BootValues) -> Vec<Advice> {
    let needed = needed(host, boot);
    let mut scopes: BTreeMap<(Key, i32, AtBoot, bool), Vec<&str>> = BTreeMap::new();
    // Forwarding is switched at run time by every container engine and VPN.
    let keys = || Key::VARIANTS.iter().copied().filter(|key| *key != Key::Forwarding);
    for (scope, key) in host.sysctls.scopes().flat_map(|scope| keys().map(move |key| (scope, key)))
    {
        let is_lost = |running: &i32| *running != after_boot(boot, scope, key);
        let Some(running) = host.sysctls.get(scope, key).filter(is_lost) else { continue };
        let is_needed = needed.contains(&(scope, key));
        let at_boot = match boot.get(&(scope.to_owned(), key)) {
            Some(line) => AtBoot::Changed(line.clone()),
            None if is_needed || (scope == ALL && Key::MAIN.contains(&key)) => AtBoot::Lost,
            None => continue,
        };
        scopes.entry((key, running, at_boot, is_needed)).or_default().push(scope);
    }
    let advisory = |((key, running, at_boot, is_needed), scopes): (_, Vec<&str>)| {
        let fix = scopes.iter().map(|scope| Fix::new(scope, key, running)).collect();
        let problem = Problem::NotPersistent { key, running, at_boot, is_needed };
        Advice::new(Severity::Notice, problem, &scopes, fix)
    };
    scopes.into_iter().map(advisory).collect()
}

/// An interface that no file names inherits from `default`.
fn after_boot(boot: &BootValues, scope: &str, key: Key) -> i32 {
    let line = |scope: &str| boot.get(&(scope.to_owned(), key));
    let inherited = || line(DEFAULT).filter(|_| scope != ALL);
    line(scope).or_else(inherited).map_or(key.kernel_default(), |line| line.value)
}

/// The keys are let go one after another, so that of two that mend the same fault one is kept.
fn needed<'a>(host: &'a Snapshot, boot: &BootValues) -> BTreeSet<(&'a str, Key)> {
    let (mut kept, mut needed) = (host.clone(), BTreeSet::new());
    let (known, attachments) = (faults::find(host), attachments(host));
    for key in [Key::RpFilter, Key::ArpFilter, Key::ArpIgnore, Key::ArpAnnounce] {
        let running = kept.sysctls.clone();
        for scope in host.sysctls.scopes() {
            kept.sysctls.set(scope, key, after_boot(boot, scope, key));
        }
        if kept.sysctls == running {
            continue;
        }
        let found = faults::find(&kept);
        let links = found.difference(&known).flat_map(|fault| wiring::wire(&attachments, fault));
        let scopes = BTreeSet::from_iter(links.map(|link| host.link_name(link)));
        if scopes.is_empty() {
            continue;
        }
        kept.sysctls = running;
        for scope in scopes.into_iter().chain([ALL]) {
            needed.insert((scope, key));
            // The audit's fixes set these two together.
            needed.extend((key == Key::ArpIgnore).then_some((scope, Key::ArpAnnounce)));
        }
    }
    needed
}
