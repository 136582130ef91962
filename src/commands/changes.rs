//! `arpscope changes`

use std::time::Duration;

use anyhow::{Result, ensure};

use super::Exit;
use super::history::{moment, open};
use crate::cli;
use crate::devices::changes::{Changes, USUAL_PERIOD, lately};
use crate::devices::{Inventory, macs_heard, stored_sightings};
use crate::model::{Event, Kind, Period, Severity, Time};
use crate::os::note;
use crate::report::changes::Digest;
use crate::report::{self, Palette, notes, wording};

pub fn run(args: &cli::Changes, palette: Palette) -> Result<Exit> {
    let now = Time::now();
    let last = moment(args.until.as_deref())?.map_or(now, |until| until.last);
    let first =
        moment(args.since.as_deref())?.map_or(last.before(USUAL_PERIOD), |since| since.first);
    ensure!(first <= last, "--since is later than --until; swap them");
    let period = Period { first, last };

    let (archive, known) = open(&args.db, &cli::Knowledge::of(&args.config, &args.devices), None)?;
    let lately = lately(period, &archive.gaps(Period { first: Time::NEVER, last })?);
    let heard = macs_heard(&archive, lately.unwrap_or(first), &known)?;
    let sightings = |until| stored_sightings(&archive, Some(&heard), until);
    let devices =
        |sightings, now| Inventory { sightings, known: known.clone(), now }.into_devices();
    let before = devices(sightings(first.before(Duration::from_nanos(1)))?, first);
    let mut after = devices(sightings(last)?, last);
    after.retain(|device| !device.is_this_host);
    let mut changes = Changes::between(&before, after, period, lately);
    let imported = archive.imported_macs()?;
    changes.new.retain(|device| !device.macs.iter().any(|mac| imported.contains(mac)));
    let moved = changes.moved.iter_mut().map(|moved| &mut moved.device);
    args.resolve.fill_devices(changes.new.iter_mut().chain(moved))?;

    let pruned = archive.pruned_events(Some(first), args.min_severity);
    archive.pruned_spans(Some(first)).into_iter().chain(pruned).map(notes::pruned).for_each(note);
    let least = args.fail_on.map_or(args.min_severity, |level| level.min(args.min_severity));
    let mut events = archive.events(None, Some(first), Some(last), least)?;
    let is_settled = |event: &Event| {
        event.is_own_question()
            || (event.kind == Kind::UnknownDevice
                && event.mac.is_some_and(|mac| known.includes(mac)))
    };
    events.retain(|event| !is_settled(event));
    wording::withhold_offers(&mut events);
    let worst = super::worst(&events).max(archive.is_behind().then_some(Severity::Critical));
    events.retain(|event| event.severity >= args.min_severity);

    let gaps = archive.gaps(Period { first: first.min(now), last: last.min(now) })?;
    let digest = Digest { period, changes, events, gaps };
    if args.quiet && digest.has_no_news() {
        notes::unwatched(&digest.gaps).into_iter().for_each(note);
    } else {
        report::unless_closed(digest.print(args.format, palette).map_err(Into::into))?;
    }
    Ok(cli::FailOn { level: args.fail_on }.judge(worst))
}
