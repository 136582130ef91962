//! `scan`, `probe` and `pin`: the commands that send.

pub mod pin;
pub mod probe;
pub mod scan;

use crate::cli::Patience;
use crate::detect::KnownHolders;
use crate::os::note;
use crate::os::stop::Stop;
use crate::pipeline::probing::{Outcome, ProbeSession};
use crate::probe::{Persistence, Prober};
use crate::report::notes;
use crate::settings::Settings;

impl Patience {
    fn persistence(&self, insists: bool) -> Persistence {
        Persistence { tries: self.tries, timeout: self.timeout, insists }
    }
}

fn run_session(
    session: ProbeSession<'_>,
    settings: &Settings,
    known_holders: Option<KnownHolders>,
    stop: &Stop,
    ask: impl FnOnce(&mut Prober<'_>) -> anyhow::Result<()>,
) -> anyhow::Result<Outcome> {
    let outcome = session.run(settings, known_holders, stop, ask)?;
    if outcome.responses.has_overflowed {
        note(notes::TOO_MANY_ANSWERS);
    }
    Ok(outcome)
}
