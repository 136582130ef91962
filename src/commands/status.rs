//! `arpscope status`

use anyhow::Result;

use super::Exit;
use crate::cli::{FailOn, Status};
use crate::control;
use crate::model::{Severity, Time};
use crate::report::{self, Format, Page, Palette};

pub fn run(args: &Status, palette: Palette) -> Result<Exit> {
    let (status, mut out) = (control::ask_for_status(&args.socket)?, report::stdout());
    // Whatever fails the check is shown.
    let least = args.fail_on.map_or(Severity::Notice, |level| level.min(Severity::Notice));
    let printed = match args.format {
        Format::Text => status.write_text(Page::new(out, palette), least, Time::now()),
        Format::Json => report::write_document(&mut out, &status),
        Format::Csv => report::write_csv(&mut out, &status.events),
    };
    report::unless_closed(printed.map_err(Into::into))?;
    let failure = (!status.failing.is_empty()).then_some(Severity::Critical);
    Ok(FailOn { level: args.fail_on }.judge(super::worst(&status.events).max(failure)))
}
