//! The flags of `monitor` and `status`.

use std::path::PathBuf;

use clap::{Args, value_parser};

use super::sending::Sending;
use super::{Alerts, Capture, DEFAULT_SOCKET, Detection, FailOn, Store};
use crate::capture::Rotation;
use crate::history::parse_size;
use crate::model::Severity;
use crate::report::Format;
use crate::util::text;

#[derive(Debug, Args)]
#[command(args_override_self = true)]
pub struct Monitor {
    #[command(flatten)]
    pub capture: Capture,
    /// Start a new file for -w when it reaches this size, such as 100M
    #[arg(long, value_name = "SIZE", value_parser = parse_size, requires = "write")]
    pub write_max_size: Option<u64>,
    /// How many earlier files of -w to keep beside it, as FILE.1, FILE.2 and so on; the oldest is deleted [default: all; with --write-max-size, 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=999))]
    pub write_keep: Option<u16>,
    /// Read this capture file instead of the wire; - is standard input
    #[arg(short, long = "read", value_name = "FILE", num_args = 1.., conflicts_with = "interfaces")]
    pub read: Vec<PathBuf>,
    /// The same as --read
    #[arg(value_name = "FILE", conflicts_with = "interfaces")]
    pub(super) files: Vec<PathBuf>,
    /// Print lines in this format, even on a terminal
    #[arg(long)]
    pub format: Option<Format>,
    /// Show only events and advisories of this severity and above
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    pub min_severity: Severity,
    #[command(flatten)]
    pub fail_on: FailOn,
    /// Answer queries on this Unix socket; with --attach, the socket to ask
    #[arg(long, value_name = "PATH")]
    pub socket: Option<PathBuf>,
    /// Show the screen of a running monitor; that goes on when you leave, and this needs no capture rights
    #[arg(long)]
    pub attach: bool,
    /// Take names from mDNS answers even if the settings turn that off
    #[arg(long)]
    pub mdns: bool,
    /// Check the flags, settings and lists of devices, and exit
    #[arg(long)]
    pub check: bool,
    /// The name that live events carry [default: this host's name]
    #[arg(long, value_name = "NAME", value_parser = parse_sensor)]
    pub sensor: Option<String>,
    #[command(flatten)]
    pub detection: Detection,
    #[command(flatten)]
    pub store: Store,
    #[command(flatten)]
    pub alerts: Alerts,
    #[command(flatten)]
    pub sending: Sending,
}

impl Monitor {
    pub fn rotation(&self) -> Option<Rotation> {
        Some(Rotation::new(self.capture.write.as_deref()?, self.write_max_size, self.write_keep))
    }
}

#[derive(Debug, Args)]
pub struct Status {
    /// The running monitor's socket
    #[arg(long, value_name = "PATH", default_value = DEFAULT_SOCKET)]
    pub socket: PathBuf,
    /// How to print the answer
    #[arg(long, default_value = "text")]
    pub format: Format,
    /// Exit with status 1 if an incident of this severity or above is open, or an output fails
    #[arg(long, value_name = "LEVEL")]
    pub fail_on: Option<Severity>,
}

fn parse_sensor(name: &str) -> Result<String, &'static str> {
    text::name(name.as_bytes()).ok_or("give a name, such as the place where this monitor stands")
}
