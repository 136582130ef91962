//! What a running monitor says of itself.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::stream::Totals;
use super::{Page, event, incident};
use crate::model::{Event, Severity, Stamp, Time, spoken};
use crate::os::health::FailingOutput;
use crate::util::text;

const MOST_INCIDENTS: usize = 20;

#[derive(Debug, Serialize, Deserialize)]
pub struct Status {
    /// `None` for a monitor that reads a capture.
    pub sensor: Option<String>,
    pub started: Stamp,
    pub interfaces: Vec<String>,
    pub summary: Totals,
    /// Those that are open.
    pub events: Vec<Event>,
    pub failing: Vec<FailingOutput>,
}

impl Status {
    pub fn write_text(
        &self,
        mut page: Page<impl Write>,
        least: Severity,
        now: Time,
    ) -> io::Result<()> {
        let watched = match &self.interfaces[..] {
            [] => "no interface".into(),
            names => text::list(names),
        };
        let headline = format!(
            "{} watches {watched}. It started {} ago, at {}.",
            self.sensor.as_deref().unwrap_or("The monitor"),
            spoken(now.apart(self.started.time)),
            self.started.time.local()
        );
        page.paragraph(0, &headline)?;
        page.paragraph(0, &self.summary.sentence())?;
        for FailingOutput { output, since, cause } in &self.failing {
            let label = page.palette.by_severity(Severity::Warning, "FAILING");
            page.paragraph(0, &format!("{label} since {}: {output}: {cause}", since.time.local()))?;
        }
        let incidents = incident::group(self.events.iter().filter(|event| event.severity >= least));
        if incidents.is_empty() {
            page.paragraph(0, "No incident is open.")?;
        } else {
            page.heading(&format!("{} open", text::count(incidents.len(), "incident")))?;
        }
        for incident in incidents.iter().take(MOST_INCIDENTS) {
            page.blank()?;
            event::write(&mut page, incident.lead, 0, true, incident.rest())?;
        }
        page.more(incidents.len(), MOST_INCIDENTS, "--format json")?;
        page.finish()
    }
}
