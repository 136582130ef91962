//! What every kind of receiver can do.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::subscription::Subscription;
use crate::report::stream::EventLine;

pub trait Channel: Send {
    /// Its label in the metrics.
    fn name(&self) -> &'static str;

    /// What messages call it.
    fn title(&self) -> String {
        self.name().into()
    }

    /// What the history calls it. It holds no secret, so it also outlasts a change of token.
    fn identity(&self) -> String {
        self.name().into()
    }

    fn subscription(&self) -> Subscription;

    /// Whether the user that the process has become can use it.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// Tries once.
    fn deliver(&mut self, alert: EventLine<'_>, deadline: &Deadline) -> Result<(), Failure>;
}

pub struct Failure {
    pub error: anyhow::Error,
    pub fault: Fault,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    /// The receiver never saw the alert.
    Unreachable,
    /// It wants the alert later, after at least this pause.
    Busy(Duration),
    /// It looks as if it will never take this alert.
    Refused,
}

impl Fault {
    pub fn with(self, error: anyhow::Error) -> Failure {
        Failure { error, fault: self }
    }
}

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Fault::Refused.with(error.into())
    }
}

/// When the program will wait no longer. It is set once the shutdown has begun.
#[derive(Default)]
pub struct Deadline(OnceLock<Instant>);

impl Deadline {
    pub fn set(&self, deadline: Instant) {
        let _ = self.0.set(deadline);
    }

    pub fn is_set(&self) -> bool {
        self.0.get().is_some()
    }

    pub fn is_before(&self, time: Instant) -> bool {
        self.0.get().is_some_and(|deadline| *deadline < time)
    }
}
