//! The way from frames to events: a feeder, a bounded queue for each worker, and the collectors.

mod census;
mod claim;
mod directory;
mod discovery;
mod feeder;
mod flows;
mod histogram;
mod journal;
mod ledger;
mod lookout;
mod origin;
mod pool;
mod tally;
mod worker;

pub use census::Census;
pub use feeder::{Feeder, Source};
pub use histogram::Histogram;
pub use journal::Journal;
pub use ledger::Ledger;
pub use pool::{Clock, Controller, Gauges, Listing, Pool, PoolSettings, Update};
pub use tally::Tally;

#[cfg(test)]
mod tests;
pub use worker::SAVE_EVERY;
