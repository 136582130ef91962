//! The flags for what the user knows about the network.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::settings::{Allow, Settings, Trust};

#[derive(Clone, Debug, Args)]
pub struct Knowledge {
    /// Only these MACs may hold this address or range; may be repeated
    #[arg(long, value_name = "IP=MAC[,MAC]")]
    pub trust: Vec<Trust>,
    /// Known devices and their names: CSV, /etc/ethers, dnsmasq's leases, arp.dat or a list of
    /// MACs; may be repeated
    #[arg(long, value_name = "FILE")]
    pub devices: Vec<PathBuf>,
    /// Accept what this device does, or only these kinds of event; may be repeated
    #[arg(long, value_name = "MAC[=KIND,...]")]
    pub allow: Vec<Allow>,
    /// Warn once of each MAC that is not a known device
    #[arg(long)]
    pub warn_unknown: bool,
    /// Read settings from this TOML file [default: /etc/arpscope.toml, if it exists]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

impl Knowledge {
    pub fn load(&self) -> Result<Settings> {
        let mut settings = Settings::load(self.config.as_deref(), &self.trust)?;
        settings.add_devices(&self.devices, &self.allow)?;
        settings.warn_unknown |= self.warn_unknown;
        Ok(settings)
    }
}
