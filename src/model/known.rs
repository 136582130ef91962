//! The devices that the user knows.

use std::sync::Arc;
use std::time::Duration;

use super::{HashMap, Kind, Mac};

/// What a device may cause without an alarm.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Allowed {
    #[default]
    Nothing,
    Kinds(Vec<Kind>),
    Everything,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct KnownDevice {
    /// Never empty. The first stands for the device.
    pub macs: Vec<Mac>,
    pub name: Option<Arc<str>>,
    /// It is missing when it has not been heard for this long.
    pub watch: Option<Duration>,
    pub allowed: Allowed,
}

#[derive(Clone, Debug, Default)]
pub struct KnownDevices {
    devices: Vec<KnownDevice>,
    by_mac: HashMap<Mac, usize>,
}

impl KnownDevice {
    pub fn allows(&self, kind: Kind) -> bool {
        match &self.allowed {
            Allowed::Nothing => false,
            Allowed::Kinds(kinds) => kinds.contains(&kind),
            Allowed::Everything => true,
        }
    }
}

impl KnownDevices {
    pub fn add(&mut self, device: KnownDevice) {
        self.by_mac.extend(device.macs.iter().map(|mac| (*mac, self.devices.len())));
        self.devices.push(device);
    }

    #[inline]
    pub fn of(&self, mac: Mac) -> Option<&KnownDevice> {
        self.by_mac.get(&mac).map(|position| &self.devices[*position])
    }

    pub fn iter(&self) -> impl Iterator<Item = &KnownDevice> {
        self.devices.iter()
    }
}
