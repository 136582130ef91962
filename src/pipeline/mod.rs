//! The way from frames to events: a feeder, a bounded queue for each worker, and the collectors.

mod census;
mod claim;
mod directory;
mod discovery;
mod feeder;
mod flows;
mod histogram;
mod journal;
mod kernel_watch;
mod ledger;
mod link_segments;
mod lookout;
mod offline;
mod origin;
mod own_entries;
mod pool;
pub mod probing;
mod tally;
mod worker;

pub use census::Census;
pub use feeder::{Feeder, Source};
pub use histogram::Histogram;
pub use journal::Journal;
pub use kernel_watch::{Reading, Watch};
pub use ledger::Ledger;
pub use link_segments::{Keeper, Segments};
pub use offline::read_files;
pub use own_entries::OwnEntries;
pub use pool::{Clock, Controller, Gauges, Listing, Pool, PoolSettings, Update};
pub use tally::Tally;

#[cfg(test)]
mod tests;
pub use worker::SAVE_EVERY;
