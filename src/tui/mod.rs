//! The full-screen monitor. Other threads write to a [`Board`]; the screen draws snapshots of it.

mod board;
mod cursor;
mod device_list;
mod dismissed;
mod document;
mod draw;
mod feed;
mod host_list;
mod keys;
mod question;
mod rate;
mod remote;
mod session;
mod view;

use std::io::Write;
use std::sync::Arc;
use std::thread::JoinHandle;

use anyhow::{Context, Result};

use crate::model::Severity;
use crate::os::stop::Stop;
use crate::os::terminal::restore_terminal;
use crate::report::stream::Totals;
use crate::report::{self, Page, Palette};
pub use board::Board;
pub use feed::{Counts, Diagnose, Feed, Local};
pub use remote::Remote;

pub struct Screen {
    pub board: Arc<Board>,
    palette: Palette,
    thread: Option<JoinHandle<Result<()>>>,
}

impl Screen {
    pub fn start(board: Board, feed: Arc<dyn Feed>, palette: Palette, stop: &Stop) -> Result<Self> {
        let board = Arc::new(board);
        let (lister, asked, pace) = (board.clone(), feed.clone(), stop.clone());
        crate::os::spawn("devices", move || feed::keep_devices(&lister, &*asked, &pace))?;
        let arranger = board.clone();
        crate::os::spawn("hosts", move || arranger.keep_hosts_arranged())?;
        let session = session::Session::new(board.clone(), feed, palette, stop);
        let session =
            session.context("cannot take over the terminal; use --format text for plain lines")?;
        Ok(Self {
            board,
            palette,
            thread: Some(crate::os::spawn("screen", move || session.run())?),
        })
    }

    /// Waits until the user leaves, then prints a short summary.
    pub fn finish(mut self, totals: &Totals) -> Result<()> {
        self.thread.take().map_or(Ok(()), |thread| crate::os::joined(thread.join()))?;
        let mut out = report::stdout();
        let mut page = Page::new(&mut out, self.palette);
        page.paragraph(0, &totals.sentence())?;
        let snapshot = self.board.snapshot();
        if let Some(worst) =
            snapshot.incidents().first().filter(|worst| worst.lead.severity >= Severity::Warning)
        {
            page.blank()?;
            report::event::write(&mut page, worst.lead, 0, true, worst.rest())?;
        }
        Ok(out.flush()?)
    }
}

impl Drop for Screen {
    /// An error elsewhere must not leave the terminal raw.
    fn drop(&mut self) {
        restore_terminal();
    }
}

#[cfg(test)]
mod tests;
