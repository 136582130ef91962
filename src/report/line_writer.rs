//! The monitor's lines, written by a thread of their own so that a slow reader stalls nothing.

use std::io::{self, Write};
use std::thread::JoinHandle;

use crossbeam_channel::{Sender, TrySendError};

use super::audit::Advisory;
use super::stream::{Line, Totals};
use super::{Format, Palette};
use crate::model::{Entry, Severity};
use crate::os::stop::Stop;
use crate::pipeline::Source;
use crate::util::text;

const QUEUE: usize = 8192;

pub struct LineWriter {
    format: Format,
    least: Severity,
    source: Source,
    palette: Palette,
    queue: Sender<Vec<u8>>,
    thread: JoinHandle<io::Result<()>>,
    dropped: u64,
}

impl LineWriter {
    pub fn start(
        names: &[String],
        format: Format,
        least: Severity,
        source: Source,
        palette: Palette,
        stop: &Stop,
    ) -> io::Result<Self> {
        let ((queue, waiting), stop) = (crossbeam_channel::bounded::<Vec<u8>>(QUEUE), stop.clone());
        let thread = crate::os::spawn("lines", move || {
            let mut out = super::stdout();
            let written = waiting.iter().try_for_each(|line| {
                out.write_all(&line)?;
                if waiting.is_empty() { out.flush() } else { Ok(()) }
            });
            written.and_then(|()| out.flush()).inspect_err(|_| stop.request())
        })?;
        let mut lines = Self { format, least, source, palette, queue, thread, dropped: 0 };
        match (format, source) {
            (Format::Text, Source::Wire) => crate::os::note(super::notes::listening(names)),
            (Format::Text, Source::File) => {}
            _ => lines.send(&Line::start(names)),
        }
        Ok(lines)
    }

    pub fn advisory(&mut self, advisory: &Advisory) {
        if advisory.severity >= self.least {
            self.send(&Line::Advisory(advisory));
        }
    }

    pub fn event(&mut self, entry: &Entry) {
        if entry.is_news() && entry.event.severity >= self.least {
            self.send(&Line::event(entry));
        }
    }

    pub fn finish(self, totals: &Totals) -> io::Result<()> {
        let _ = self.queue.send(Line::Summary(totals).render(self.format, self.palette));
        drop(self.queue);
        crate::os::joined(self.thread.join())?;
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

    fn send(&mut self, line: &Line<'_>) {
        let sent =
            self.source.when_full().send(&self.queue, line.render(self.format, self.palette));
        self.dropped += u64::from(matches!(sent, Err(TrySendError::Full(_))));
    }
}
