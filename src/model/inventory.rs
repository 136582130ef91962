//! A list of devices in the order of their addresses, which stays small however long it is.

use std::hint::black_box;
use std::iter::from_fn;

use smallvec::SmallVec;

use super::sheet::Line;
use super::{Device, Mac, Order, Time};

/// So many devices are fetched from memory together.
const AT_ONCE: usize = 32;

pub struct Inventory<'a> {
    entries: Vec<Entry<'a>>,
    now: Time,
}

struct Entry<'a> {
    /// The device's first, in halves: a `u128` would be padded.
    address: (u64, u64),
    device: Kept<'a>,
}

enum Kept<'a> {
    /// The device is made again from this whenever it is wanted.
    Line(Line<'a>),
    Whole(Box<Device>),
}

impl<'a> Inventory<'a> {
    /// A device comes with a line if it is made of that alone. Those with one address are put in
    /// the order of their MACs, and those with none last.
    pub(super) fn new(
        devices: impl Iterator<Item = (Device, Option<Line<'a>>)>,
        now: Time,
    ) -> Self {
        let mut entries = Vec::from_iter(devices.map(|(device, line)| {
            let address = device.addresses.first().map_or(u128::MAX, |ip| ip.bits());
            let device = line.map_or_else(|| Kept::Whole(device.into()), Kept::Line);
            Entry { address: ((address >> 64) as u64, address as u64), device }
        }));
        entries.sort_unstable_by_key(|entry| entry.address);
        for tied in entries.chunk_by_mut(|one, other| one.address == other.address) {
            tied.order_by(|entry| entry.device.mac());
        }
        Self { entries, now }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn devices(&self) -> impl Iterator<Item = Device> {
        self.devices_at(0..self.entries.len())
    }

    /// Places count as `devices` goes.
    pub fn devices_at(
        &self,
        mut places: impl Iterator<Item = usize>,
    ) -> impl Iterator<Item = Device> {
        let batches = from_fn(move || {
            let batch = places.by_ref().take(AT_ONCE).map(|place| &self.entries[place].device);
            let batch = SmallVec::<[_; AT_ONCE]>::from_iter(batch);
            // They lie in no order. With nothing between the reads, these wait for memory together.
            black_box(batch.iter().fold(0, |all, kept| all ^ kept.touch()));
            (!batch.is_empty()).then_some(batch)
        });
        batches.flatten().map(|kept| kept.device(self.now))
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
                device.macs.len() ^ device.addresses.len() ^ device.rate as usize
            }
        }
    }
}
