//! The flags for what the user knows about the network.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::{Config, Subject};
use crate::model::Mac;
use crate::settings::{Allow, Settings, Trust};

#[derive(Clone, Debug, Default, Args)]
pub struct Knowledge {
    /// Only these MACs may hold this address or range; may be repeated
    #[arg(long, value_name = "IP=MAC[,MAC]")]
    pub trust: Vec<Trust>,
    /// Only this MAC may be an IPv6 router; may be repeated
    #[arg(long, value_name = "MAC", conflicts_with = "ipv4")]
    pub trust_router: Vec<Mac>,
    /// Only this MAC may be a DHCP server or relay; may be repeated
    #[arg(long, value_name = "MAC")]
    pub trust_dhcp: Vec<Mac>,
    /// Take known devices and their names from this list; any text with MACs will do, such as CSV,
    /// JSON, /etc/ethers, or a DHCP server's leases or configuration; may be repeated
    #[arg(long, value_name = "FILE")]
    pub devices: Vec<PathBuf>,
    /// Accept what this device does, or only these kinds of event; may be repeated
    #[arg(long, value_name = "MAC[=KIND,...]")]
    pub allow: Vec<Allow>,
    /// Warn once of each MAC that is not a known device
    #[arg(long)]
    pub warn_unknown: bool,
    #[command(flatten)]
    pub config: Config,
}

impl Knowledge {
    /// For the commands that have only these flags.
    pub fn of(config: &Config, devices: &[PathBuf]) -> Self {
        Self { config: config.clone(), devices: devices.into(), ..Self::default() }
    }

    pub fn names_devices(&self) -> bool {
        self.config.file.is_some() || !self.devices.is_empty() || !self.allow.is_empty()
    }

    pub fn load(&self, subject: Subject) -> Result<Settings> {
        let mut settings = self.config.load(subject)?;
        crate::devices::list::gather(&mut settings, &self.devices, &self.allow)?;
        self.trust.iter().for_each(|rule| settings.add_trust(rule.clone()));
        settings.warn_unknown |= self.warn_unknown;
        settings.trust_routers.extend(&self.trust_router);
        settings.trust_dhcp.extend(&self.trust_dhcp);
        let names_ipv6 = !self.trust_router.is_empty() || self.trust.iter().any(Trust::is_ipv6);
        settings.ipv6 |= names_ipv6 && !self.config.ipv4;
        Ok(settings)
    }
}
