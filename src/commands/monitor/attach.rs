//! `arpscope monitor --attach`

use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::cli::{DEFAULT_SOCKET, Monitor};
use crate::control::{self};
use crate::os::stop::Stop;
use crate::pipeline::Source;
use crate::report::{self, Palette};
use crate::tui::{Board, Remote, Screen};

pub fn run(args: &Monitor, palette: Palette) -> Result<()> {
    let socket = args.socket.as_deref().unwrap_or(Path::new(DEFAULT_SOCKET));
    let status = control::ask_for_status(socket)?;
    ensure!(
        super::has_terminal(),
        "--attach shows the screen, and needs a terminal; for text, JSON or CSV, \
         use `arpscope status`, `arpscope devices` or `arpscope events`"
    );
    let stop = Stop::on_signal_or(args.capture.duration)?;
    let (remote, requests) = Remote::new(socket, &status);
    let source = if status.sensor.is_some() { Source::Wire } else { Source::File };
    let board = Board::new(&status.interfaces, source, args.min_severity);
    let screen = Screen::start(board, remote.clone(), palette, &stop)?;
    remote.start(requests, &screen.board, &stop)?;
    stop.wait_for([])?;
    let shown = screen.finish(&remote.totals());
    if !crate::os::terminal::is_gone() {
        report::unless_closed(shown)?;
    }
    remote.take_failure().map_or(Ok(()), Err).context("the monitor has gone away")
}
