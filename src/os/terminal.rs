//! Taking over the terminal and giving it back, which any thread may have to do.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use crossbeam_channel::Sender;
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute};

static IS_SHOWING: AtomicBool = AtomicBool::new(false);
static NOTES: Mutex<Option<Sender<String>>> = Mutex::new(None);
static WAS_THERE: OnceLock<bool> = OnceLock::new();

/// Notes whether there is a terminal now, for `is_gone`.
pub fn remember() {
    WAS_THERE.get_or_init(is_there);
}

/// A terminal that has hung up no longer answers as one.
pub fn is_gone() -> bool {
    WAS_THERE.get() == Some(&true) && !is_there()
}

fn is_there() -> bool {
    io::stdin().is_terminal() || io::stdout().is_terminal() || io::stderr().is_terminal()
}

pub fn is_showing() -> bool {
    IS_SHOWING.load(Ordering::SeqCst)
}

pub fn take_over() -> io::Result<()> {
    terminal::enable_raw_mode()?;
    IS_SHOWING.store(true, Ordering::SeqCst);
    execute!(io::stdout(), EnterAlternateScreen, cursor::Hide)
}

/// Does nothing unless the screen is up.
pub fn restore_terminal() {
    if IS_SHOWING.swap(false, Ordering::SeqCst) {
        let _ = terminal::disable_raw_mode();
        let _ = execute!(io::stdout(), LeaveAlternateScreen, cursor::Show);
    }
}

pub fn send_notes_to(screen: Sender<String>) {
    *NOTES.lock().unwrap_or_else(PoisonError::into_inner) = Some(screen);
}

/// Returns false if there is no screen to show it on.
pub fn show_note(note: &str) -> bool {
    let screen = NOTES.lock().unwrap_or_else(PoisonError::into_inner);
    screen.as_ref().filter(|_| is_showing()).map(|screen| screen.try_send(note.into())).is_some()
}
