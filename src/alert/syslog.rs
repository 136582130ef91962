//! `--syslog`

use std::io::{self, Write};
use std::os::unix::net::{UnixDatagram, UnixStream};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};

use super::outlet::{Channel, Deadline};
use crate::detect::rate_limit::Allowance;
use crate::model::{Entry, Severity};
use crate::report::stream::EventLine;
use crate::util::text;

const TIMEOUT: Duration = Duration::from_secs(2);
const LONGEST_MESSAGE: usize = 1800;

pub struct Syslog {
    socket: PathBuf,
}

impl Syslog {
    pub fn new(socket: &Path) -> Self {
        Self { socket: socket.into() }
    }

    /// Connecting anew each time survives the daemon's restarts.
    fn send(&self, message: &str) -> io::Result<()> {
        let socket = UnixDatagram::unbound()?;
        socket.set_write_timeout(Some(TIMEOUT))?;
        match socket.send_to(message.as_bytes(), &self.socket) {
            Err(error) if error.raw_os_error() == Some(libc::EPROTOTYPE) => {
                let mut stream = UnixStream::connect(&self.socket)?;
                stream.set_write_timeout(Some(TIMEOUT))?;
                stream.write_all(format!("{message}\0").as_bytes())
            }
            sent => sent.map(drop),
        }
    }
}

impl Channel for Syslog {
    fn name(&self) -> &'static str {
        "syslog"
    }

    fn allowance(&self) -> Allowance {
        Allowance::per_second(20, 200)
    }

    fn wants_closings(&self) -> bool {
        true
    }

    fn deliver(&mut self, entry: &Entry, _: &Deadline) -> Result<()> {
        let level = match entry.event.severity {
            Severity::Info => libc::LOG_INFO,
            Severity::Notice => libc::LOG_NOTICE,
            Severity::Warning => libc::LOG_WARNING,
            Severity::Critical => libc::LOG_CRIT,
        };
        let sentence =
            text::shorten(&text::clean(&EventLine::new(entry).sentence()), LONGEST_MESSAGE);
        let sensor =
            entry.event.sensor.as_ref().map(|name| format!(" [sensor {name}]")).unwrap_or_default();
        let now = jiff::ZonedDateTime::now().strftime("%b %e %T");
        let message = format!(
            "<{}>{now} arpscope[{}]: {} {sentence}{sensor}",
            libc::LOG_DAEMON | level,
            std::process::id(),
            entry.event.severity
        );
        self.send(&message).with_context(|| {
            format!("is a syslog daemon listening on {}?", text::path(&self.socket))
        })
    }
}
