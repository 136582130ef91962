//! The made-up event of `--test-alert`.

use std::sync::Arc;

use crate::model::{Entry, Event, Kind, Segment, Severity, Stamp, Status};

/// Real events are numbered from 1.
const ID: u64 = 0;

pub fn is_trial(event: &Event) -> bool {
    event.id == ID
}

/// It has a real kind, for receivers that choose by it, and no address that a script might block.
pub fn entry(now: Stamp) -> Entry {
    let event = Event {
        id: ID,
        kind: Kind::IpConflict,
        severity: Severity::Warning,
        time: now,
        last_time: now,
        count: 1,
        segment: Some(Arc::new(Segment::named("test"))),
        ip: None,
        mac: None,
        other_mac: None,
        macs: Vec::new(),
        cause: None,
        ips: Vec::new(),
        victims: Vec::new(),
        kernel_poisoned: None,
        message: "TEST: this alert was sent by arpscope monitor --test-alert. Nothing is wrong."
            .into(),
        advice: None,
        evidence: Vec::new(),
        incident: ID,
        signs: Vec::new(),
        sensor: None,
        allowed: false,
        new_device: None,
        name: None,
        ended: None,
        port: Default::default(),
    };
    Entry { status: Status::Instant, event, replaces: Vec::new() }
}
