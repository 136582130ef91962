//! The monitor's lines, written by a thread of their own so that a slow reader stalls nothing.

use std::io::{self, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, Sender, TrySendError};

use super::audit::Advisory;
use super::stream::{EventLine, Line, Totals};
use super::{Format, OutputThread, OutputThreads, Palette};
use crate::model::{Entry, Severity, Time};
use crate::os::health::OutputHealth;
use crate::os::systemd;
use crate::pipeline::Source;
use crate::util::text;

const QUEUE: usize = 8192;

pub struct LineWriter {
    format: Format,
    least: Severity,
    source: Source,
    palette: Palette,
    pub is_journal: bool,
    queue: Sender<Vec<u8>>,
    thread: OutputThread,
    dropped: u64,
}

impl LineWriter {
    pub fn start(
        (names, settings): (&[String], Option<&Path>),
        format: Format,
        least: Severity,
        source: Source,
        palette: Palette,
        outputs: &OutputThreads,
    ) -> io::Result<Self> {
        let (queue, waiting) = crossbeam_channel::bounded::<Vec<u8>>(QUEUE);
        let thread = outputs.start("stdout", move |health| {
            write(&waiting, health).context("cannot write to standard output")
        })?;
        let is_journal = systemd::is_journal(io::stdout());
        let mut lines =
            Self { format, least, source, palette, is_journal, queue, thread, dropped: 0 };
        if let Some(file) = settings.filter(|_| format != Format::Json) {
            crate::os::note(super::notes::settings_used(file));
        }
        match (format, source) {
            (Format::Text, Source::Wire) => crate::os::note(super::notes::listening(names)),
            (Format::Text, Source::File) => {}
            _ => lines.send(&Line::start(names, settings), Severity::Info),
        }
        Ok(lines)
    }

    pub fn advisory(&mut self, advisory: &Advisory) {
        if advisory.severity >= self.least {
            self.send(&Line::Advisory(advisory), advisory.severity);
        }
    }

    pub fn event(&mut self, entry: &Entry) {
        if entry.is_news() && entry.event.severity >= self.least {
            let line = match self.source {
                Source::Wire => EventLine::new(entry).written_at(Time::now()),
                Source::File => EventLine::new(entry),
            };
            self.send(&Line::Event(line), entry.event.severity);
        }
    }

    /// Without a deadline, it waits for the reader however long that takes.
    pub fn finish(self, totals: &Totals, deadline: Option<Instant>) -> Result<()> {
        let summary = Line::Summary(totals).render(self.format, self.palette);
        let _ = match deadline {
            Some(deadline) => self.queue.send_deadline(summary, deadline).is_ok(),
            None => self.queue.send(summary).is_ok(),
        };
        drop(self.queue);
        self.thread.finish(deadline)?;
        if self.format == Format::Csv {
            crate::os::note(totals.sentence());
        }
        if self.dropped > 0 {
            crate::os::note(format!(
                "standard output was read too slowly, and lacks {}",
                text::count(self.dropped, "line")
            ));
        }
        Ok(())
    }

    fn send(&mut self, line: &Line<'_>, severity: Severity) {
        let mut bytes = line.render(self.format, self.palette);
        if self.is_journal {
            bytes.splice(..0, systemd::priority_prefix(systemd::priority(severity)).into_bytes());
        }
        let sent = self.source.when_full().send(&self.queue, bytes);
        self.dropped += u64::from(matches!(sent, Err(TrySendError::Full(_))));
    }
}

fn write(waiting: &Receiver<Vec<u8>>, health: &OutputHealth) -> io::Result<()> {
    let mut out = super::stdout();
    waiting.iter().try_for_each(|line| {
        health.watch(|| {
            out.write_all(&line)?;
            if waiting.is_empty() { out.flush() } else { Ok(()) }
        })
    })
}
