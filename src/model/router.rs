//! IPv6 routers, as their advertisements describe them.

use serde::{Deserialize, Serialize};

/// How much a router wants to be chosen (RFC 4191).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Preference {
    Low,
    #[default]
    Medium,
    High,
}

impl Preference {
    /// From a byte of flags. The reserved value counts as medium.
    pub fn from_flags(flags: u8) -> Self {
        match flags >> 3 & 3 {
            1 => Self::High,
            3 => Self::Low,
            _ => Self::Medium,
        }
    }
}

impl std::fmt::Display for Preference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}
