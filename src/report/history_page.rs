//! A period of the history, as a page.

use std::io::{self, Write};
use std::path::Path;

use super::html::ReportPage;
use super::incident;
use crate::model::{BindingRow, Event, Severity, Time};
use crate::pipeline::Histogram;
use crate::util::text;

/// What was asked for.
pub struct HistoryPage<'a> {
    pub history: &'a Path,
    pub since: Option<Time>,
    pub until: Option<Time>,
    pub least: Severity,
    pub has_query: bool,
}

impl HistoryPage<'_> {
    pub fn write_html(
        &self,
        out: &mut impl Write,
        events: &[Event],
        spans: &[BindingRow],
    ) -> io::Result<()> {
        let (incidents, mut rate) = (incident::group(events), Histogram::default());
        events.iter().for_each(|event| rate.count(event.time.time));
        let is_partial = self.has_query || self.least > Severity::Warning;
        let calm = || {
            match is_partial {
            true => "The selected events show no attack or fault. Other events may: ask again without the query or --min-severity.".into(),
            false => {
                incident::all_clear(&incidents, "No sign of an attack or a fault was recorded.")
            }
        }
        };
        ReportPage {
            finding: incident::alarm(&incidents).unwrap_or_else(calm),
            scope: self.scope(events.len()),
            events,
            bindings: spans,
            providers: &Default::default(),
            rate: &rate,
            counted: "event",
            full_form: "--format json, for `events` and `hosts`,",
        }
        .write(out)
    }

    fn scope(&self, events: usize) -> String {
        let (history, events) = (text::path(self.history), text::count(events, "event"));
        let mut words = format!("{history}: {events} of severity {} or above", self.least);
        words.extend(self.has_query.then_some(" for the query"));
        words.extend(self.since.map(|since| format!(", from {}", since.local())));
        words.extend(self.until.map(|until| format!(", until {}", until.local())));
        words.push('.');
        words
    }
}
