//! The socket on which a running monitor answers questions.

mod answer;
mod client;
mod event_log;
mod frames;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod listener;
mod protocol;
mod server;
mod shared_status;

pub use client::{ask_for_bindings, ask_for_inventory, ask_for_news, ask_for_status};
pub use event_log::EventLog;
pub use listener::Listener;
pub use protocol::{Bookmark, News};
pub use server::serve;
pub use shared_status::{MonitorInfo, SharedStatus};
