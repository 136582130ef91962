//! The flags of `devices`.

use clap::Args;

use crate::report::Format;

#[derive(Debug, Args)]
pub struct Devices {
    /// How to print the list
    #[arg(long, default_value = "text")]
    pub format: Format,
}
