//! What hosts are called: by the user, by a trust rule, in DHCP or in mDNS, in that order.

use std::sync::Arc;

use super::Network;
use crate::detect::FrameMeta;
use crate::model::{Mac, SegmentId, telling_name, vendor};
use crate::table::AddressKey;
use crate::wire::mdns::OwnName;

pub const MAX_NAMES: usize = 16_384;

impl Network {
    pub fn name(&self, segment: SegmentId, mac: Mac) -> Option<&Arc<str>> {
        let given = self.settings.devices.of(mac).and_then(|device| device.name.as_ref());
        given.or_else(|| self.heard_name(segment, mac))
    }

    /// The history keeps accepted names apart, so that they can be taken back.
    pub(super) fn name_to_store(&self, segment: SegmentId, mac: Mac) -> Option<&Arc<str>> {
        match self.settings.devices.of(mac).is_some_and(|device| device.has_accepted_name) {
            true => self.heard_name(segment, mac),
            false => self.name(segment, mac),
        }
    }

    fn heard_name(&self, segment: SegmentId, mac: Mac) -> Option<&Arc<str>> {
        self.table.name(segment, mac).or_else(|| {
            let record = self.records.of(segment, mac)?;
            record.dhcp_name.as_ref().or(record.mdns_name.as_ref())
        })
    }

    pub fn set_name(&mut self, segment: SegmentId, mac: Mac, name: Arc<str>) {
        if let Some(key) = telling_name(&name) {
            let bearer = self.name_bearers.entry_or(key, || mac);
            if self.settings.devices.of(mac).is_some() {
                *bearer = mac;
            }
        }
        if let Some(name) = self.table.set_name(segment, mac, name) {
            self.records.entry(segment, mac).dhcp_name = Some(name);
        }
    }

    pub(super) fn is_named_by_trust(&self, segment: SegmentId, mac: Mac) -> bool {
        let mut claims = self.table.claims_of(segment, mac);
        claims.any(|(ip, _)| {
            self.entitled(AddressKey { segment, ip })
                .is_some_and(|rule| rule.name_of(mac).is_some())
        })
    }

    pub fn take_mdns_name(&mut self, at: FrameMeta, mac: Mac, own: &OwnName) {
        let (OwnName { ip, name, .. }, holder) = (own, self.holder(at.key(own.ip)));
        let is_its_name = match own.is_from_that_address {
            // A router that passes the packet on must not get its sender's name.
            true => holder.is_none_or(|holder| holder.mac == mac),
            // A sleep proxy holds its sleepers' addresses too, and must keep its own name.
            false => {
                holder.is_some_and(|holder| holder.mac == mac)
                    && self.name(at.segment, mac).is_none()
            }
        };
        if !is_its_name {
            return;
        }
        let was_nameless = self.name(at.segment, mac).is_none();
        self.records.entry(at.segment, mac).mdns_name = Some(name.as_str().into());
        if was_nameless {
            self.save_span(at.key(*ip), mac);
        }
    }

    /// The other device whose name a randomised MAC goes by.
    pub fn namesake(&self, segment: SegmentId, mac: Mac) -> Option<Mac> {
        let name = telling_name(self.name(segment, mac).filter(|_| vendor::is_randomised(mac))?)?;
        let listed = self.settings.devices.named(&name).map(|device| device.macs[0]);
        listed.or(self.name_bearers.get(&name).copied()).filter(|bearer| *bearer != mac)
    }
}
