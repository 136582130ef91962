//! `arpscope devices`

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow};

use crate::capture::file::{Files, Outcome};
use crate::cli::{Devices, Subject};
use crate::devices::{Inventory, macs_matching, stored_sightings};
use crate::model::{Ip, Kind, Query, Time};
use crate::os::note;
use crate::os::stop::Stop;
use crate::pipeline::{Clock, Listing, PoolSettings, Source, Update, read_files};
use crate::report::notes;
use crate::report::{self, Format, Palette, devices};

struct Answer {
    inventory: Inventory,
    /// What ages are counted from.
    now: Time,
    /// How the reading of a capture ended.
    outcome: Option<Outcome>,
}

pub fn run(args: &Devices, palette: Palette) -> Result<()> {
    let Answer { inventory, now, outcome } = match &args.db {
        Some(db) => from_history(args, db)?,
        None if args.read.is_empty() => from_monitor(args)?,
        None => from_capture(args)?,
    };
    let printed = print(args, inventory, now, palette);
    outcome.map_or(Ok(()), Outcome::conclude)?;
    printed
}

fn from_monitor(args: &Devices) -> Result<Answer> {
    let knowledge = &args.detection.knowledge;
    let settings = knowledge.load(Subject::ThisSite)?;
    let mut inventory = crate::control::ask_for_inventory(&args.socket).map_err(|error| {
        anyhow!(
            "{error:#}. Without a monitor, list who is here with `sudo arpscope scan`, or look for \
             faults with `sudo arpscope diagnose`. Ask a history with --db FILE, or a capture with -r FILE"
        )
    })?;
    if !settings.ipv6 && !args.query.as_ref().is_some_and(Query::is_ipv6) {
        inventory.sightings.retain(|sighting| !sighting.ip.is_some_and(Ip::is_v6));
    }
    // The monitor has the devices of the default settings already.
    if knowledge.names_devices() {
        inventory.known =
            Arc::new(Arc::unwrap_or_clone(settings.devices).laid_over(&inventory.known));
    }
    Ok(Answer { inventory, now: Time::now(), outcome: None })
}

fn from_history(args: &Devices, db: &Path) -> Result<Answer> {
    let (archive, known) =
        super::history::open(db, &args.detection.knowledge, args.query.as_ref())?;
    let wanted = args.query.as_ref().map(|query| macs_matching(&archive, query, &known));
    let sightings = stored_sightings(&archive, wanted.transpose()?.as_ref(), Time::FOREVER)?;
    let now = Time::now();
    Ok(Answer { inventory: Inventory { sightings, known, now }, now, outcome: None })
}

fn from_capture(args: &Devices) -> Result<Answer> {
    let mut settings = args.detection.knowledge.load(Subject::Capture)?;
    settings.ipv6 |= args.query.as_ref().is_some_and(Query::is_ipv6);
    let known = settings.devices.clone();
    let files = Files::open(&args.read, &Stop::on_signal_or(None)?)?;
    let setup = args.detection.pool(settings, None, Source::File, Clock::Off);
    let (mut sightings, mut was_full) = (Vec::new(), false);
    let (outcome, counts) =
        read_files(files, PoolSettings { listing: Listing::Sightings, ..setup }, |update| {
            match update {
                Update::Notices(notices) => {
                    was_full |= notices.iter().any(|notice| notice.finding.kind == Kind::TableFull)
                }
                Update::Finished(_, part) => sightings.extend(part.sightings),
                _ => {}
            }
        })?;
    notes::blind_spots(&counts, &outcome.file_names()).for_each(note);
    if was_full {
        note(notes::DEVICES_LEFT_OUT);
    }
    let now = counts.span.map_or_else(Time::now, |(_, last)| last.time);
    Ok(Answer { inventory: Inventory { sightings, known, now }, now, outcome: Some(outcome) })
}

fn print(args: &Devices, mut inventory: Inventory, now: Time, palette: Palette) -> Result<()> {
    let is_everywhere = args.vlans.is_empty();
    inventory
        .sightings
        .retain(|seen| is_everywhere || args.vlans.iter().any(|id| seen.segment.is_on_vlan(*id)));
    let mut listed = inventory.into_devices();
    listed.retain(|device| {
        !(args.unknown && device.is_known)
            && (is_everywhere || !device.segments.is_empty())
            && args.query.as_ref().is_none_or(|query| query.matches_device(device))
    });
    args.resolve.fill_devices(&mut listed)?;
    let mut out = report::stdout();
    match args.format {
        Format::Json => devices::write_json(&mut out, &listed)?,
        Format::Csv => devices::write_csv(&mut out, &listed)?,
        Format::Text if listed.is_empty() => {
            note(notes::no_device(args.unknown, args.query.is_some() || !is_everywhere))
        }
        Format::Text => devices::write_text(&mut out, &listed, now, palette)?,
    }
    Ok(out.flush()?)
}
