//! The flags for what the user knows about the network.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::settings::{Settings, Trust};

#[derive(Clone, Debug, Args)]
pub struct Knowledge {
    /// Only these MACs may hold this address or range; may be repeated
    #[arg(long, value_name = "IP=MAC[,MAC]")]
    pub trust: Vec<Trust>,
    /// Read settings from this TOML file [default: /etc/arpscope.toml, if it exists]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

impl Knowledge {
    pub fn load(&self) -> Result<Settings> {
        Settings::load(self.config.as_deref(), &self.trust)
    }
}
