//! `arpscope status`

use anyhow::Result;

use crate::cli::Status;
use crate::report::Palette;

pub fn run(_args: &Status, _palette: Palette) -> Result<()> {
    Ok(())
}
