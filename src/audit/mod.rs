//! What the kernel will do with ARP, as functions of a snapshot, and the advice that follows.

pub mod answer;
mod discovery;
mod faults;
pub mod neighbors;
mod peers;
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

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Advice {
    pub problem: Problem,
    pub severity: Severity,
    /// The interfaces that have the problem, or `all` and `default`.
    pub scopes: Vec<String>,
    pub fix: Vec<Fix>,
    /// There is a usual fix, but in the model it breaks something else.
    pub is_fix_withheld: bool,
}

impl Advice {
    fn new(severity: Severity, problem: Problem, scopes: &[&str], fix: Vec<Fix>) -> Self {
        let scopes = scopes.iter().map(|scope| (*scope).into()).collect();
        Self { problem, severity, scopes, fix, is_fix_withheld: false }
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
    advisories
}

/// The warnings' fixes as one consistent plan: each is worked out on the host as the earlier ones
/// leave it, and a key that is set twice keeps only its last value.
pub fn plan(host: &Snapshot, interfaces: &[String]) -> Vec<Advice> {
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
    steps
}

#[cfg(test)]
pub mod tests;
