//! Asking the wire, without the wire: whom to ask, when, and what the answers amount to.

mod heard;
mod pace;
pub mod pin;
pub mod plan;
mod range;
mod roll;
mod schedule;

pub use heard::Heard;
pub use pace::Pace;
pub use range::{Range, Ranges};
pub use roll::{Answer, Manner, Roll, State};
pub use schedule::{Persistence, Schedule, Step};
