//! Devices: the user's lists of them, the inventory, and watching for unknown and missing ones.

pub mod changes;
mod inventory;
pub mod list;
mod locate;
mod stored;
pub mod vendors;
mod watcher;

pub use inventory::Inventory;
pub use locate::{Origin, Whereabouts};
pub use stored::{macs_heard, macs_matching, stored_sightings};
pub use watcher::DeviceWatcher;
