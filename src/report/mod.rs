//! Results as text, JSON, CSV and HTML.

pub mod accepted;
pub mod analysis;
pub mod ask;
pub mod audit;
pub mod case;
pub mod changes;
mod csv;
pub mod devices;
pub mod event;
pub mod frame;
pub mod history_page;
pub mod hosts;
pub mod html;
pub mod incident;
mod line_writer;
pub mod local_time;
mod mac_label;
pub mod neighbors;
pub mod notes;
mod output_thread;
mod page;
pub mod predict;
pub mod providers;
pub mod status;
pub mod stream;
pub mod wording;

use std::io::{self, BufWriter, StdoutLock, Write};

use serde::Serialize;

pub use csv::{Csv, write_csv};
pub use line_writer::LineWriter;
pub use local_time::{show_times_in, shown_zone};
pub use mac_label::mac_label;
pub use output_thread::{OutputThread, OutputThreads};
pub use page::{Page, Palette};

pub const SCHEMA: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    Csv,
}

/// For results that tell of incidents.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum ReportFormat {
    Text,
    Json,
    Csv,
    /// One page, with timelines, to attach to a ticket
    Html,
}

pub fn stdout() -> BufWriter<StdoutLock<'static>> {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

/// A reader that has left, as `head` does, is no failure, and must not hide the verdict.
pub fn unless_closed(result: anyhow::Result<()>) -> anyhow::Result<()> {
    result.or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) })
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Writes a JSON document: `body`'s fields after the schema number.
pub fn write_document(out: &mut impl Write, body: impl Serialize) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<T> {
        schema: u32,
        #[serde(flatten)]
        body: T,
    }
    serde_json::to_writer_pretty(&mut *out, &Document { schema: SCHEMA, body })?;
    writeln!(out)?;
    out.flush()
}

pub fn write_json_line(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    writeln!(out)
}
