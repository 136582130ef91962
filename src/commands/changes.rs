//! `arpscope changes`

use std::time::Duration;

use anyhow::{Result, ensure};

use super::history::{moment, open};
use crate::cli;
use crate::devices::changes::{Changes, USUAL_PERIOD};
use crate::devices::{Inventory, stored_sightings};
use crate::model::{Period, Time};
use crate::os::note;
use crate::report::Palette;
use crate::report::changes::Digest;
use crate::report::notes;

pub fn run(args: &cli::Changes, palette: Palette) -> Result<()> {
    let now = Time::now();
    let last = moment(args.until.as_deref())?.map_or(now, |until| until.last);
    let first =
        moment(args.since.as_deref())?.map_or(last.before(USUAL_PERIOD), |since| since.first);
    ensure!(first <= last, "--since is later than --until; swap them");
    let period = Period { first, last };

    let (archive, known) = open(&args.db, &cli::Knowledge::of(&args.config, &args.devices), None)?;
    let sightings = |until| stored_sightings(&archive, None, until, &known);
    let devices =
        |sightings, now| Inventory { sightings, known: known.clone(), now }.into_devices();
    let before = devices(sightings(first.before(Duration::from_nanos(1)))?, first);
    let after = devices(sightings(last)?, last);
    let all_gaps = archive.gaps(Period { first: Time::NEVER, last })?;
    let mut changes = Changes::between(&before, after, period, &all_gaps);
    let imported = archive.imported_macs()?;
    changes.new.retain(|device| !device.macs.iter().any(|mac| imported.contains(mac)));
    let moved = changes.moved.iter_mut().map(|moved| &mut moved.device);
    args.resolve.fill_devices(changes.new.iter_mut().chain(moved))?;

    let pruned = archive.pruned_events(Some(first), args.min_severity);
    archive.pruned_spans(Some(first)).into_iter().chain(pruned).map(notes::pruned).for_each(note);
    let events = archive.events(None, Some(first), Some(last), args.min_severity)?;
    let gaps = archive.gaps(Period { first: first.min(now), last: last.min(now) })?;
    Ok(Digest { period, changes, events, gaps }.print(args.format, palette)?)
}
