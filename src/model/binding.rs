//! A binding as it leaves the table, for reports, the screen and the history.

use std::cmp::Ordering;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Ip, Mac, Segment, Time};

/// What a MAC's claim to an address amounts to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Standing {
    Holder,
    /// It held the address before.
    Former,
    /// It uses the address beside the holder: a conflict, a second card, a cluster member.
    Rival,
    Forger,
}

impl Standing {
    /// The same on the screen, in text and on the page.
    pub fn name(self) -> &'static str {
        match self {
            Self::Holder => "holder",
            Self::Former => "earlier",
            Self::Rival => "rival",
            Self::Forger => "FORGED",
        }
    }
}

/// The socket sends it as it is. `report::hosts` has the form that users get.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BindingRow {
    pub segment: Arc<Segment>,
    pub ip: Ip,
    pub mac: Mac,
    pub standing: Standing,
    pub gateway: bool,
    pub name: Option<Arc<str>>,
    pub first_seen: Time,
    pub last_seen: Time,
    pub frames: u64,
    pub requests: u32,
}

/// What the history must learn about who held an address when.
#[derive(Clone, Debug)]
pub enum SpanChange {
    /// A span began or grew. Its `first_seen` is its own start and tells it from the others.
    Seen(BindingRow),
    /// A verdict says that this MAC's spans from `first_seen` on never made it the holder.
    Demoted(BindingRow),
}

impl BindingRow {
    pub fn is_current(&self) -> bool {
        self.standing == Standing::Holder
    }

    /// The word that marks a row in a table, if any does.
    pub fn remark(&self) -> &'static str {
        match self.standing {
            Standing::Holder if self.gateway => "gateway",
            Standing::Holder => "",
            other => other.name(),
        }
    }

    /// Orders by segment and address, the holder first.
    pub fn compare(&self, other: &Self) -> Ordering {
        let by_segment = match Arc::ptr_eq(&self.segment, &other.segment) {
            true => Ordering::Equal,
            false => self.segment.name.cmp(&other.segment.name),
        };
        let tenure = |row: &Self| (!row.is_current(), row.first_seen, row.mac);
        by_segment
            .then_with(|| self.ip.bits().cmp(&other.ip.bits()))
            .then_with(|| tenure(self).cmp(&tenure(other)))
    }
}
