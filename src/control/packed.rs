//! The monitor's lists on the socket, with what their public JSON leaves out.

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::{Deserialize, Serialize};

use crate::capture::{Batch, Frame, Interface, InterfaceId};
use crate::model::{
    BindingRow, BridgePort, Ip, KnownDevice, Mac, Precision, Segment, Sighting, SightingSource,
    Standing, Time,
};
use crate::util::{HashSet, IndexMap};

/// An array in JSON, because a table has many.
#[derive(Serialize, Deserialize)]
pub struct PackedRow(Arc<Segment>, Ip, Mac, Standing, bool, Option<Arc<str>>, i64, i64, u64, u32);

impl PackedRow {
    pub fn new(row: &BindingRow) -> Self {
        Self(
            row.segment.clone(),
            row.ip,
            row.mac,
            row.standing,
            row.gateway,
            row.name.clone(),
            row.first_seen.0,
            row.last_seen.0,
            row.frames,
            row.requests,
        )
    }

    pub fn unpack(self, segments: &mut SharedSegments) -> BindingRow {
        let Self(segment, ip, mac, standing, gateway, name, first, last, frames, requests) = self;
        let (first_seen, last_seen) = (Time(first), Time(last));
        BindingRow {
            segment: segments.share(segment),
            ip,
            mac,
            standing,
            gateway,
            name,
            first_seen,
            last_seen,
            frames,
            requests,
        }
    }
}

/// A device's MACs, name and `watch`.
#[derive(Serialize, Deserialize)]
pub struct PackedKnown(Vec<Mac>, Option<Arc<str>>, Option<Duration>);

impl PackedKnown {
    pub fn new(device: &KnownDevice) -> Self {
        Self(device.macs.clone(), device.name.clone(), device.watch)
    }

    pub fn unpack(self) -> Option<KnownDevice> {
        let Self(macs, name, watch) = self;
        (!macs.is_empty()).then(|| KnownDevice { macs, name, watch, ..KnownDevice::default() })
    }
}

/// An array in JSON, like a row. The segment comes with its VLANs and its clock's decimals.
#[derive(Serialize, Deserialize)]
pub struct PackedSighting(
    (Arc<Segment>, Vec<u16>, u8),
    Mac,
    Option<Ip>,
    Option<Arc<str>>,
    SightingSource,
    i64,
    i64,
    u64,
    u32,
    Option<Arc<BridgePort>>,
);

impl PackedSighting {
    pub fn new(seen: &Sighting) -> Self {
        let segment = &seen.segment;
        Self(
            (segment.clone(), segment.vlans.clone(), segment.precision.decimals()),
            seen.mac,
            seen.ip,
            seen.name.clone(),
            seen.source,
            seen.first_seen.0,
            seen.last_seen.0,
            seen.unanswered,
            seen.rate,
            seen.port.clone(),
        )
    }

    pub fn unpack(self, segments: &mut SharedSegments) -> Sighting {
        let Self(
            (named, vlans, decimals),
            mac,
            ip,
            name,
            source,
            first,
            last,
            unanswered,
            rate,
            port,
        ) = self;
        let precision = Precision::new(decimals);
        let segment =
            segments.share(Arc::new(Segment { vlans, precision, ..Arc::unwrap_or_clone(named) }));
        let (first_seen, last_seen) = (Time(first), Time(last));
        Sighting { segment, mac, ip, name, source, first_seen, last_seen, unanswered, rate, port }
    }
}

/// Each item of a list brings its own copy of its segment. One is kept for all.
#[derive(Default)]
pub struct SharedSegments(HashSet<Arc<Segment>>);

impl SharedSegments {
    fn share(&mut self, segment: Arc<Segment>) -> Arc<Segment> {
        self.0.get(&segment).cloned().unwrap_or_else(|| {
            self.0.insert(segment.clone());
            segment
        })
    }
}

#[derive(Serialize, Deserialize)]
pub struct PackedFrames {
    interfaces: Vec<PackedInterface>,
    frames: Vec<PackedFrame>,
}

#[derive(Serialize, Deserialize)]
struct PackedInterface {
    id: u32,
    name: String,
    link: u32,
    decimals: u8,
    vlan: Option<u16>,
}

#[derive(Serialize, Deserialize)]
struct PackedFrame {
    number: u64,
    nanos: i64,
    /// A position in `interfaces`.
    interface: usize,
    base64: String,
    length: u32,
    is_damaged: bool,
}

impl PackedFrames {
    pub fn new<'a>(frames: impl Iterator<Item = Frame<'a>>) -> Self {
        let mut interfaces = IndexMap::default();
        let pack = |frame: Frame<'a>| PackedFrame {
            number: frame.number,
            nanos: frame.time.0,
            interface: interfaces.insert_full(Arc::as_ptr(frame.interface), frame.interface).0,
            base64: BASE64.encode(frame.data),
            length: frame.length_on_wire,
            is_damaged: frame.is_damaged,
        };
        let frames = frames.map(pack).collect();
        let interfaces = interfaces.into_values().map(|interface| PackedInterface {
            id: interface.id.0,
            name: interface.name.clone(),
            link: interface.link.into(),
            decimals: interface.precision.decimals(),
            vlan: interface.vlan,
        });
        Self { interfaces: interfaces.collect(), frames }
    }

    pub fn last_number(&self) -> Option<u64> {
        self.frames.last().map(|frame| frame.number)
    }

    /// Leaves out a frame that makes no sense.
    pub fn unpack(self) -> Batch {
        let unpack = |PackedInterface { id, name, link, decimals, vlan }| {
            let (id, precision) = (InterfaceId(id), Precision::new(decimals));
            Arc::new(Interface { id, name, link: link.into(), precision, vlan })
        };
        let interfaces: Vec<_> = self.interfaces.into_iter().map(unpack).collect();
        let mut batch = Batch::default();
        for PackedFrame { number, nanos, interface, base64, length, is_damaged } in self.frames {
            if let (Some(interface), Ok(data)) = (interfaces.get(interface), &BASE64.decode(base64))
            {
                let time = Time(nanos);
                batch.push(&Frame {
                    number,
                    time,
                    interface,
                    data,
                    length_on_wire: length,
                    is_damaged,
                    is_own_question: false,
                });
            }
        }
        batch
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sighting_loses_nothing_on_the_socket() {
        let segment =
            Segment { name: "eth0 vlan 7".into(), vlans: vec![7], precision: Precision::NANOS };
        let seen = Sighting {
            segment: Arc::new(segment),
            mac: [0, 0x1b, 0x21, 0, 0, 1].into(),
            ip: "192.0.2.1".parse().ok(),
            name: Some("nas".into()),
            source: SightingSource::Lease,
            first_seen: Time(1),
            last_seen: Time(2),
            unanswered: 3,
            rate: 4,
            port: None,
        };
        let json = serde_json::to_string(&PackedSighting::new(&seen)).unwrap();
        let packed: PackedSighting = serde_json::from_str(&json).unwrap();
        assert_eq!(packed.unpack(&mut SharedSegments::default()), seen);
    }
}
