//! A host's network state, as plain values.

mod ipv6;
mod nd_sysctl;
mod snapshot;
mod source_address;
pub mod sysctl;

pub use ipv6::*;
pub use nd_sysctl::NdKey;
pub use snapshot::*;
pub use source_address::SourceAddress;
