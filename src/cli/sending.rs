//! The flags that let the monitor send.

use std::time::Duration;

use clap::{Args, value_parser};

use crate::model::parse_duration;
use crate::settings;

#[derive(Debug, Args)]
#[command(next_help_heading = "Sending (off by default)")]
pub struct Sending {
    /// Ask the wire about a doubtful address; also ask a watched device before calling it missing;
    /// at most 12 frames in any second
    #[arg(long, conflicts_with_all = ["read", "files"])]
    pub verify: bool,
    /// Scan at the start and at this interval; it covers each watched interface's IPv4 subnets, and those that are known on a trunk's VLANs
    #[arg(long, value_name = "TIME", value_parser = parse_duration, conflicts_with_all = ["read", "files"])]
    pub scan_every: Option<Duration>,
    /// Frames a second for --scan-every; a switch with ARP inspection may shut a port above about 15
    /// [default: 10]
    #[arg(long, value_name = "N", alias = "rate", value_parser = value_parser!(u32).range(1..=10_000))]
    pub scan_rate: Option<u32>,
}

impl Sending {
    /// The flags, laid over what the settings file says.
    pub fn over(&self, file: settings::Sending) -> anyhow::Result<settings::Sending> {
        let scan_every = self.scan_every.or(file.scan_every);
        anyhow::ensure!(
            self.scan_rate.is_none() || scan_every.is_some(),
            "--scan-rate sets the pace of --scan-every; give that too"
        );
        Ok(settings::Sending {
            verify: self.verify || file.verify,
            scan_every,
            scan_rate: self.scan_rate.or(file.scan_rate),
        })
    }
}
