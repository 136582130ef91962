//! The made-up event of `--test-alert`.

use std::sync::Arc;

use crate::model::{Entry, Event, Kind, Segment, Severity, Stamp, Status};

/// It has a real kind, for receivers that choose by it, and an id that no real event has.
pub fn entry(now: Stamp) -> Entry {
    let event = Event {
        id: 0,
        kind: Kind::IpConflict,
        severity: Severity::Warning,
        time: now,
        last_time: now,
        count: 1,
        segment: Some(Arc::new(Segment::named("test"))),
        ip: None,
        mac: None,
        other_mac: None,
        cause: None,
        ips: Vec::new(),
        victims: Vec::new(),
        kernel_poisoned: None,
        message: "TEST: this alert was sent by arpscope monitor --test-alert. Nothing is wrong."
            .into(),
        advice: None,
        evidence: Vec::new(),
        incident: 0,
        signs: Vec::new(),
    };
    Entry { status: Status::Instant, event, replaces: Vec::new() }
}
