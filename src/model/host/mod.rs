//! A host's network state, as plain values.

pub mod assignments;
pub mod boot;
mod misspelling;
mod snapshot;
pub mod sysctl;

pub use snapshot::*;
