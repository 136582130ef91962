//! Reading the settings again on SIGHUP.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use crossbeam_channel::Receiver;

use crate::cli::Knowledge;
use crate::model::text;
use crate::pipeline::Controller;
use crate::settings::{Settings, Trust};

pub fn start(knowledge: &Knowledge, requests: Receiver<()>, controller: Controller) -> Result<()> {
    let (path, trust): (Option<PathBuf>, _) = (knowledge.config.clone(), knowledge.trust.clone());
    crate::os::spawn("reload", move || {
        for () in requests {
            match load(path.as_deref(), &trust) {
                Ok(settings) => {
                    controller.adopt(settings);
                    crate::os::note("the settings are reloaded");
                }
                Err(error) => crate::os::note(format!("the old settings stay: {error:#}")),
            }
        }
    })?;
    Ok(())
}

fn load(path: Option<&Path>, trust: &[Trust]) -> Result<Settings> {
    if let Some(path) = path {
        // A pipe would now be empty, and that would drop every rule.
        let is_pipe = path == Path::new("-") || path.metadata().is_ok_and(|file| !file.is_file());
        ensure!(!is_pipe, "{}: only a plain file can be read again", text::path(path));
    }
    Settings::load(path, trust)
}
