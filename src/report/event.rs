//! An event as a paragraph.

use std::io::{self, Write};

use super::Page;
use crate::model::{Event, Evidence, Severity, WordedSign, spoken};
use crate::util::text;

/// The weightiest come first, and the rest add little.
const MOST_SIGNS: usize = 3;

/// `spoofing 192.0.2.1`
pub fn title(event: &Event) -> String {
    match (event.ip, event.mac) {
        (Some(ip), _) => format!("{} {ip}", event.kind),
        (None, Some(mac)) => format!("{} {mac}", event.kind),
        (None, None) => event.kind.to_string(),
    }
}

/// `2026-03-01 09:00:00 CET on eth0, 16 times in 30 s`
pub fn circumstances(event: &Event) -> String {
    let mut words = event.time.time.local().to_string();
    words.extend(event.segment.as_ref().map(|segment| format!(" on {segment}")));
    words.extend(event.port.label().map(|port| format!(", port {port}")));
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
    evidence
        .frame
        .map_or_else(|| evidence.time.time.local().to_string(), |number| format!("frame {number}"))
}

/// `both answer the same request: frames 12 to 40`
pub fn sign(sign: &WordedSign) -> String {
    match sign.frames[..] {
        [] => sign.text.clone(),
        [only] => format!("{}: frame {only}", sign.text),
        [first, .., last] => format!("{}: frames {first} to {last}", sign.text),
    }
}

/// Writes the event with at most `most_evidence` of its frames, and its advice if asked.
/// `rest` says what else belongs to its incident.
pub fn write(
    page: &mut Page<impl Write>,
    event: &Event,
    most_evidence: usize,
    with_advice: bool,
    rest: Option<String>,
) -> io::Result<()> {
    let severity =
        page.palette.by_severity(event.severity, event.severity.to_string().to_uppercase());
    page.paragraph(2, &format!("{severity} {}", title(event)))?;
    page.paragraph(4, &circumstances(event))?;
    page.paragraph(4, &event.message)?;
    if event.victims.len() > 1 {
        page.hanging(4, "Aimed at: ", &text::list(&event.victims))?;
    }
    rest.iter().try_for_each(|rest| page.hanging(4, "Also: ", rest))?;
    // Below a warning, the message says it all.
    let signs = event.signs.iter().filter(|_| event.severity >= Severity::Warning);
    for (place, each) in signs.take(most_evidence.max(MOST_SIGNS)).enumerate() {
        page.hanging(4, if place == 0 { "Signs: - " } else { "       - " }, &each.text)?;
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
