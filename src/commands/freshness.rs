//! How far a history is behind its running monitor, and making up for that.

use crate::history::{Archive, Writer};
use crate::model::Device;
use crate::os::note;
use crate::report::notes::{self, Stale};

pub enum Freshness {
    /// No monitor writes the history.
    Whole,
    /// The monitor has said whom it has heard since it last saved.
    Asked(Vec<Device>),
    /// The monitor has no socket, or asking it failed.
    Unasked(Option<anyhow::Error>),
    /// The monitor cannot write, so anything may be lacking.
    Stalled,
}

impl Freshness {
    pub fn of(archive: &Archive) -> Self {
        match archive.writer() {
            Writer::None => Self::Whole,
            Writer::Stalled => Self::Stalled,
            Writer::Running => match archive.socket() {
                None => Self::Unasked(None),
                Some(socket) => crate::control::ask_for_inventory(&socket).map_or_else(
                    |error| Self::Unasked(Some(error)),
                    |inventory| Self::Asked(inventory.into_devices()),
                ),
            },
        }
    }

    pub fn heard(&self) -> Option<&[Device]> {
        match self {
            Self::Asked(devices) => Some(devices),
            _ => None,
        }
    }

    /// Says what may be behind, if a monitor runs.
    pub fn warn(&self, what: Stale) {
        match self {
            Self::Whole => {}
            Self::Asked(_) => note(notes::behind_though_asked(what)),
            Self::Unasked(failure) => note(notes::behind_unasked(what, failure.as_ref())),
            Self::Stalled => note(notes::HISTORY_STALLED),
        }
    }
}
