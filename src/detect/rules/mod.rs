//! Conclusions that need no case, because they do not turn on who holds an address.

pub mod denial;
pub mod health;
pub mod netmask;
mod pins;
pub mod probes;
mod providers;
mod redundancy;
pub mod scan;
pub mod sender;
pub mod several_addresses;
pub mod silence;
mod spoilt_probes;
pub mod stale;
pub mod storm;
#[cfg(test)]
mod tests;
