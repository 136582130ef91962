//! A device on its way through the monitor's socket: nothing is rounded, and nothing looked up.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Device, Ip, Mac, Precision, Presence, Segment, Time, Witness, text};

#[derive(Serialize, Deserialize)]
pub struct Packed {
    macs: Vec<Mac>,
    name: Option<Arc<str>>,
    known: bool,
    addresses: Vec<Ip>,
    /// Name, VLANs and the clock's decimals.
    segments: Vec<(String, Vec<u16>, u8)>,
    first_seen: Option<i64>,
    last_seen: Option<i64>,
    state: Presence,
    source: Witness,
    unanswered: u64,
    rate: u32,
}

impl From<Device> for Packed {
    fn from(device: Device) -> Self {
        let pack = |segment: &Arc<Segment>| {
            (segment.name.clone(), segment.vlans.clone(), segment.precision.decimals())
        };
        Self {
            macs: device.macs.into_vec(),
            name: device.name,
            known: device.is_known,
            addresses: device.addresses.into_vec(),
            segments: device.segments.iter().map(pack).collect(),
            first_seen: device.first_seen.map(|time| time.0),
            last_seen: device.last_seen.map(|time| time.0),
            state: device.presence,
            source: device.witness,
            unanswered: device.unanswered,
            rate: device.rate,
        }
    }
}

impl TryFrom<Packed> for Device {
    type Error = &'static str;

    fn try_from(packed: Packed) -> Result<Self, Self::Error> {
        if packed.macs.is_empty() {
            return Err("a device has no MAC");
        }
        let unpack = |(name, vlans, decimals): (String, _, _)| {
            Arc::new(Segment {
                vlans,
                precision: Precision::new(decimals),
                ..Segment::named(&name)
            })
        };
        Ok(Self {
            macs: packed.macs[..].into(),
            name: packed.name.map(|name| text::clean(&name).into()),
            is_known: packed.known,
            addresses: packed.addresses[..].into(),
            segments: packed.segments.into_iter().map(unpack).collect(),
            first_seen: packed.first_seen.map(Time),
            last_seen: packed.last_seen.map(Time),
            presence: packed.state,
            witness: packed.source,
            unanswered: packed.unanswered,
            rate: packed.rate,
        })
    }
}
