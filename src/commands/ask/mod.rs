//! `scan`, `probe`, `pin` and `diagnose`: the commands that send.

pub mod diagnose;
mod lookup;
pub mod pin;
pub mod probe;
pub mod scan;

use std::path::Path;
use std::sync::Arc;

use crate::cli::{DEFAULT_HISTORY, Knowledge, Patience, Subject};
use crate::detect::KnownHolders;
use crate::history::Archive;
use crate::model::host::Link;
use crate::model::{BindingRow, Query};
use crate::os::note;
use crate::os::stop::Stop;
use crate::pipeline::probing::{Outcome, ProbeSession};
use crate::probe::{Persistence, Prober, Range, Ranges};
use crate::report::notes;
use crate::settings::Settings;
use lookup::Lookup;

impl Patience {
    fn persistence(&self, insists: bool) -> Persistence {
        Persistence { tries: self.tries, timeout: self.timeout, insists }
    }
}

/// The default history is only a help, so one that cannot be read is passed over.
fn open_history(db: Option<&Path>) -> anyhow::Result<Option<Archive>> {
    Ok(match db {
        Some(path) => Some(Archive::open(path, true)?),
        None => Archive::open(DEFAULT_HISTORY.as_ref(), true).ok(),
    })
}

/// The settings, with the devices that the history knows.
fn load(knowledge: &Knowledge, db: Option<&Path>) -> anyhow::Result<Settings> {
    let mut settings = knowledge.load(Subject::ThisSite)?;
    if let Some(archive) = open_history(db)? {
        settings.devices = Arc::new(archive.add_known(Arc::unwrap_or_clone(settings.devices))?);
    }
    Ok(settings)
}

/// What the history knows of these addresses.
fn past_spans(db: Option<&Path>, ranges: &Ranges) -> anyhow::Result<Vec<BindingRow>> {
    let Some(archive) = open_history(db)? else { return Ok(Vec::new()) };
    let spans = ranges.iter().flat_map(Range::prefixes).map(|prefix| {
        archive.spans(Some(&Query::Network(prefix)), None, None, &Default::default())
    });
    Ok(spans.collect::<anyhow::Result<Vec<_>>>()?.concat())
}

fn run_session(
    session: &mut ProbeSession<'_>,
    place: (&Link, Option<u16>),
    settings: &Settings,
    known_holders: Option<KnownHolders>,
    stop: &Stop,
    ask: impl FnOnce(&mut Prober<'_>) -> anyhow::Result<()>,
) -> anyhow::Result<Outcome> {
    let outcome = session.run(place, settings, known_holders, stop, ask)?;
    if outcome.responses.has_overflowed {
        note(notes::TOO_MANY_ANSWERS);
    }
    Ok(outcome)
}
