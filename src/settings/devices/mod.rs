//! Gathering the known devices from `[[device]]`, `--devices` and `--allow`.

mod allow;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Deserializer};

use crate::model::{Allowed, KnownDevice, KnownDevices, Mac, text};
use crate::os::textfile;
pub use allow::Allow;

/// `[[device]]`
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DeviceTable {
    #[serde(deserialize_with = "super::at_least_one")]
    macs: Vec<Mac>,
    name: Option<String>,
    #[serde(default, deserialize_with = "watch")]
    watch: Option<Duration>,
    #[serde(default, deserialize_with = "allow::deserialize")]
    allow: Allowed,
}

fn watch<'de, D: Deserializer<'de>>(source: D) -> Result<Option<Duration>, D::Error> {
    super::duration(source).map(Some)
}

pub(super) fn gather(
    known: &mut KnownDevices,
    tables: Vec<DeviceTable>,
    files: &[PathBuf],
    flags: &[Allow],
) -> Result<()> {
    for DeviceTable { macs, name, watch, allow } in tables {
        let name = name.and_then(|name| text::name(name.as_bytes())).map(Into::into);
        known.add(KnownDevice { macs, name, watch, allowed: allow });
    }
    for path in files {
        for line in textfile::read(path)?.lines() {
            let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
            let Some(Ok(mac)) = words.next().map(str::parse) else { continue };
            let name = words.next().and_then(|name| text::name(name.as_bytes())).map(Into::into);
            known.add(KnownDevice { macs: vec![mac], name, ..KnownDevice::default() });
        }
    }
    flags.iter().for_each(|flag| known.add(flag.into()));
    Ok(())
}
