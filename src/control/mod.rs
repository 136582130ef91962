//! The socket on which a running monitor answers questions.

mod client;
mod protocol;

pub use client::{ask_for_devices, ask_for_status};
