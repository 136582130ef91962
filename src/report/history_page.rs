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
    pub ipv6_left_out: usize,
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
        let is_partial = self.has_query || self.least > Severity::Warning || self.ipv6_left_out > 0;
        let calm = || match is_partial {
            true => "Nothing wrong in what was selected.".into(),
            false => {
                incident::all_clear(&incidents, "No sign of an attack or a fault was recorded.")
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
        if self.ipv6_left_out > 0 {
            words += &format!(
                " Add --ipv6 to include {} of IPv6.",
                text::count(self.ipv6_left_out, "event")
            );
        }
        words
    }
}
