//! Everything that sends: whom `scan`, `probe`, `pin`, `diagnose` and the monitor ask, when, and what the
//! answers mean.

mod candidates;
pub mod diagnosis;
pub mod disputes;
pub mod free;
mod heard;
mod kernel_table;
pub mod links;
pub mod monitor;
mod names;
mod pace;
pub mod pin;
pub mod plan;
mod prober;
mod range;
mod responses;
pub mod scan;
mod schedule;
mod source;
mod wire;

pub use candidates::Candidates;
pub use heard::Heard;
pub use kernel_table::KernelTable;
pub use pace::{Pace, SAFE_RATE};
pub use prober::{Prober, SharedResponses};
pub use range::{Range, Ranges};
pub use responses::{Response, ResponseKind, Responses, State};
pub use schedule::{Persistence, Schedule, Step};
pub use source::CannotSend;
pub use wire::{BlindSpot, Wire, blind_spot};
