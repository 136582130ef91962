//! The name that tells this monitor's events from another's.

use crate::cli::Monitor;
use crate::report::notes;
use crate::util::text;

/// `None` for a capture file, which may have been taken anywhere.
pub fn name(args: &Monitor) -> Option<String> {
    if !args.read.is_empty() {
        if args.sensor.is_some() {
            crate::os::note(notes::SENSOR_LEFT_OUT);
        }
        return None;
    }
    let of_host = || text::name(std::fs::read("/proc/sys/kernel/hostname").ok()?.trim_ascii());
    Some(args.sensor.clone().or_else(of_host).unwrap_or_else(|| "localhost".into()))
}
