//! Whether a neighbour table is close to its limit.

use super::{Advisory, Fix, Id};
use crate::model::Severity;
use crate::model::host::TableLimits;
use crate::util::text;

/// The share of `gc_thresh3` from which the table counts as nearly full.
const NEARLY_FULL: f64 = 0.8;

pub struct Table {
    /// As in the sysctls' names.
    pub family: &'static str,
    pub name: &'static str,
    pub limits: TableLimits,
    pub pinned: usize,
    /// How many neighbours the subnets could hold.
    pub room: u64,
}

impl Table {
    pub fn pressure(self) -> Option<Advisory> {
        let Self { family, name, limits: table, pinned, room } = self;
        // Other namespaces' pinned entries cannot be seen, only bounded.
        let unpinned = table.entries.saturating_sub(pinned.try_into().unwrap_or(u32::MAX));
        let entries = unpinned.min(table.never_passed.unwrap_or(u32::MAX));
        let limit = u64::from(table.gc_thresh3);
        let holds = format!(
            "The {name} table holds {} of at most {} (gc_thresh3)",
            text::count(entries, "learnt entry"),
            text::number(limit)
        );
        let (severity, message) = if table.overflows > 0 {
            let times = text::count(table.overflows, "time");
            (
                Severity::Warning,
                format!(
                    "{holds} and has overflowed {times} since boot. While it is full, new neighbours cannot be reached."
                ),
            )
        } else if f64::from(entries) >= NEARLY_FULL * limit as f64 {
            (
                Severity::Warning,
                format!("{holds}. Once it is full, new neighbours cannot be reached."),
            )
        } else if room > limit {
            (
                Severity::Notice,
                format!(
                    "{holds}, but the subnets have room for {} hosts. It matters only if that many are in use.",
                    text::number(room)
                ),
            )
        } else {
            return None;
        };
        let wanted = room.min(1 << 16).max(2 * limit).next_power_of_two().min(1 << 30) as i64;
        let threshold = |(number, value)| Fix {
            key: format!("net.{family}.neigh.default.gc_thresh{number}"),
            value,
            target: None,
        };
        Some(Advisory {
        id: Id::TablePressure,
        severity,
        interfaces: Vec::new(),
        message,
        fix: [(3, wanted), (2, wanted / 2)].map(threshold).into(),
        side_effects: "Each entry takes about half a kilobyte of kernel memory. The limit is shared by all network \
                       namespaces, and can be set only in the first."
            .into(),
    })
    }
}
