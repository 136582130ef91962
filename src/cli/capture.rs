//! The flags for live capture.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint, value_parser};

use crate::model::parse_duration;

#[derive(Debug, Args)]
pub struct Capture {
    /// Capture on this interface; it may be a glob, and may be repeated [default: any, which is every one that is up and uses ARP, now or later]
    #[arg(short, long = "interface", value_name = "IFACE")]
    pub interfaces: Vec<String>,
    /// Leave out this interface, or those that fit a glob; may be repeated
    #[arg(short = 'x', long, alias = "exclude-interface", value_name = "IFACE")]
    pub exclude: Vec<String>,
    /// Leave promiscuous mode off
    #[arg(short = 'p', long)]
    pub no_promiscuous: bool,
    /// Stop after this long, such as 30s or 2h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub duration: Option<Duration>,
    /// Stop after this many frames of ARP and Neighbor Discovery
    #[arg(short, long, value_parser = value_parser!(u64).range(1..))]
    pub count: Option<u64>,
    /// Save the frames as pcapng; a capture that is already there becomes FILE.1
    #[arg(short, long, value_name = "FILE")]
    pub write: Option<PathBuf>,
    /// Become this user once the sockets are open [default: whoever ran sudo]
    #[arg(long, value_name = "NAME", value_hint = ValueHint::Username)]
    pub user: Option<String>,
}
