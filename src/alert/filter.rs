//! Which events are alerts.

use crate::model::{Event, Kind, Severity};

pub struct AlertFilter {
    least: Severity,
    /// Empty for every kind.
    kinds: Vec<Kind>,
}

impl AlertFilter {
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
