//! `arpscope devices`

use anyhow::Result;

use crate::cli::Devices;
use crate::report::Palette;

pub fn run(_args: &Devices, _palette: Palette) -> Result<()> {
    Ok(())
}
