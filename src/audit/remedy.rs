//! Finding a fix, and proving it in the model before it is offered.
//!
//! A short list of recipes is tried on a copy of the host, the mildest first. The first one that
//! removes the faults in question and adds no other is the fix.

use std::collections::BTreeSet;

use super::Fix;
use super::faults::{self, Fault};
use crate::model::host::Snapshot;
use crate::model::host::sysctl::{ALL, Combination, Key, PerInterface};

/// Effective values to give to some interfaces.
pub type Recipe<'a> = &'a [(Key, i32)];

pub const OWN_ADDRESSES_ONLY: Recipe<'_> = &[(Key::ArpIgnore, 1), (Key::ArpAnnounce, 2)];

pub fn apply(host: &mut Snapshot, fixes: &[Fix]) {
    for fix in fixes {
        if let Some((scope, key)) = &fix.target {
            host.sysctls.set(scope, *key, fix.value as i32);
        }
    }
}

/// The assignments that give `interfaces` the recipe's values. `all` is lowered only where it
/// stands in the way.
pub fn assignments(host: &Snapshot, interfaces: &[&str], recipe: Recipe<'_>) -> Vec<Fix> {
    let mut fixes = Vec::new();
    for &(key, value) in recipe {
        let wrong: Vec<_> = interfaces
            .iter()
            .filter(|name| host.sysctls.setting(name, key).effective != value)
            .collect();
        let shared = host.sysctls.get(ALL, key).unwrap_or(0);
        let all_is_in_the_way = if key.combination() == Combination::Max {
            shared > value
        } else {
            shared != 0 && value == 0
        };
        if all_is_in_the_way && !wrong.is_empty() {
            fixes.push(Fix::new(ALL, key, value));
        }
        let differing = wrong
            .into_iter()
            .filter(|name| host.sysctls.setting(name, key).own.unwrap_or(0) != value);
        fixes.extend(differing.map(|name| Fix::new(name, key, value)));
    }
    fixes
}

/// Whether `fixes` end the `cured` faults and add none to those `known`.
pub fn is_sound(host: &Snapshot, fixes: &[Fix], known: &BTreeSet<Fault>, cured: &[Fault]) -> bool {
    // Such a filter could cut the host off by way of a rule that the model cannot follow.
    let sets_a_filter = |fix: &Fix| {
        matches!(&fix.target, Some((scope, key @ (Key::RpFilter | Key::ArpFilter)))
            if fix.value != 0 && host.sysctls.get(scope, *key).map(i64::from) != Some(fix.value))
    };
    if host.rules.iter().any(|rule| rule.has_unknown_selector) && fixes.iter().any(sets_a_filter) {
        return false;
    }
    let mut mended = host.clone();
    apply(&mut mended, fixes);
    let left = faults::find(&mended);
    left.is_subset(known) && cured.iter().all(|fault| !left.contains(fault))
}

/// The mildest sound fix for `cured`, or none.
pub fn search(
    host: &Snapshot,
    interfaces: &[&str],
    known: &BTreeSet<Fault>,
    cured: &[Fault],
) -> Vec<Fix> {
    let checks_subnets =
        interfaces.iter().all(|name| host.sysctls.behaviour(name, Key::ArpIgnore) == 2);
    let answering: [Recipe<'_>; 6] = [
        &[],
        &[(Key::ArpAnnounce, 2)],
        if checks_subnets { &[(Key::ArpIgnore, 1)] } else { &[] },
        &[(Key::ArpIgnore, 0)],
        OWN_ADDRESSES_ONLY,
        // This outranks a 1 or 2 on `all` that another interface needs.
        &[(Key::ArpIgnore, 3)],
    ];
    let filtering: [Recipe<'_>; 6] = [
        &[],
        &[(Key::ArpFilter, 0)],
        &[(Key::RpFilter, 2)],
        &[(Key::ArpFilter, 0), (Key::RpFilter, 2)],
        &[(Key::RpFilter, 0)],
        &[(Key::ArpFilter, 0), (Key::RpFilter, 0)],
    ];
    let recipes = filtering
        .iter()
        .flat_map(|filter| answering.iter().map(move |answer| [*answer, *filter].concat()));
    let mut candidates = recipes.map(|recipe| assignments(host, interfaces, &recipe));
    candidates
        .find(|fixes| !fixes.is_empty() && is_sound(host, fixes, known, cured))
        .unwrap_or_default()
}
