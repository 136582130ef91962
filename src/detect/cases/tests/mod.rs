//! Cases from their first claim to their events.

mod conflicts;
mod explanations;
mod facts;
mod forgery;

use crate::detect::testing::*;
use crate::detect::{Claim, Detail, Form, Right, SignId};
use crate::model::{Cause, Kind, Severity};

/// The other host, with the gateway's address.
const FORGER: Host = Host { card: OTHER.card, ..GATEWAY };

/// The other host has been heard with its own address.
fn with_neighbour() -> Wire {
    let mut wire = Wire::established();
    wire.introduce(5.0, OTHER);
    wire
}

fn rounds(start: f64, gap: f64, count: u32) -> impl Iterator<Item = f64> {
    (0..count).map(move |round| start + gap * f64::from(round))
}
