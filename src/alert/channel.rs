//! What every kind of receiver can do.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::backlog::Subscription;
use crate::report::stream::EventLine;

pub trait Channel: Send {
    /// Its label in the metrics.
    fn name(&self) -> &'static str;

    /// What messages call it.
    fn title(&self) -> String {
        self.name().into()
    }

    fn subscription(&self) -> Subscription {
        Subscription::default()
    }

    /// Whether the user that the process has become can use it.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// Tries once.
    fn deliver(&mut self, alert: EventLine<'_>, deadline: &Deadline) -> Result<(), Failure>;
}

pub struct Failure {
    pub error: anyhow::Error,
    /// The least pause before the alert is tried again. `None` if that would not help.
    pub retry_after: Option<Duration>,
}

impl Failure {
    pub fn passing(error: anyhow::Error) -> Self {
        Self { error, retry_after: Some(Duration::ZERO) }
    }
}

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { error: error.into(), retry_after: None }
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
