//! The flags that choose the settings file, and the address families.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::settings::Settings;

#[derive(Clone, Debug, Default, Args)]
pub struct Config {
    /// Leave IPv6 out
    #[arg(short = '4', long, conflicts_with = "ipv6")]
    pub ipv4: bool,
    /// Include IPv6 even if the settings leave it out
    #[arg(short = '6', long)]
    pub ipv6: bool,
    /// Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]
    #[arg(long = "config", value_name = "FILE")]
    pub file: Option<PathBuf>,
}

/// What a command looks at, which decides whether the default settings describe it.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    ThisSite,
    Capture,
}

impl Subject {
    /// Without files, a command listens to the wire.
    pub fn of(files: &[PathBuf]) -> Self {
        if files.is_empty() { Self::ThisSite } else { Self::Capture }
    }
}

impl Config {
    /// Also takes up the settings' list of vendors.
    pub fn load(&self, subject: Subject) -> Result<Settings> {
        let mut settings = Settings::load(self.file.as_deref())?;
        crate::devices::vendors::load(settings.vendors.as_slice())?;
        if subject == Subject::Capture && self.file.is_none() {
            let site = std::mem::take(&mut settings);
            if let Some(file) = site.file.as_ref().filter(|_| site.changes_verdicts()) {
                crate::os::note(crate::report::notes::site_settings_unused(file));
            }
        }
        settings.ipv6 = self.ipv6 || (settings.ipv6 && !self.ipv4);
        Ok(settings)
    }
}
