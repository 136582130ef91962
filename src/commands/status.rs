//! `arpscope status`

use anyhow::Result;

use crate::cli::Status;
use crate::control;
use crate::model::Time;
use crate::report::{self, Format, Page, Palette};

pub fn run(args: &Status, palette: Palette) -> Result<()> {
    let (status, mut out) = (control::ask_for_status(&args.socket)?, report::stdout());
    Ok(match args.format {
        Format::Text => status.write_text(Page::new(out, palette), Time::now()),
        Format::Json => report::write_document(&mut out, &status),
        Format::Csv => report::write_csv(&mut out, &status.events),
    }?)
}
