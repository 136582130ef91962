//! What the user accepts from a device. It softens the report, and never enters a verdict.

use super::{Detail, Finding};
use crate::model::{Kind, KnownDevices, Mac, Severity};
use crate::settings::Settings;

impl Finding {
    pub fn causers(&self) -> impl Iterator<Item = Mac> {
        self.kind.policy().causers.map(|causers| causers(self)).into_iter().flatten().flatten()
    }

    /// A storm hurts everyone, and a watched device was chosen by name.
    pub(super) fn is_ignored_by(&self, settings: &Settings) -> bool {
        self.ip.is_some_and(|ip| settings.ignores(ip))
            && !matches!(self.kind, Kind::Storm | Kind::DeviceMissing)
    }

    pub(super) fn is_allowed_by(&self, devices: &KnownDevices) -> bool {
        let covering: &[Kind] = match self.detail {
            // The kernel's table shows only the effect of what a box in the middle or a proxy does.
            Detail::InKernelTable { .. } if self.kind != Kind::Spoofing => {
                &[self.kind, Kind::Spoofing, Kind::IpConflict]
            }
            // A suspicion may yet become a conviction.
            _ if self.kind.is_accusation() => &[self.kind, Kind::Spoofing],
            _ => &[self.kind],
        };
        let mut known = self.causers().filter_map(|mac| devices.of(mac));
        known.any(|device| covering.iter().any(|kind| device.allowed.includes(*kind)))
    }

    /// Gives it the user's names, and softens it if it is allowed.
    pub fn apply(&mut self, devices: &KnownDevices) {
        for mac in [self.mac, self.other_mac].into_iter().flatten() {
            if let Some(name) = devices.of(mac).and_then(|device| device.name.clone()) {
                self.names.retain(|(named, _)| *named != mac);
                self.names.push((mac, name));
            }
        }
        if !self.is_overflow {
            self.is_allowed = self.is_allowed_by(devices);
        }
        if self.is_allowed {
            self.severity = Severity::Info;
        }
    }
}
