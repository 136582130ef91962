//! What the user knows about the network: the settings file, `--trust` and the known devices.

pub mod allow;
mod device_table;
mod sending;
mod site_knowledge;
mod thresholds;
mod trust;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use ipnet::IpNet;
use serde::de::{Deserialize, Deserializer, Error, Visitor};

use crate::model::{Ip, KnownDevice, KnownDevices, Mac, Segment, parse_duration, parse_network};
use crate::os::textfile;
use crate::util::text;
pub use allow::Allow;
pub use device_table::DeviceTable;
pub use sending::Sending;
pub use site_knowledge::SiteKnowledge;
pub use thresholds::Thresholds;
pub use trust::{Entitled, Trust};

/// Parsed TOML takes up to 600 times the room of its text.
const MAX_BYTES: usize = 512 << 10;

const DEFAULT_PATH: &str = "/etc/arpscope.toml";

#[derive(Clone, Debug, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The file that they were read from.
    #[serde(skip)]
    pub file: Option<PathBuf>,
    subnets: Vec<Network>,
    ignore: Vec<Network>,
    trust: trust::TrustRules,
    pub thresholds: Thresholds,
    pub sending: Sending,
    /// Moved into `devices` when the lists are read.
    #[serde(rename = "device")]
    pub device_tables: Vec<DeviceTable>,
    #[serde(skip)]
    pub devices: Arc<KnownDevices>,
    pub warn_unknown: bool,
    pub ipv6: bool,
    pub mdns: bool,
    /// A newer list of vendors.
    pub vendors: Option<PathBuf>,
    /// If there are any, no other MAC may offer a default route or a name server.
    #[serde(deserialize_with = "macs")]
    pub trust_routers: Vec<Mac>,
    /// If there are any, no other MAC may hand out leases or name servers by DHCP.
    #[serde(deserialize_with = "macs")]
    pub trust_dhcp: Vec<Mac>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            file: None,
            subnets: Vec::new(),
            ignore: Vec::new(),
            trust: trust::TrustRules::default(),
            thresholds: Thresholds::default(),
            sending: Sending::default(),
            device_tables: Vec::new(),
            devices: Arc::default(),
            warn_unknown: false,
            ipv6: true,
            mdns: true,
            vendors: None,
            trust_routers: Vec::new(),
            trust_dhcp: Vec::new(),
        }
    }
}

impl Settings {
    /// Reads `path`, or else the default file. Only a default file that is absent is no error.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let default = Path::new(DEFAULT_PATH);
        let is_absent =
            || default.symlink_metadata().is_err_and(|error| error.kind() == ErrorKind::NotFound);
        let Some(path) = path.or_else(|| (!is_absent()).then_some(default)) else {
            return Ok(Self::default());
        };
        let settings = Self::parse(&textfile::read_at_most(path, MAX_BYTES)?)
            .with_context(|| text::path(path))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let vendors = settings.vendors.as_ref().map(|file| folder.join(file));
        Ok(Self { file: Some(path.into()), vendors, ..settings })
    }

    /// Whether a capture could be judged differently with these settings than with none.
    pub fn changes_verdicts(&self) -> bool {
        !(self.subnets.is_empty()
            && self.ignore.is_empty()
            && self.trust.is_empty()
            && self.device_tables.is_empty()
            && self.trust_routers.is_empty()
            && self.trust_dhcp.is_empty()
            && self.thresholds == Thresholds::default()
            && self.ipv6
            && !self.warn_unknown)
    }

    /// Adds the devices that a history has accepted.
    pub fn accept(&mut self, devices: Vec<KnownDevice>) {
        devices.into_iter().for_each(|device| Arc::make_mut(&mut self.devices).accept(device));
    }

    pub fn add_trust(&mut self, rule: Trust) {
        self.trust.add(rule);
    }

    pub fn parse(source: &str) -> Result<Self> {
        toml::from_str(source).map_err(|error| {
            let start = error.span().map_or(0, |span| span.start);
            let index = source.bytes().take(start).filter(|byte| *byte == b'\n').count();
            let line = text::shorten(source.lines().nth(index).unwrap_or_default().trim(), 70);
            let cause = text::clean(error.message())
                .replace("expected i64", "expected a whole number, without quotes");
            anyhow!("line {}: {cause}, in: {}", index + 1, text::clean(&line))
        })
    }

    pub fn subnets(&self) -> impl Iterator<Item = IpNet> {
        self.subnets.iter().map(|network| network.0)
    }

    pub fn ignores(&self, ip: Ip) -> bool {
        self.ignore.iter().any(|network| ip.is_in(&network.0))
    }

    /// The rules for the narrowest range that holds `ip`, if there are any.
    pub fn entitled(&self, segment: &Segment, ip: Ip) -> Option<Entitled<'_>> {
        self.trust.entitled(segment, ip)
    }
}

/// Parses a string while the reader is still on it, so that an error has its line and not the list's.
struct Parsed<T>(&'static str, fn(&str) -> Result<T, String>);

impl<T> Visitor<'_> for Parsed<T> {
    type Value = T;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}, in quotes", self.0)
    }

    fn visit_str<E: Error>(self, input: &str) -> Result<T, E> {
        self.1(input).map_err(E::custom)
    }
}

#[derive(Clone, Copy, Debug)]
struct Network(IpNet);

impl<'de> Deserialize<'de> for Network {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_str(Parsed("an address or range", parse_network)).map(Self)
    }
}

/// A MAC in any of the usual spellings.
struct TypedMac(Mac);

impl<'de> Deserialize<'de> for TypedMac {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_str(Parsed("a MAC address", Mac::from_str)).map(Self)
    }
}

fn duration<'de, D: Deserializer<'de>>(source: D) -> Result<Duration, D::Error> {
    source.deserialize_str(Parsed("a length of time such as \"10m\"", parse_duration))
}

fn between<'de, D: Deserializer<'de>, const LOW: u32, const HIGH: u32>(
    source: D,
) -> Result<u32, D::Error> {
    let value = i64::deserialize(source)?;
    let in_range = u32::try_from(value).ok().filter(|value| (LOW..=HIGH).contains(value));
    in_range.ok_or_else(|| Error::custom(format!("{value} is not between {LOW} and {HIGH}")))
}

fn vlan<'de, D: Deserializer<'de>>(source: D) -> Result<Option<u16>, D::Error> {
    Ok(Some(between::<D, 0, 4095>(source)? as u16))
}

fn macs<'de, D: Deserializer<'de>>(source: D) -> Result<Vec<Mac>, D::Error> {
    Ok(Vec::deserialize(source)?.into_iter().map(|TypedMac(mac)| mac).collect())
}

fn at_least_one<'de, D: Deserializer<'de>>(source: D) -> Result<Vec<Mac>, D::Error> {
    let macs = macs(source)?;
    if macs.is_empty() { Err(Error::custom("list at least one MAC")) } else { Ok(macs) }
}
