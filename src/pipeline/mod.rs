//! The way from frames to events: a feeder, a bounded queue for each worker, and the collectors.

mod bridge_watch;
mod census;
mod claim;
mod counts;
mod directory;
mod discovery;
mod event_ports;
mod event_report;
mod event_stream;
mod feeder;
mod flows;
mod histogram;
mod incidents;
mod kernel_watch;
mod lane;
mod link_segments;
mod offline;
mod own_entries;
mod pool;
pub mod probing;
mod table_query;
mod watcher;
mod wifi;
mod worker;

pub use bridge_watch::BridgeWatch;
pub use counts::FrameCounts;
pub use event_ports::EventPorts;
pub use event_report::EventReport;
pub use event_stream::EventStream;
pub use feeder::{Feeder, Source};
pub use histogram::Histogram;
pub use kernel_watch::{AuditedHost, KernelReading, KernelWatch};
pub use link_segments::{LinkSegments, SegmentTracker};
pub use offline::read_files;
pub use own_entries::OwnEntries;
pub use pool::{Clock, Controller, Gauges, Listing, Pool, PoolSettings, Update};
pub use table_query::TableQuery;

#[cfg(test)]
mod tests;
