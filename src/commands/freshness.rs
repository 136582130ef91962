//! How far a history is behind its running monitor, and making up for that.

use crate::history::{Archive, Writer};
use crate::model::{Device, spoken};
use crate::pipeline::SAVE_EVERY;

pub enum Freshness {
    /// No monitor writes the history.
    Whole,
    /// The monitor has said whom it has heard since it last saved.
    Asked(Vec<Device>),
    /// The monitor could not be asked; this says what would help.
    Unasked(String),
    /// The monitor cannot write, so anything may be lacking.
    Stalled,
}

impl Freshness {
    pub fn of(archive: &Archive) -> Self {
        match archive.writer() {
            Writer::None => Self::Whole,
            Writer::Stalled => Self::Stalled,
            Writer::Running => match archive.socket() {
                None => Self::Unasked("start it with --socket to have them up to date".into()),
                Some(socket) => crate::control::ask_for_inventory(&socket).map_or_else(
                    |error| Self::Unasked(format!("asking it failed: {error:#}")),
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

    /// Says that `what` may be behind, if a monitor runs.
    pub fn warn(&self, what: &str) {
        let behind = format!(
            "a monitor is writing this history, and {what} may be up to {} behind",
            spoken(SAVE_EVERY)
        );
        match self {
            Self::Whole => {}
            Self::Asked(_) => {
                crate::os::note(format!("{behind}; `arpscope devices` asks the monitor itself"))
            }
            Self::Unasked(remedy) => crate::os::note(format!("{behind}; {remedy}")),
            Self::Stalled => crate::os::note(
                "the monitor cannot write this history just now, so it may be any time behind; the monitor's log says why",
            ),
        }
    }
}
