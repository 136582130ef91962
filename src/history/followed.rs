//! A monitor's history: whatever file is at its path, opened again when it has gone or failed.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};

use super::readers::Readers;
use super::{History, Limits, Record, Source};
use crate::model::{KnownDevice, KnownDevices, Period, Time};
use crate::os::note_failure;
use crate::os::privileges::Identity;
use crate::util::text;

/// Without other writes, the run is noted this often.
const NOTE_RUN_EVERY: Duration = Duration::from_mins(5);
/// With less free space than this, a full disk is why a history cannot be opened.
const LEAST_FREE_BYTES: u64 = 1 << 20;

pub struct FollowedHistory {
    pub(super) name: String,
    path: PathBuf,
    limits: Limits,
    source: Source,
    open: Option<History>,
    pub(super) readers: Option<Readers>,
    /// Live only.
    run: Option<Period>,
    run_noted: Time,
    /// The file's revision when the accepted devices were last read from it.
    revision: Option<i64>,
    /// What the file has been told of the monitor's devices, for one that takes its place.
    listed: Option<Arc<KnownDevices>>,
}

impl FollowedHistory {
    /// A full disk is no error, for the monitor still has alerts to give.
    pub fn open(path: &Path, limits: Limits, source: Source, identity: &Identity) -> Result<Self> {
        let (name, now) = (text::path(path), Time::now());
        let open = match History::open(path, limits, source, identity) {
            Err(_) if is_on_a_full_disk(path) => None,
            opened => Some(opened?),
        };
        let readers = Readers::of(path).with_context(|| {
            format!(
                "{name}: cannot watch its folder for readers; check fs.inotify.max_user_instances"
            )
        })?;
        open.iter().try_for_each(History::reserve)?;
        let max_bytes = open.as_ref().map(|open| open.room.max_bytes).or(limits.max_bytes);
        Ok(Self {
            name,
            path: path.into(),
            limits: Limits { max_bytes, ..limits },
            source,
            open,
            readers: Some(readers),
            run: (source == Source::Monitor).then_some(Period { first: now, last: now }),
            run_noted: Time::NEVER,
            revision: None,
            listed: None,
        })
    }

    /// `None` while it cannot be opened.
    pub fn history(&self) -> Option<&History> {
        self.open.as_ref()
    }

    /// Also notes that the monitor runs.
    pub(super) fn add(&mut self, records: [&[Record]; 2], now: Time) -> Result<()> {
        if let Some(history) = self.open.take_if(|history| history.is_detached()) {
            history.close_detached();
            note_failure(format!(
                "{}: the history was deleted, moved or replaced; recording goes on at this path, without what the old file held",
                self.name
            ));
            (self.run, self.run_noted) =
                (self.run.map(|_| Period { first: now, last: now }), Time::NEVER);
        }
        if let Some(run) = &mut self.run {
            // The host has slept, or its clock has been set.
            let goes_on = run.first <= now && run.last.within(NOTE_RUN_EVERY, now);
            *run = Period { first: if goes_on { run.first } else { now }, last: now };
        }
        let history = match &mut self.open {
            Some(history) => history,
            None => {
                let mut history =
                    History::open(&self.path, self.limits, self.source, &Identity::default())?;
                history.reserve()?;
                history.add(&self.listed.clone().map(Record::Listed))?;
                self.revision = None;
                self.open.insert(history)
            }
        };
        let is_due = records.iter().any(|part| !part.is_empty())
            || !self.run_noted.within(NOTE_RUN_EVERY, now);
        let run = self.run.filter(|_| is_due).map(Record::Run);
        history.add(run.iter().chain(records.into_iter().flatten()))?;
        if is_due {
            self.run_noted = now;
        }
        if let Some(Record::Listed(listed)) =
            records[0].iter().rfind(|record| matches!(record, Record::Listed(_)))
        {
            self.listed = Some(listed.clone());
        }
        Ok(())
    }

    /// The accepted devices, if another program may have changed them.
    pub(super) fn accepted_anew(&mut self) -> Option<Vec<KnownDevice>> {
        let history = self.open.as_ref()?;
        let revision = history.revision().filter(|now| Some(*now) != self.revision)?;
        history.accepted().ok().inspect(|_| self.revision = Some(revision))
    }

    pub(super) fn show_stalled(&self, is_stalled: bool) {
        self.open.iter().for_each(|history| history.show_stalled(is_stalled));
    }
}

fn is_on_a_full_disk(path: &Path) -> bool {
    let path = std::path::absolute(path).unwrap_or_default();
    let disk = path.parent().and_then(|folder| rustix::fs::statvfs(folder).ok());
    disk.is_some_and(|disk| disk.f_blocks > 0 && disk.f_bavail * disk.f_frsize < LEAST_FREE_BYTES)
}
