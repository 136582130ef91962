//! A host's network state, as plain values.

pub mod assignments;
mod snapshot;
pub mod sysctl;

pub use snapshot::*;
