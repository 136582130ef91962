//! The flags of `monitor` and `status`.

use std::path::PathBuf;

use clap::Args;

use super::{Alerts, Capture, DEFAULT_SOCKET, Detection, FailOn, Store};
use crate::model::Severity;
use crate::report::Format;

#[derive(Debug, Args)]
pub struct Monitor {
    #[command(flatten)]
    pub capture: Capture,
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
    #[command(flatten)]
    pub detection: Detection,
    #[command(flatten)]
    pub store: Store,
    #[command(flatten)]
    pub alerts: Alerts,
}

#[derive(Debug, Args)]
pub struct Status {
    /// The running monitor's socket
    #[arg(long, value_name = "PATH", default_value = DEFAULT_SOCKET)]
    pub socket: PathBuf,
    /// How to print the answer
    #[arg(long, default_value = "text")]
    pub format: Format,
}
