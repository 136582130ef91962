//! Which events are alerts.

use crate::model::{Event, Kind, Severity};

pub struct Filter {
    least: Severity,
    /// Empty for every kind.
    kinds: Vec<Kind>,
}

impl Filter {
    /// Whoever names kinds wants them at any level, unless a level is named too.
    pub fn new(least: Option<Severity>, kinds: &[Kind]) -> Self {
        let usual = if kinds.is_empty() { Severity::Warning } else { Severity::Info };
        Self { least: least.unwrap_or(usual), kinds: kinds.into() }
    }

    pub(super) fn passes(&self, event: &Event) -> bool {
        !event.allowed
            && event.severity >= self.least
            && (self.kinds.is_empty() || self.kinds.contains(&event.kind))
    }
}

/// Reads a kind by the name that it has in JSON.
pub fn parse_kind(input: &str) -> Result<Kind, String> {
    let name = input.trim().to_lowercase().replace('-', "_");
    Kind::ALL.into_iter().find(|kind| kind.to_string() == name).ok_or_else(|| {
        format!("the kinds are {}", Kind::ALL.map(|kind| kind.to_string()).join(", "))
    })
}
