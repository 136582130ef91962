//! The flags of `changes`.

use std::path::PathBuf;

use clap::Args;

use super::{Config, DEFAULT_HISTORY, Resolve};
use crate::model::Severity;
use crate::report::ReportFormat;

#[derive(Debug, Args)]
pub struct Changes {
    /// The history to ask
    #[arg(long, value_name = "FILE", default_value = DEFAULT_HISTORY)]
    pub db: PathBuf,
    /// The start of the period: RFC 3339, local time, or '2h ago' [default: a day before its end]
    #[arg(long, value_name = "TIME")]
    pub since: Option<String>,
    /// The end of the period [default: now]
    #[arg(long, value_name = "TIME")]
    pub until: Option<String>,
    /// How to print the digest
    #[arg(long, default_value = "text")]
    pub format: ReportFormat,
    /// Show only events of this severity and above
    #[arg(long, value_name = "LEVEL", default_value = "notice")]
    pub min_severity: Severity,
    /// Exit with status 1 if the period had an incident of this severity or above, or the history cannot be written
    #[arg(long, value_name = "LEVEL")]
    pub fail_on: Option<Severity>,
    /// Print nothing if nothing changed; time without a monitor is still told on standard error
    #[arg(short, long)]
    pub quiet: bool,
    /// Take names from this file of known devices; may be repeated
    #[arg(long, value_name = "FILE")]
    pub devices: Vec<PathBuf>,
    #[command(flatten)]
    pub resolve: Resolve,
    #[command(flatten)]
    pub config: Config,
}
