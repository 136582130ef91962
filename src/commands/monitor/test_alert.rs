//! `arpscope monitor --test-alert`

use std::io::Write;

use anyhow::{Result, ensure};

use crate::alert::Channels;
use crate::cli::Monitor;
use crate::commands::Exit;
use crate::os::privileges::Identity;
use crate::report::notes;
use crate::util::text;

pub fn run(args: &Monitor) -> Result<Exit> {
    let identity = Identity::choose(args.capture.user.as_deref())?;
    let channels = Channels::new(&args.alerts.receivers())?;
    // The trial proves little unless it has only the rights that the monitor will have.
    identity.assume()?;

    let (mut tried, mut failed) = (0_u64, 0_u64);
    for trial in channels.try_each(super::sensor::name(args)) {
        tried += 1;
        failed += u64::from(trial.result.is_err());
        // A closed pipe must neither skip a receiver nor hide a failure from the exit code.
        let _ =
            writeln!(std::io::stdout(), "{}", notes::test_alert(&trial.receiver, &trial.result));
    }
    ensure!(tried > 0, "--test-alert has nowhere to send to; add --syslog, --exec or --webhook");
    ensure!(
        failed == 0,
        "the test alert did not reach {failed} of {}",
        text::count(tried, "receiver")
    );
    Ok(Exit::Pass)
}
