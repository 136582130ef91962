//! What the kernel will do with ARP, as functions of a snapshot, and the advice that follows.

pub mod answer;
mod discovery;
mod faults;
pub mod neighbors;
mod peers;
mod persistence;
mod pressure;
mod problem;
pub mod reason;
mod remedy;
mod routing;
mod settings;
pub mod topology;
mod wiring;

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::model::Severity;
use crate::model::host::Snapshot;
use crate::model::host::sysctl::{ALL, BootValues, DEFAULT, Key, PerInterface};
use crate::util::HashMap;
pub use problem::{AtBoot, NdProblem, Problem, Shortage};
pub use routing::Caveat;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Id {
    InvalidValue,
    UnansweredAddress,
    ArpFlux,
    ExposedVip,
    AnnounceLeak,
    TablePressure,
    CrossInterface,
    Ineffective,
    ProxyArp,
    AcceptsUnsolicited,
    NotPersistent,
    DadOff,
    AcceptsFragments,
    HalfProxied,
    DadDisablesIpv6,
    RaIgnored,
    AcceptsRedirects,
    DropsUnsolicitedNa,
}

impl Id {
    /// The checks that cannot be made from sysctls alone.
    pub const NEED_A_HOST: [Self; 7] = [
        Self::ArpFlux,
        Self::UnansweredAddress,
        Self::ExposedVip,
        Self::AnnounceLeak,
        Self::CrossInterface,
        Self::TablePressure,
        Self::NotPersistent,
    ];
}

crate::model::display_as_json_name!(Id);

#[derive(Clone, Debug, PartialEq)]
pub struct Advice {
    pub problem: Problem,
    pub severity: Severity,
    /// The interfaces that have the problem, or `all` and `default`.
    pub scopes: Vec<String>,
    pub fix: Vec<Fix>,
    pub withheld: Option<Withheld>,
}

/// Why the usual fix is not offered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Withheld {
    BreaksSomething,
    /// A graver advisory gives one of its keys another value.
    Contradicted,
}

impl Advice {
    fn new(severity: Severity, problem: Problem, scopes: &[&str], fix: Vec<Fix>) -> Self {
        let scopes = scopes.iter().map(|scope| (*scope).into()).collect();
        Self { problem, severity, scopes, fix, withheld: None }
    }

    fn withhold(&mut self, why: Withheld) {
        (self.fix, self.withheld) = (Vec::new(), Some(why));
    }

    /// Empty where it concerns the whole host.
    pub fn interfaces(&self) -> &[String] {
        let is_host_wide = self.scopes.iter().any(|scope| scope == ALL || scope == DEFAULT);
        if is_host_wide { &[] } else { &self.scopes }
    }

    pub fn concerns(&self, interfaces: &[String]) -> bool {
        interfaces.is_empty()
            || self.interfaces().is_empty()
            || self.interfaces().iter().any(|name| interfaces.contains(name))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fix {
    pub key: String,
    pub value: i64,
    /// The scope and key, for trying the fix in the model.
    #[serde(skip)]
    pub target: Option<(String, Key)>,
}

impl Fix {
    fn new(scope: &str, key: Key, value: i32) -> Self {
        Self { key: key.full_name(scope), value: value.into(), target: Some((scope.into(), key)) }
    }
}

impl fmt::Display for Fix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.key, self.value)
    }
}

/// Every advisory for a host, the most severe first. `boot` is what its files will set.
pub fn advise(host: &Snapshot, boot: Option<&BootValues>) -> Vec<Advice> {
    let mut advisories = settings::advise(host, boot);
    advisories.extend(wiring::advise(host));
    advisories.extend(discovery::advise(host));
    advisories
        .sort_by_key(|advisory| (std::cmp::Reverse(advisory.severity), advisory.problem.id()));
    reconcile(&mut advisories);
    advisories
}

/// Leaves one value for each key, which is that of the first advisory to name it. A value that is to
/// be changed need not be made to last.
fn reconcile(advisories: &mut Vec<Advice>) {
    let mut wanted = HashMap::<String, i64>::default();
    advisories.retain_mut(|advisory| {
        let agrees = |fix: &Fix| wanted.get(&fix.key).is_none_or(|value| *value == fix.value);
        if !advisory.fix.iter().all(agrees) {
            if advisory.problem.id() != Id::NotPersistent {
                advisory.withhold(Withheld::Contradicted);
                return true;
            }
            advisory.fix.retain(agrees);
            advisory.scopes =
                advisory.fix.iter().filter_map(|fix| Some(fix.target.clone()?.0)).collect();
        }
        wanted.extend(advisory.fix.iter().map(|fix| (fix.key.clone(), fix.value)));
        !advisory.scopes.is_empty() || advisory.problem.id() != Id::NotPersistent
    });
}

/// The warnings' fixes as one consistent plan: each is worked out on the host as the earlier ones
/// leave it, and a key that is set twice keeps only its last value. Last come the fixes that are
/// in force already, but will not survive a boot.
pub fn plan(host: &Snapshot, boot: Option<&BootValues>, interfaces: &[String]) -> Vec<Advice> {
    const MOST_STEPS: usize = 256;
    let (mut host, mut steps) = (host.clone(), Vec::<Advice>::new());
    while steps.len() < MOST_STEPS {
        let is_next = |advisory: &Advice| {
            advisory.severity >= Severity::Warning
                && advisory.concerns(interfaces)
                && steps.iter().all(|step| {
                    (&step.problem, &step.scopes) != (&advisory.problem, &advisory.scopes)
                })
        };
        let Some(next) = advise(&host, None).into_iter().find(is_next) else { break };
        remedy::apply(&mut host, &next.fix);
        for step in &mut steps {
            step.fix.retain(|earlier| next.fix.iter().all(|later| later.key != earlier.key));
        }
        steps.push(next);
    }
    for mut lapsing in boot.into_iter().flat_map(|boot| persistence::advise(&host, boot)) {
        let planned = || steps.iter().flat_map(|step| &step.fix);
        lapsing.fix.retain(|fix| planned().all(|other| other.key != fix.key));
        if lapsing.problem.is_lapsing_fix()
            && lapsing.concerns(interfaces)
            && !lapsing.fix.is_empty()
        {
            steps.push(lapsing);
        }
    }
    steps
}

#[cfg(test)]
pub mod tests;
