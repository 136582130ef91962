//! A host's network state, as plain values.

mod asker;
mod ipv6;
mod nd_sysctl;
mod snapshot;
pub mod sysctl;

pub use asker::Asker;
pub use ipv6::*;
pub use nd_sysctl::NdKey;
pub use snapshot::*;
