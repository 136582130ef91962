//! The incidents that the user has sent off the banner.

use super::board::Snapshot;
use crate::model::Severity;
use crate::report::incident::Incident;
use crate::util::HashMap;

/// Each with its severity and its latest event, as they were then.
#[derive(Default)]
pub struct Dismissed(HashMap<u64, (Severity, u64)>);

impl Dismissed {
    /// An incident comes back when it gets worse, or gains an event.
    pub fn remaining<'a>(&self, snapshot: &'a Snapshot) -> Vec<Incident<'a>> {
        let mut incidents = snapshot.incidents();
        incidents.retain(|incident| {
            let (severity, latest) = extent(incident);
            self.0
                .get(&incident.lead.incident)
                .is_none_or(|then| severity > then.0 || latest > then.1)
        });
        incidents
    }

    pub fn add_headline(&mut self, snapshot: &Snapshot) {
        self.0.retain(|_, (_, latest)| snapshot.events.get(latest).is_some());
        if let Some(incident) = snapshot.headline(&self.remaining(snapshot)) {
            self.0.insert(incident.lead.incident, extent(incident));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

fn extent(incident: &Incident<'_>) -> (Severity, u64) {
    let latest = incident.events.iter().map(|event| event.id).max();
    (incident.lead.severity, latest.unwrap_or_default())
}
