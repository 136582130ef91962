//! `--ipv6` for the commands that need nothing else from the settings.

use std::path::{Path, PathBuf};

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
        Ok(settings_include_ipv6(self.config.as_deref())? || self.ipv6 || is_named)
    }
}

/// Default settings that cannot be read stop no command that only shows things.
pub(super) fn settings_include_ipv6(config: Option<&Path>) -> Result<bool> {
    match Settings::load(config, &[]) {
        Err(_) if config.is_none() => Ok(false),
        loaded => Ok(loaded?.ipv6),
    }
}
