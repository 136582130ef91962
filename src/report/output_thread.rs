//! The thread behind an output that may fail or hang: standard output, or the file for `-w`.

use std::io;
use std::thread::JoinHandle;
use std::time::Instant;

use anyhow::{Result, anyhow};

use super::notes;
use crate::os::health::{Health, OutputHealth};
use crate::os::stop::Stop;

pub struct OutputThreads {
    pub health: Health,
    /// What a failure requests. `None` for a monitor with alerts or a history, which is of use
    /// without these outputs.
    pub stop: Option<Stop>,
}

pub struct OutputThread {
    name: &'static str,
    thread: JoinHandle<Result<()>>,
}

impl OutputThreads {
    pub fn start(
        &self,
        name: &'static str,
        write: impl FnOnce(&OutputHealth) -> Result<()> + Send + 'static,
    ) -> io::Result<OutputThread> {
        let (health, stop) = (self.health.register(name), self.stop.clone());
        let thread = crate::os::spawn(name, move || {
            let Err(error) = write(&health) else { return Ok(()) };
            health.fail(format!("{error:#}"));
            if let Some(stop) = stop {
                stop.request();
                return Err(error);
            }
            crate::os::note_failure(notes::output_failed(&error));
            // No longer a closed pipe, which would count as a success.
            Err(anyhow!("an output failed earlier: {error:#}"))
        })?;
        Ok(OutputThread { name, thread })
    }
}

impl OutputThread {
    pub fn finish(self, deadline: Option<Instant>) -> Result<()> {
        let Some(deadline) = deadline else { return crate::os::joined(self.thread.join()) };
        crate::os::join_by(self.thread, deadline).unwrap_or_else(|| {
            Err(anyhow!("the last part of the output '{}' is lost: nothing reads it", self.name))
        })
    }
}
