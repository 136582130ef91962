//! One cause is one incident. The table of kinds says what the events of one cause have in common.

use std::sync::Arc;

use crate::detect::{Common, Finding};
use crate::model::{Segment, Time};
use crate::util::Recent;

const CAPACITY: usize = 16_384;

type Key = (Option<Arc<Segment>>, Common);

/// The incident that each common thing belongs to, and when it was last seen.
pub struct Incidents(Recent<Key, (u64, Time)>);

impl Default for Incidents {
    fn default() -> Self {
        Self(Recent::new(CAPACITY))
    }
}

impl Incidents {
    /// The id of the first event with the same cause, which may be its own.
    pub fn incident_of(&mut self, finding: &Finding) -> u64 {
        let groups = (finding.kind.policy().groups_by)(finding).into_iter().flatten();
        let key = |common| {
            let is_a_machine = matches!(common, Common::Mac(..) | Common::Rivals(..));
            ((!is_a_machine).then(|| finding.segment.clone()), common)
        };
        let current = groups.clone().filter_map(|group| {
            let (incident, last) = self.0.get(&key(group.by))?;
            (finding.time <= *last || last.within(group.within, finding.time)).then_some(*incident)
        });
        let incident = current.min().unwrap_or(finding.id);
        for group in groups {
            let known = self.0.entry_or(key(group.by), || (incident, finding.last_time));
            *known = (incident, known.1.max(finding.last_time));
        }
        incident
    }
}
