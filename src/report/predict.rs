//! The output of `predict`.

use std::io::{self, Write};
use std::net::Ipv4Addr;

use serde::Serialize;
use struct_field_names_as_array::FieldNamesAsSlice;

use super::{Format, Palette, wording};
use crate::audit::answer::Prediction;

#[derive(Clone, Debug, Serialize, FieldNamesAsSlice)]
pub struct Answer {
    pub interface: String,
    pub sender: Ipv4Addr,
    pub target: Ipv4Addr,
    pub answered: bool,
    pub reason: String,
    pub caveats: Vec<&'static str>,
}

#[derive(Serialize)]
struct Document<'a> {
    answers: &'a [Answer],
}

pub fn print(predictions: &[Prediction], format: Format, palette: Palette) -> io::Result<()> {
    let answers = Vec::from_iter(predictions.iter().map(wording::answer));
    let mut out = super::stdout();
    match format {
        Format::Text => write_text(&mut out, palette, &answers),
        Format::Json => super::write_document(&mut out, Document { answers: &answers }),
        Format::Csv => super::write_csv(&mut out, &answers),
    }
}

/// A line for each answer, however long, so that `grep` finds a verdict with its reason.
fn write_text(out: &mut impl Write, palette: Palette, answers: &[Answer]) -> io::Result<()> {
    for answers in answers.chunk_by(|a, b| a.target == b.target) {
        writeln!(out, "{}", palette.bold(format!("Who has {}?", answers[0].target)))?;
        for Answer { interface, sender, answered, reason, caveats, .. } in answers {
            let verdict = if *answered { "answered" } else { "not answered" };
            writeln!(out, "  from {sender}, {verdict} on {interface}: {reason}")?;
            caveats.iter().try_for_each(|caveat| writeln!(out, "    unsure: {caveat}"))?;
        }
    }
    out.flush()
}
