//! Reading the settings and the known devices again on SIGHUP.

use std::path::Path;

use anyhow::{Result, ensure};
use crossbeam_channel::Receiver;

use crate::cli::{Knowledge, Subject};
use crate::report::notes;
use crate::settings::Settings;
use crate::util::text;

/// Calls `adopt`, on a thread of its own, with each set of settings that loads.
pub fn start(
    knowledge: &Knowledge,
    subject: Subject,
    requests: Receiver<()>,
    mut adopt: impl FnMut(Settings) + Send + 'static,
) -> Result<()> {
    let knowledge = knowledge.clone();
    crate::os::spawn("reload", move || {
        for () in requests {
            match load(&knowledge, subject) {
                Ok(settings) => {
                    adopt(settings);
                    crate::os::note(notes::RELOADED);
                }
                Err(error) => crate::os::note_failure(notes::reload_failed(&error)),
            }
        }
    })?;
    Ok(())
}

fn load(knowledge: &Knowledge, subject: Subject) -> Result<Settings> {
    for path in knowledge.config.file.iter().chain(&knowledge.devices) {
        // A pipe would now be empty, and that would drop every rule or device.
        let is_pipe = path == Path::new("-") || path.metadata().is_ok_and(|file| !file.is_file());
        ensure!(!is_pipe, "{}: only a plain file can be read again", text::path(path));
    }
    knowledge.load(subject)
}
