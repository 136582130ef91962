//! One cause is one incident. The table of kinds says what the events of one cause have in common.

use std::sync::Arc;
use std::time::Duration;

use crate::detect::{Common, Finding};
use crate::model::{Segment, Time};
use crate::util::Recent;

const CAPACITY: usize = 16_384;

type Key = (Option<Arc<Segment>>, Common);

/// The latest events that had something in common.
#[derive(Clone, Copy)]
struct Latest {
    incident: u64,
    time: Time,
    /// The longest pause that one of them allows. So the moves between two rivals join their
    /// conflict for as long as another conflict would.
    within: Duration,
}

pub struct Incidents(Recent<Key, Latest>);

impl Default for Incidents {
    fn default() -> Self {
        Self(Recent::new(CAPACITY))
    }
}

impl Incidents {
    /// The id of the first event with the same cause, which may be its own.
    pub fn incident_of(&mut self, finding: &Finding) -> u64 {
        let groups = (finding.kind.policy().groups_by)(finding);
        let key = |common| {
            let is_a_machine = matches!(common, Common::Mac(..) | Common::Rivals(..));
            ((!is_a_machine).then(|| finding.segment.clone()), common)
        };
        let current = groups.iter().filter_map(|group| {
            let latest = self.0.get(&key(group.by))?;
            let within = latest.within.max(group.within);
            (finding.time <= latest.time || latest.time.within(within, finding.time))
                .then_some(latest.incident)
        });
        let incident = current.min().unwrap_or(finding.id);
        for group in groups {
            let new = Latest { incident, time: finding.last_time, within: group.within };
            let latest = self.0.entry_or(key(group.by), || new);
            let within = if latest.incident == incident { latest.within } else { Duration::ZERO };
            *latest = Latest {
                incident,
                time: latest.time.max(new.time),
                within: within.max(new.within),
            };
        }
        incident
    }
}
