//! Whether a neighbour table is close to its limit.

use super::{Advice, Fix, Problem, Shortage};
use crate::model::Severity;
use crate::model::host::TableLimits;

/// The share of `gc_thresh3` from which the table counts as nearly full.
const NEARLY_FULL: f64 = 0.8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NeighborTable {
    pub is_ipv6: bool,
    pub limits: TableLimits,
    pub pinned: usize,
    /// How many neighbours the subnets could hold.
    pub room: u64,
}

impl NeighborTable {
    pub fn pressure(self) -> Option<Advice> {
        let Self { is_ipv6, limits: table, pinned, room } = self;
        // Other namespaces' pinned entries cannot be seen, only bounded.
        let unpinned = table.entries.saturating_sub(pinned.try_into().unwrap_or(u32::MAX));
        let entries = unpinned.min(table.never_passed.unwrap_or(u32::MAX));
        let limit = u64::from(table.gc_thresh3);
        let (severity, shortage) = if table.overflows > 0 {
            (Severity::Warning, Shortage::Overflowed)
        } else if f64::from(entries) >= NEARLY_FULL * limit as f64 {
            (Severity::Warning, Shortage::NearlyFull)
        } else if room > limit {
            (Severity::Notice, Shortage::SmallerThanSubnets)
        } else {
            return None;
        };
        let family = if is_ipv6 { "ipv6" } else { "ipv4" };
        let wanted = room.min(1 << 16).max(2 * limit).next_power_of_two().min(1 << 30) as i64;
        let threshold = |(number, value)| Fix {
            key: format!("net.{family}.neigh.default.gc_thresh{number}"),
            value,
            target: None,
        };
        let problem = Problem::TablePressure { table: self, learnt: entries, shortage };
        Some(Advice::new(
            severity,
            problem,
            &[],
            [(3, wanted), (2, wanted / 2)].map(threshold).into(),
        ))
    }
}
