//! What the commands say on standard error, beside their results.

use std::fmt::Display;
use std::path::Path;

use anyhow::Error;

use super::stream::Totals;
use crate::audit;
use crate::capture::live;
use crate::devices::Origin;
use crate::history::Pruned;
use crate::model::host::Link;
use crate::model::{Event, Ip, Severity, Time, Trouble, spoken};
use crate::os::systemd;
use crate::pipeline::FrameCounts;
use crate::util::text;

pub const SETTINGS_ARE_VALID: &str = "the flags and settings are valid";
pub const RELOADED: &str = "the settings are reloaded";
pub const SENSOR_LEFT_OUT: &str = "--sensor is left out: only live events carry it";
pub const DEVICES_LEFT_OUT: &str =
    "the table was full, so some devices are left out; raise --max-bindings";
pub const NO_HOST_MATCHES: &str = "no host in the history matches";
pub const HISTORY_STALLED: &str = "the monitor cannot write this history just now, so it may be any \
                                   time behind; the monitor's log says why";
pub const TOO_MANY_ANSWERS: &str =
    "more has answered than can be listed; `arpscope monitor` shows if it is a flood";

pub fn no_carrier(link: &Link) -> String {
    format!("leaving out {}, which has no carrier", link.name)
}

pub fn located(name: &str, ip: Ip, origin: Origin) -> String {
    let source = match origin {
        Origin::ConfirmedEntry | Origin::OldEntry => "this host's neighbour table",
        Origin::History => "the history",
        Origin::Dns => "DNS",
        Origin::List => "the list of devices",
    };
    format!("{} is {ip}, according to {source}", text::clean(name))
}

pub fn listening(interfaces: &[String]) -> String {
    format!("listening on {}", live::listing(interfaces))
}

pub fn interface_changed(name: &str, trouble: Trouble) -> Option<String> {
    match trouble {
        Trouble::InterfaceDown => Some(format!("{name} is down or gone; waiting for it")),
        Trouble::InterfaceBack => Some(format!("{name} is back")),
        _ => None,
    }
}

/// A sentence for each kind of frame that could not be looked into.
pub fn blind_spots(counts: &FrameCounts, sources: &[impl Display]) -> impl Iterator<Item = String> {
    let source = text::list(sources);
    counts.reasons.iter().map(move |(reason, frames)| {
        format!("{source}: could not look for ARP in {}: {reason}", text::count(*frames, "frame"))
    })
}

pub fn dumped(shown: u64, dropped_kernel: u64, dropped_queue: u64) -> String {
    let shown = text::count(shown, "frame");
    format!("{shown}; {dropped_kernel} dropped by the kernel, {dropped_queue} by the queue")
}

pub fn frames_unsaved(frames: u64) -> String {
    format!("-w could not keep up, and lacks {}", text::count(frames, "frame"))
}

pub fn advisory_mended(id: audit::Id) -> String {
    format!("the advisory {id} no longer applies")
}

pub fn failure(error: &Error) -> String {
    let hint = systemd::sandbox_hint(error).map(|hint| format!("\n{hint}"));
    format!("{error:#}{}", hint.unwrap_or_default())
}

pub fn reload_failed(error: &Error) -> String {
    format!("the old settings stay: {}", failure(error))
}

pub fn output_failed(error: &Error) -> String {
    format!("{error:#}. Monitoring goes on without this output, and will end with exit status 2")
}

pub fn test_alert(receiver: &str, result: &anyhow::Result<()>) -> String {
    match result {
        Ok(()) => format!("{receiver}: delivered"),
        Err(error) => format!("{receiver}: failed: {}", text::clean(&format!("{error:#}"))),
    }
}

pub fn event(event: &Event) -> String {
    format!("{} {}: {}", event.severity, event.kind, event.message)
}

pub fn events_are_in_another_table(events: usize) -> String {
    format!("--table events prints the {}", text::count(events, "event"))
}

pub fn neighbor_totals(totals: &Totals) -> String {
    format!("{}, {}.", text::count(totals.bindings, "entry"), text::count(totals.events, "event"))
}

pub fn no_device(only_unknown: bool, has_query: bool) -> String {
    let which = if only_unknown { "unknown device" } else { "device" };
    format!("no {which} {}", if has_query { "matches" } else { "has been heard" })
}

pub fn no_event_matches(least: Severity) -> String {
    format!("no event of severity {least} or above in the history matches")
}

pub fn settings_used(file: &Path) -> String {
    format!("settings are from {}", text::path(file))
}

pub fn site_settings_unused(file: &Path) -> String {
    let file = text::path(file);
    format!(
        "{file} describes this site, and is not applied to a capture. To apply it, add --config {file}"
    )
}

pub fn alert_failed(receiver: &str, error: &Error, will_retry: bool) -> String {
    let fate = if will_retry { "is kept, and will be tried again" } else { "was not delivered" };
    format!("{receiver}: an alert {fate}: {error:#}")
}

pub fn alerts_resumed(receiver: &str) -> String {
    format!("{receiver}: alerts are being delivered again")
}

pub fn alerts_overflow(receiver: &str) -> String {
    format!("{receiver}: too many alerts are waiting, so the least important are dropped")
}

pub fn alerts_dropped(receiver: &str, dropped: u64, raised: u64) -> String {
    format!("{receiver}: dropped {} of {}", text::number(dropped), text::count(raised, "alert"))
}

pub fn capture_moved(from: &Path, to: &Path) -> String {
    format!("{}: the capture that was there is now {}", text::path(from), text::path(to))
}

pub fn pruned(pruned: Pruned) -> String {
    let (what, until) = match pruned {
        Pruned::Spans { until } => ("hosts that were last heard".into(), until),
        Pruned::Flood { until } => ("hosts that were heard only during a flood".into(), until),
        Pruned::Events { until, worst } => {
            (format!("events of up to {worst} severity that ended"), until)
        }
    };
    format!(
        "the answer may be incomplete: {what} before {} have been pruned, by --db-max-size or --db-expire",
        until.local()
    )
}

pub fn no_monitor_ran(at: Time) -> String {
    format!("no monitor ran at {}, so only what was heard before then counts", at.local())
}

pub fn not_yet(at: Time) -> String {
    format!(
        "no monitor ran at {}, which is in the future; for an earlier day, write 'yesterday 23:00' or a date",
        at.local()
    )
}

pub fn unwatched(gaps: &[crate::model::Period]) -> Option<String> {
    // Less than that is a restart.
    const WORTH_TELLING: std::time::Duration = std::time::Duration::from_mins(1);
    let time = gaps.iter().map(|gap| gap.first.apart(gap.last)).sum();
    (time >= WORTH_TELLING).then(|| format!("no monitor ran for {} of this period", spoken(time)))
}

pub fn not_resolved(addresses: usize, limit: std::time::Duration) -> String {
    format!("reverse DNS gave up on {} after {}", text::count(addresses, "address"), spoken(limit))
}

pub fn still_known(mac: crate::model::Mac) -> String {
    format!(
        "{mac} is still known, because it is this host's, or the monitor's settings or lists have it"
    )
}

pub fn never_heard(mac: crate::model::Mac) -> String {
    format!("the monitor has not heard {mac} yet; if it is mistyped, take it back with --undo")
}

pub fn no_monitor_follows(history: &Path) -> String {
    format!(
        "no monitor is running with --db {}, so this takes effect when one starts",
        text::path(history)
    )
}

pub fn lost_in_sandbox(path: &Path) -> Option<String> {
    let folder = systemd::instead_of_private(path)?;
    Some(format!(
        "{}: the service's sandbox hides this file from you, and deletes it when the service stops; keep it in {folder}",
        text::path(path)
    ))
}
