//! An event as a paragraph.

use std::io::{self, Write};

use super::Page;
use crate::model::{Event, Evidence, spoken, text};

/// `spoofing 192.0.2.1`
pub fn title(event: &Event) -> String {
    match (event.ip, event.mac) {
        (Some(ip), _) => format!("{} {ip}", event.kind),
        (None, Some(mac)) => format!("{} {mac}", event.kind),
        (None, None) => event.kind.to_string(),
    }
}

/// `2026-03-01 08:00:00 UTC on eth0, 16 times in 30 s`
pub fn circumstances(event: &Event) -> String {
    let mut words = format!("{} UTC", event.time.time.date_and_clock());
    words.extend(event.segment.as_ref().map(|segment| format!(" on {segment}")));
    if event.count > 1 {
        words += &format!(", {}", extent(event));
    }
    words
}

pub fn extent(event: &Event) -> String {
    format!(
        "{} in {}",
        text::count(event.count, "time"),
        spoken(event.time.time.apart(event.last_time.time))
    )
}

/// `frame 54`
pub fn source(evidence: &Evidence) -> String {
    evidence.frame.map_or_else(|| evidence.time.time.clock(), |number| format!("frame {number}"))
}

/// Writes the event with at most `most_evidence` of its frames, and its advice if asked.
pub fn write(
    page: &mut Page<impl Write>,
    event: &Event,
    most_evidence: usize,
    with_advice: bool,
) -> io::Result<()> {
    let severity =
        page.palette.by_severity(event.severity, event.severity.to_string().to_uppercase());
    page.paragraph(2, &format!("{severity} {}", title(event)))?;
    page.paragraph(4, &circumstances(event))?;
    page.paragraph(4, &event.message)?;
    if event.victims.len() > 1 {
        page.hanging(4, "Aimed at: ", &text::list(&event.victims))?;
    }
    let width = event.evidence.iter().map(|evidence| source(evidence).len()).max().unwrap_or(0);
    for evidence in event.evidence.iter().take(most_evidence) {
        page.hanging(6, &format!("{:width$}  ", source(evidence)), &evidence.note)?;
    }
    match &event.advice {
        Some(advice) if with_advice => page.hanging(4, "Next: ", advice),
        _ => Ok(()),
    }
}
