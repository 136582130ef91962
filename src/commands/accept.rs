//! `arpscope accept`

use anyhow::{Result, ensure};

use crate::cli::Accept;
use crate::history::Archive;
use crate::model::{Allowed, Kind, KnownDevice, KnownDevices, Query};
use crate::os::note;
use crate::report::accepted::{self, Row};
use crate::report::notes;
use crate::util::distinct;

pub fn run(args: &Accept) -> Result<()> {
    if args.undo {
        // Where there is no history, none is made.
        Archive::open(&args.db, true)?;
    } else {
        args.allow.iter().try_for_each(check_has_effect)?;
    }
    let history = super::history::create(&args.db)?;
    let rows = history.change_accepted(|accepted| {
        if args.undo {
            undo(args, accepted)?
        } else {
            accept(args, accepted)
        }
        // The change is to a device, which may have further MACs.
        let others = args.macs.iter().filter_map(|mac| accepted.of(*mac)).flat_map(|it| &it.macs);
        let macs = distinct(args.macs.iter().chain(others).copied());
        Ok(Vec::from_iter(macs.into_iter().map(|mac| Row::new(mac, accepted.of(mac)))))
    })?;
    drop(history);
    // Opening it waits for a running monitor, so the next command finds that it has followed.
    let archive = Archive::open(&args.db, true)?;
    let listed = archive.add_known(KnownDevices::default())?;
    if let Some(mac) =
        args.macs.iter().find(|mac| args.undo && args.allow.is_empty() && listed.includes(**mac))
    {
        note(notes::still_known(*mac));
    }
    if !archive.has_monitor() {
        note(notes::no_monitor_follows(&args.db));
    } else if !args.undo {
        for mac in &args.macs {
            if archive.spans(Some(&Query::Mac(*mac)), None, None, &listed)?.is_empty() {
                note(notes::never_heard(*mac));
            }
        }
    }
    Ok(accepted::print(&rows, args.format)?)
}

fn check_has_effect(allowed: &Allowed) -> Result<()> {
    let Allowed::Kinds(kinds) = allowed else { return Ok(()) };
    // Accepting a device is what ends its `unknown_device`.
    for kind in kinds.iter().filter(|kind| **kind != Kind::UnknownDevice) {
        ensure!(
            kind.policy().causers.is_some(),
            "no device causes {kind}, so it cannot be allowed; nothing was changed"
        );
    }
    Ok(())
}

fn accept(args: &Accept, accepted: &mut KnownDevices) {
    let mut allowed = Allowed::Nothing;
    args.allow.iter().for_each(|more| allowed.widen(more.clone()));
    for macs in args.macs.chunks(if args.name.is_some() { args.macs.len() } else { 1 }) {
        let (name, allowed) = (args.name.as_deref().map(Into::into), allowed.clone());
        accepted.accept(KnownDevice { macs: macs.into(), name, allowed, ..KnownDevice::default() });
    }
}

fn undo(args: &Accept, accepted: &mut KnownDevices) -> Result<()> {
    for mac in &args.macs {
        ensure!(accepted.of(*mac).is_some(), "{mac} has not been accepted, so nothing was changed");
    }
    for mac in &args.macs {
        accepted.revise(*mac, |device| match args.allow.is_empty() {
            true => device.macs.retain(|other| other != mac),
            false => args.allow.iter().for_each(|kinds| device.allowed.narrow(kinds)),
        });
    }
    Ok(())
}
