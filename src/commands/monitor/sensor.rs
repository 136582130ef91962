//! The name that tells this monitor's events from another's.

use crate::cli::Monitor;
use crate::report::notes;

/// `None` for a capture file, which may have been taken anywhere.
pub fn name(args: &Monitor) -> Option<String> {
    if !args.read.is_empty() {
        if args.sensor.is_some() {
            crate::os::note(notes::SENSOR_LEFT_OUT);
        }
        return None;
    }
    Some(args.sensor.clone().or_else(crate::host::name).unwrap_or_else(|| "localhost".into()))
}
