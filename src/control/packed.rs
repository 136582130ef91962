//! The monitor's lists on the socket, with what their public JSON leaves out.

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::{Deserialize, Serialize};

use crate::capture::{Batch, Frame, Interface, InterfaceId};
use crate::model::{
    BindingRow, HashSet, IndexMap, Ip, KnownDevice, Mac, Precision, Segment, Sheet, Standing, Time,
};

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

#[derive(Serialize, Deserialize)]
pub struct PackedSheet {
    /// Name, VLANs and the clock's decimals.
    segments: Vec<(String, Vec<u16>, u8)>,
    names: Vec<Arc<str>>,
    base64: String,
}

impl PackedSheet {
    pub fn new(sheet: &Sheet) -> Self {
        let (segments, names, records) = sheet.parts();
        let pack = |segment: &Arc<Segment>| {
            (segment.name.clone(), segment.vlans.clone(), segment.precision.decimals())
        };
        let segments = segments.iter().map(pack).collect();
        Self { segments, names: names.into(), base64: BASE64.encode(records) }
    }

    /// `None` if it makes no sense.
    pub fn unpack(self, segments: &mut SharedSegments) -> Option<Sheet> {
        let unpack = |(name, vlans, decimals): (String, _, _)| {
            let precision = Precision::new(decimals);
            segments.share(Arc::new(Segment { vlans, precision, ..Segment::named(&name) }))
        };
        let segments = self.segments.into_iter().map(unpack).collect();
        Sheet::from_parts(segments, self.names, BASE64.decode(self.base64).ok()?)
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
                });
            }
        }
        batch
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Sighting, Witness, pack};

    #[test]
    fn a_sighting_loses_nothing_on_the_socket() {
        let segment =
            Segment { name: "eth0 vlan 7".into(), vlans: vec![7], precision: Precision::NANOS };
        let seen = Sighting {
            segment: Arc::new(segment),
            mac: [0, 0x1b, 0x21, 0, 0, 1].into(),
            ip: "192.0.2.1".parse().ok(),
            name: Some("nas".into()),
            witness: Witness::Lease,
            first_seen: Time(1),
            last_seen: Time(2),
            unanswered: 3,
            rate: 4,
        };
        let json = serde_json::to_string(&PackedSheet::new(&pack([seen.clone()])[0])).unwrap();
        let packed: PackedSheet = serde_json::from_str(&json).unwrap();
        let sheet = packed.unpack(&mut SharedSegments::default()).unwrap();
        assert_eq!(Vec::from_iter(sheet.lines().map(|line| line.sighting())), [seen]);
    }
}
