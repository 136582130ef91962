//! Captured frames on the socket.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::{Deserialize, Serialize};

use crate::capture::{Batch, Frame, Interface, InterfaceId};
use crate::model::{Precision, Time};
use crate::util::IndexMap;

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

    /// Leaves out a frame with an unknown interface or bad base64.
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
