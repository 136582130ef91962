//! The flags for what the user knows about the network.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clap::Args;

use super::Families;
use crate::model::{KnownDevices, Mac};
use crate::settings::{Allow, Settings, Trust};

#[derive(Clone, Debug, Default, Args)]
pub struct Knowledge {
    /// Only these MACs may hold this address or range; may be repeated
    #[arg(long, value_name = "IP=MAC[,MAC]")]
    pub trust: Vec<Trust>,
    /// Only this MAC may be an IPv6 router; may be repeated; implies --ipv6
    #[arg(long, value_name = "MAC")]
    pub trust_router: Vec<Mac>,
    /// Only this MAC may be a DHCP server or relay; may be repeated
    #[arg(long, value_name = "MAC")]
    pub trust_dhcp: Vec<Mac>,
    /// Known devices and their names: CSV, JSON, /etc/ethers, a DHCP server's leases or hosts, or
    /// the output of ip neigh, arp or arp-scan; may be repeated
    #[arg(long, value_name = "FILE")]
    pub devices: Vec<PathBuf>,
    /// Accept what this device does, or only these kinds of event; may be repeated
    #[arg(long, value_name = "MAC[=KIND,...]")]
    pub allow: Vec<Allow>,
    /// Warn once of each MAC that is not a known device
    #[arg(long)]
    pub warn_unknown: bool,
    /// Include IPv6 Neighbor Discovery
    #[arg(short = '6', long)]
    pub ipv6: bool,
    /// Read settings from this TOML file [default: /etc/arpscope.toml, if it exists]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

impl Knowledge {
    pub fn names_devices(&self) -> bool {
        self.config.is_some() || !self.devices.is_empty() || !self.allow.is_empty()
    }

    pub fn families(&self) -> Families {
        Families { ipv6: self.ipv6, config: self.config.clone() }
    }

    /// For a question to the history, which default settings that cannot be read must not stop.
    pub fn known_devices(&self) -> Result<Arc<KnownDevices>> {
        match self.load() {
            Err(error) if !self.names_devices() => {
                crate::os::note(format!("going on without the known devices: {error:#}"));
                Ok(Arc::default())
            }
            loaded => Ok(loaded?.devices),
        }
    }

    pub fn load(&self) -> Result<Settings> {
        let mut settings = Settings::load(self.config.as_deref(), &self.trust)?;
        crate::devices::list::gather(&mut settings, &self.devices, &self.allow)?;
        crate::devices::vendors::load(settings.vendors.as_slice())?;
        settings.warn_unknown |= self.warn_unknown;
        settings.trust_routers.extend(&self.trust_router);
        settings.trust_dhcp.extend(&self.trust_dhcp);
        settings.ipv6 |= !self.trust_router.is_empty();
        settings.ipv6 |= self.ipv6;
        Ok(settings)
    }
}
