//! A known device in the settings file.

use std::time::Duration;

use serde::{Deserialize, Deserializer};

use super::allow;
use crate::model::{Allowed, Mac};

/// `[[device]]`
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeviceTable {
    #[serde(deserialize_with = "super::at_least_one")]
    pub macs: Vec<Mac>,
    pub name: Option<String>,
    #[serde(default, deserialize_with = "watch")]
    pub watch: Option<Duration>,
    #[serde(default, deserialize_with = "allow::deserialize")]
    pub allow: Allowed,
}

fn watch<'de, D: Deserializer<'de>>(source: D) -> Result<Option<Duration>, D::Error> {
    super::duration(source).map(Some)
}
