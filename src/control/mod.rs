//! The socket on which a running monitor answers questions.

mod answer;
mod bulletin;
mod client;
mod event_log;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod listener;
mod packed;
mod protocol;
mod server;

pub use bulletin::{Bulletin, Introduction};
pub use client::{ask_for_bindings, ask_for_inventory, ask_for_news, ask_for_status};
pub use listener::Listener;
pub use protocol::{Bookmark, News};
pub use server::serve;
