//! The rules. Each is a struct with private state, or a function if it needs none. It reads the
//! network, and says to the tracker what it finds.

mod denial;
mod dhcp_failure;
mod flapping;
mod health;
mod netmask;
mod pins;
pub mod providers;
pub mod redundancy;
mod refusals;
mod scan;
pub mod sender;
mod several_addresses;
mod silence;
mod spoilt_probes;
mod stale;
mod starvation;
mod storm;
#[cfg(test)]
mod tests;
mod unheard_entries;
mod watchlist;
pub mod wrong_segment;

use super::cases::Cases;
pub use refusals::Refusal;
pub use spoilt_probes::judge_reflection;

#[derive(Default)]
pub struct Rules {
    pub cases: Cases,
    pub dhcp_failures: dhcp_failure::DhcpFailures,
    pub flapping: flapping::Flapping,
    pub health: health::Health,
    pub netmasks: netmask::WrongNetmasks,
    pub pins: pins::StalePins,
    pub refusals: refusals::Refusals,
    pub scans: scan::Scans,
    pub several_addresses: several_addresses::SeveralAddresses,
    pub silences: silence::Silences,
    pub stale_entries: stale::StaleEntries,
    pub starvations: starvation::Starvations,
    pub storms: storm::Storms,
    pub unheard_entries: unheard_entries::UnheardEntries,
}
