//! Which of the monitor's outputs are failing, for `status` and the metrics.
//!
//! An output says when it fails and when it works again. One that hangs cannot say anything, so it
//! also marks when each write begins, and a write that takes too long counts as a failure.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::{Precision, Stamp, Time};

const HANGS_AFTER: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FailingOutput {
    pub output: String,
    pub since: Stamp,
    pub cause: String,
}

#[derive(Clone, Default)]
pub struct Health(Arc<Mutex<Vec<OutputHealth>>>);

#[derive(Clone)]
pub struct OutputHealth {
    name: Arc<str>,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    failure: Option<(Time, String)>,
    writing_since: Option<Time>,
}

impl Health {
    pub fn register(&self, name: &str) -> OutputHealth {
        let output = OutputHealth { name: name.into(), state: Arc::default() };
        lock(&self.0).push(output.clone());
        output
    }

    /// Every output's name, and whether it is failing.
    pub fn outputs(&self, now: Time) -> Vec<(Arc<str>, bool)> {
        let state = |output: &OutputHealth| (output.name.clone(), output.failure(now).is_some());
        lock(&self.0).iter().map(state).collect()
    }

    pub fn failing(&self, now: Time) -> Vec<FailingOutput> {
        lock(&self.0).iter().filter_map(|output| output.failure(now)).collect()
    }
}

impl OutputHealth {
    /// Returns whether the output worked until now.
    pub fn fail(&self, cause: impl ToString) -> bool {
        let failure = &mut lock(&self.state).failure;
        let since = failure.as_ref().map_or_else(Time::now, |(since, _)| *since);
        failure.replace((since, cause.to_string())).is_none()
    }

    /// Returns whether the output failed until now.
    pub fn recover(&self) -> bool {
        lock(&self.state).failure.take().is_some()
    }

    pub fn has_failed(&self) -> bool {
        lock(&self.state).failure.is_some()
    }

    /// Runs a write that may never return.
    pub fn watch<T>(&self, write: impl FnOnce() -> T) -> T {
        lock(&self.state).writing_since = Some(Time::now());
        let result = write();
        lock(&self.state).writing_since = None;
        result
    }

    fn failure(&self, now: Time) -> Option<FailingOutput> {
        let state = lock(&self.state);
        let hanging = state.writing_since.filter(|since| now > since.after(HANGS_AFTER));
        let hanging = hanging.map(|since| (since, "a write hangs; is anything reading it?".into()));
        let (since, cause) = state.failure.clone().or(hanging)?;
        let since = since.stamp(Precision::MICROS);
        Some(FailingOutput { output: self.name.to_string(), since, cause })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
