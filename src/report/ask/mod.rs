//! The output of `scan`, `probe`, `pin` and `diagnose`.

pub mod diagnose;
pub mod free;
pub mod pin;
pub mod probe;
pub mod scan;

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use super::{Page, event, incident};
use crate::model::{Event, Mac};
use crate::probe::Range;
use crate::util::HashMap;

pub type Names = HashMap<Mac, Arc<str>>;

/// A run of addresses by its ends, because a prefix would read as a subnet.
fn span(Range { first, last }: Range) -> String {
    if first == last { first.to_string() } else { format!("{first}-{last}") }
}

/// To the microsecond.
fn milliseconds(span: Duration) -> f64 {
    span.as_micros() as f64 / 1000.0
}

fn round_trip_cell(milliseconds: Option<f64>) -> String {
    milliseconds.map(|time| format!("{time:.2} ms")).unwrap_or_default()
}

/// One paragraph for each cause. No frames are kept, so none are cited.
fn write_incidents(page: &mut Page<impl Write>, events: &[Event]) -> io::Result<()> {
    incident::group(events).iter().try_for_each(|incident| {
        page.blank().and_then(|()| event::write(page, incident.lead, 0, true, incident.rest()))
    })
}

/// CSV has room for one table only.
fn note_incidents(events: &[Event]) {
    for incident in incident::group(events) {
        crate::os::note(format!("{}: {}", incident.lead.severity, incident.headline()));
    }
}
