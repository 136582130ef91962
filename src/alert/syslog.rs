//! `--syslog`

use std::io::{self, Write};
use std::os::unix::net::{UnixDatagram, UnixStream};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};

use super::channel::{Channel, Deadline, Failure, Fault};
use super::subscription::{Ends, Subscription};
use crate::detect::rate_limit::Allowance;
use crate::os::systemd;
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

    fn subscription(&self) -> Subscription {
        Subscription {
            rate: Allowance::per_second(20, 200),
            ends: Ends::AsLogged,
            further_events: true,
        }
    }

    fn deliver(&mut self, alert: EventLine<'_>, _: &Deadline) -> Result<(), Failure> {
        let event = alert.event();
        let sentence = text::shorten(&text::clean(&alert.sentence()), LONGEST_MESSAGE);
        let sensor =
            event.sensor.as_ref().map(|name| format!(" [sensor {name}]")).unwrap_or_default();
        let now = jiff::ZonedDateTime::now().strftime("%b %e %T");
        let message = format!(
            "<{}>{now} arpscope[{}]: {} {sentence}{sensor}",
            libc::LOG_DAEMON | systemd::priority(event.severity),
            std::process::id(),
            event.severity
        );
        let doubt = || format!("is a syslog daemon listening on {}?", text::path(&self.socket));
        self.send(&message).with_context(doubt).map_err(|error| Fault::Unreachable.with(error))
    }
}
