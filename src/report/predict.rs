//! The output of `predict`.

use std::io::{self, Write};

use super::Palette;
use crate::audit::answer::Answer;

/// A line for each answer, however long, so that `grep` finds a verdict with its reason.
pub fn write_text(out: &mut impl Write, palette: Palette, answers: &[Answer]) -> io::Result<()> {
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
