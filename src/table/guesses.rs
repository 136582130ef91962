//! Where addresses were last found, by their last bits, so that the usual lookup needs no search.
//!
//! The addresses of a subnet never share a place. Others may, and a wrong guess costs one search.

use super::{AddressKey, Slot};

/// Only the pages that are written take memory: four bytes for each address of a subnet.
pub const PLACES: usize = 1 << 18;

pub struct Guesses(Box<[u32]>);

impl Default for Guesses {
    fn default() -> Self {
        Self(vec![0; PLACES].into())
    }
}

impl Guesses {
    #[inline(always)]
    pub fn get(&self, key: AddressKey) -> Slot {
        Slot(self.0[place(key)] as usize)
    }

    #[inline(always)]
    pub fn set(&mut self, key: AddressKey, slot: Slot) {
        self.0[place(key)] = slot.0 as u32;
    }
}

#[inline(always)]
fn place(key: AddressKey) -> usize {
    // The golden ratio keeps apart segments that have the same addresses, and a host's two families.
    const STRIDE: u32 = (PLACES as f64 * 0.618_034) as u32;
    let lane = key.segment.0.wrapping_mul(2).wrapping_add(key.ip.is_v6().into());
    (key.ip.bits() as u32).wrapping_add(lane.wrapping_mul(STRIDE)) as usize % PLACES
}
