//! What every part may ask of the process: threads, signals, the terminal, privileges and text files.

pub mod privileges;
pub mod stop;
pub mod terminal;
pub mod textfile;

use std::fmt::Display;
use std::io::{self, Write};
use std::thread::{self, JoinHandle};

use crate::util::text;

/// Says something on standard error, or on the screen while that is up.
pub fn note(message: impl Display) {
    let lines: Vec<String> = message.to_string().lines().map(text::clean).collect();
    if !terminal::show_note(&lines.join(" ")) {
        let _ = writeln!(io::stderr(), "arpscope: {}", lines.join("\n"));
    }
}

pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    // Boxed, so that the start of a thread is not compiled anew for each caller.
    let work: Box<dyn FnOnce() -> T + Send> = Box::new(work);
    thread::Builder::new().name(name.into()).spawn(work)
}

pub fn joined<T>(result: thread::Result<T>) -> T {
    result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
