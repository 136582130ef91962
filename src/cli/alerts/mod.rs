//! The flags for alerts and metrics.

mod secrets;
mod webhooks;

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::{Args, ValueHint};

use crate::alert::{AlertFilter, Receivers, Webhooks};
use crate::model::{Kind, Severity};
pub use secrets::hide_secrets;

#[derive(Debug, Args)]
#[command(next_help_heading = "Alerts and metrics")]
pub struct Alerts {
    /// Send alerts to the local syslog socket
    #[arg(long)]
    pub syslog: bool,
    /// The socket for --syslog
    #[arg(long, value_name = "PATH", default_value = "/dev/log", requires = "syslog")]
    pub syslog_socket: PathBuf,
    /// Run this program for each alert, with the event as JSON on its standard input
    #[arg(long, value_name = "PROGRAM", value_hint = ValueHint::ExecutablePath)]
    pub exec: Option<PathBuf>,
    #[command(flatten)]
    webhooks: Webhooks,
    /// Alert on events of this severity and above [default: warning; with --alert-on, info]
    #[arg(long, value_name = "LEVEL")]
    pub alert_severity: Option<Severity>,
    /// Alert only on events of these kinds, such as spoofing,new_host
    #[arg(long, value_name = "KIND,...", value_delimiter = ',')]
    pub alert_on: Vec<Kind>,
    /// Also tell --exec and a json webhook when an event closes
    #[arg(long)]
    pub alert_ends: bool,
    /// Send a test alert to each receiver, say how each did, and exit
    #[arg(long)]
    pub test_alert: bool,
    /// Serve Prometheus metrics at http://ADDR/metrics, such as 127.0.0.1:9826
    #[arg(long, value_name = "ADDR", value_parser = crate::alert::parse_listen_address)]
    pub metrics: Option<SocketAddr>,
}

impl Alerts {
    pub fn filter(&self) -> AlertFilter {
        AlertFilter::new(self.alert_severity, &self.alert_on)
    }

    pub fn receivers(&self) -> Receivers<'_> {
        Receivers {
            syslog: self.syslog.then_some(&self.syslog_socket),
            exec: self.exec.as_deref(),
            webhooks: &self.webhooks,
            programs_get_ends: self.alert_ends,
        }
    }
}
