//! A list of devices in the order of their addresses, which takes little memory for each.

use std::hint::black_box;

use super::sheet::Line;
use super::{Device, Mac, Time};

/// So many devices are fetched from memory together.
const AT_ONCE: usize = 32;

/// A device on its way into an inventory.
pub struct Found<'a> {
    pub device: Device,
    /// The sighting that it is made of, if that is all there is to it.
    pub(super) line: Option<Line<'a>>,
}

/// What an inventory keeps of a device.
pub struct Item<'a> {
    /// The device's first, in halves: a `u128` would be padded.
    address: (u64, u64),
    device: Kept<'a>,
}

enum Kept<'a> {
    /// The device is made again from this when it is wanted.
    Line(Line<'a>),
    Whole(Box<Device>),
}

pub struct Inventory<'a> {
    items: Vec<Item<'a>>,
    now: Time,
}

impl<'a> From<Found<'a>> for Item<'a> {
    fn from(Found { device, line }: Found<'a>) -> Self {
        let address = device.addresses.first().map_or(u128::MAX, |ip| ip.bits());
        let device = line.map_or_else(|| Kept::Whole(device.into()), Kept::Line);
        Self { address: ((address >> 64) as u64, address as u64), device }
    }
}

impl<'a> Inventory<'a> {
    /// By address and then MAC, with the devices that have no address last.
    pub(super) fn new(mut items: Vec<Item<'a>>, now: Time) -> Self {
        items.sort_unstable_by_key(|item| item.address);
        for tied in items.chunk_by_mut(|one, other| one.address == other.address) {
            tied.sort_by_key(|item| item.device.mac());
        }
        Self { items, now }
    }

    pub fn devices(&self) -> impl Iterator<Item = Device> {
        // They lie in no order. With nothing between the reads, these wait for memory together.
        let batches = self.items.chunks(AT_ONCE).inspect(|batch| {
            black_box(batch.iter().fold(0, |all, item| all ^ item.device.touch()));
        });
        batches.flatten().map(|item| item.device.device(self.now))
    }
}

impl Kept<'_> {
    fn mac(&self) -> Mac {
        match self {
            Self::Line(line) => line.mac(),
            Self::Whole(device) => device.mac(),
        }
    }

    fn device(&self, now: Time) -> Device {
        match self {
            Self::Line(line) => Device::sighted_once(line.sighting(), now),
            Self::Whole(device) => Device::clone(device),
        }
    }

    /// Reads it, so that it is in the processor's cache.
    #[inline]
    fn touch(&self) -> usize {
        match self {
            Self::Line(line) => line.touch().into(),
            Self::Whole(device) => {
                let address = device.addresses.last().is_some_and(|ip| ip.is_v6());
                device.macs.len()
                    ^ device.segments.len()
                    ^ device.rate as usize
                    ^ usize::from(address)
            }
        }
    }
}
