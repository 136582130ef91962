//! `--ipv6` for the commands that need nothing else from the settings.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::model::Query;
use crate::settings::Settings;

#[derive(Debug, Args)]
pub struct Families {
    /// Include IPv6 Neighbor Discovery
    #[arg(short = '6', long)]
    pub ipv6: bool,
    /// Read settings from this TOML file [default: /etc/arpscope.toml, if it exists]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

impl Families {
    pub fn include_ipv6<'a>(&self, queries: impl IntoIterator<Item = &'a Query>) -> Result<bool> {
        let is_named = queries.into_iter().any(Query::is_ipv6);
        Ok(self.settings()?.ipv6 || self.ipv6 || is_named)
    }

    /// Also takes up their list of vendors. Default settings that cannot be read stop no command that
    /// only shows things.
    pub fn settings(&self) -> Result<Settings> {
        let load = || {
            let settings = Settings::load(self.config.as_deref(), &[])?;
            crate::devices::vendors::load(settings.vendors.as_slice()).map(|()| settings)
        };
        load().or_else(
            |error| if self.config.is_none() { Ok(Settings::default()) } else { Err(error) },
        )
    }
}
