//! An ARP inspector for Linux. The command line is its public interface.

mod alert;
mod audit;
mod capture;
mod cli;
mod commands;
mod control;
mod detect;
mod devices;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod history;
mod host;
mod model;
mod os;
mod pipeline;
mod probe;
mod report;
mod settings;
mod table;
mod tui;
mod util;
mod wire;

use std::process::ExitCode;

use os::{note_failure, systemd};

const FOUND: u8 = 1;
const FAILED: u8 = 2;

/// Runs the program with the process's arguments.
pub fn run() -> ExitCode {
    exit_on_panic();
    let words = Vec::from_iter(std::env::args_os());
    let understand = |words| cli::Cli::understand(words).unwrap_or_else(|error| error.exit());
    let status = match cli::hide_secrets(&words).and_then(|()| commands::run(understand(words))) {
        Ok(commands::Exit::Pass) => 0,
        Ok(commands::Exit::Fail) => FOUND,
        Err(error) if report::is_closed_pipe(&error) => 0,
        Err(error) => {
            note_failure(report::notes::failure(&error));
            failed(error.is::<systemd::MayPass>() || os::is_disk_full(&error))
        }
    };
    os::stderr::flush();
    status.into()
}

fn failed(may_pass: bool) -> u8 {
    if may_pass && systemd::is_supervising() { systemd::TRY_AGAIN } else { FAILED }
}

/// A thread that panics ends the program, so that no other is left waiting for it.
fn exit_on_panic() {
    let describe = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        os::terminal::restore_terminal();
        describe(panic);
        note_failure("this is a bug in arpscope; please report it with the input that caused it");
        os::stderr::flush();
        std::process::exit(failed(true).into());
    }));
}
