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
