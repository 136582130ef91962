//! The screen's thread: it waits for keys and changes, and decides when to draw.

use std::io::{self, Stdout};
use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, Sender, at, bounded, never, select_biased, tick};
use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event, KeyEventKind};
use signal_hook::consts::SIGTSTP;

use super::board::{Board, Snapshot};
use super::draw;
use super::feed::{Counts, Feed, RefreshTracker};
use super::keys::Request;
use super::question::Question;
use super::rate::NEW_FOR;
use super::view::{Subject, View};
use crate::capture::Writer;
use crate::model::Time;
use crate::os::privileges::create_private;
use crate::os::stop::Stop;
use crate::os::terminal;
use crate::report::Palette;
use crate::util::text;

/// Drawings that answer keys are this far apart, and other drawings this far from any. Together
/// that is at most ten a second, and a lone key never waits.
const AFTER_KEY: Duration = Duration::from_millis(100);
const AFTER_ANY: Duration = Duration::from_millis(250);
const SAMPLE_EVERY: Duration = Duration::from_secs(1);
const MOST_NOTES: usize = 32;

enum Input {
    Terminal(Event),
    Suspend,
    Leave,
}

pub struct Session {
    board: Arc<Board>,
    feed: Arc<dyn Feed>,
    stop: Stop,
    /// Its `drop` panics if the terminal has gone, and `restore_terminal` does that work anyway.
    terminal: ManuallyDrop<Terminal<CrosstermBackend<Stdout>>>,
    inputs: Receiver<Input>,
    notes: Receiver<String>,
    diagnoses: (Sender<String>, Receiver<String>),
    /// Repeated on standard error after leaving, so that none is lost with the screen.
    past_notes: Vec<String>,
    view: View,
    shown: Snapshot,
    last_drawing: Instant,
    last_answer: Instant,
    due: Option<Instant>,
    sampled: Counts,
    rows_asked: RefreshTracker,
}

impl Session {
    pub fn new(
        board: Arc<Board>,
        feed: Arc<dyn Feed>,
        palette: Palette,
        stop: &Stop,
    ) -> io::Result<Self> {
        let terminal = ManuallyDrop::new(Terminal::new(CrosstermBackend::new(io::stdout()))?);
        let (note_sender, notes) = bounded(MOST_NOTES);
        terminal::send_notes_to(note_sender);
        ratatui::crossterm::style::force_color_output(true);
        let inputs = terminal::take_over()
            .and_then(|()| listen(stop))
            .inspect_err(|_| terminal::restore_terminal())?;
        let (now, mut view) = (Instant::now(), View::new(palette.is_coloured));
        view.may_send = feed.sender().is_ok();
        Ok(Self {
            shown: board.snapshot(),
            board,
            sampled: feed.counts(),
            feed,
            stop: stop.clone(),
            terminal,
            inputs,
            notes,
            diagnoses: bounded(1),
            past_notes: Vec::new(),
            view,
            last_drawing: now,
            last_answer: now,
            due: Some(now),
            rows_asked: RefreshTracker::default(),
        })
    }

    pub fn run(mut self) -> Result<()> {
        let result = self.interact();
        terminal::restore_terminal();
        self.stop.request();
        self.past_notes.into_iter().chain(self.notes.try_iter()).for_each(crate::os::note);
        result.context("the terminal failed")
    }

    fn interact(&mut self) -> io::Result<()> {
        let (board, seconds) = (self.board.clone(), tick(SAMPLE_EVERY));
        self.refresh_hosts();
        loop {
            // While a drawing is due anyway, further changes need not wake us.
            let changes = if self.due.is_none() && !self.view.is_frozen {
                board.changes().clone()
            } else {
                never()
            };
            select_biased! {
                recv(self.inputs) -> input => match input.unwrap_or(Input::Leave) {
                    Input::Leave => return Ok(()),
                    Input::Suspend => self.suspend()?,
                    Input::Terminal(event) if self.react(&event)? == Some(Request::Leave) => return Ok(()),
                    Input::Terminal(_) => {}
                },
                recv(self.due.map_or_else(never, at)) -> _ => self.draw()?,
                recv(self.notes) -> note => self.show_note(note.unwrap_or_default()),
                recv(self.diagnoses.1) -> report => self.show_diagnosis(report.unwrap_or_default()),
                recv(board.rearrangements()) -> _ => self.answer_soon(),
                recv(changes) -> _ => self.due = Some(self.last_drawing + AFTER_ANY),
                recv(seconds) -> _ => self.sample(),
            }
        }
    }

    fn react(&mut self, event: &Event) -> io::Result<Option<Request>> {
        self.answer_soon();
        let Event::Key(key @ event::KeyEvent { kind: KeyEventKind::Press, .. }) = event else {
            return Ok(None);
        };
        let arrangement = self.view.arrangement.clone();
        let request = self.view.press(*key, &self.shown);
        if self.view.arrangement != arrangement {
            self.board.arrange_hosts_by(self.view.arrangement.clone());
        }
        match request {
            Some(Request::Suspend) => self.suspend()?,
            Some(Request::Repaint) => self.repaint()?,
            Some(Request::Save) => {
                self.view.note =
                    Some(self.save().unwrap_or_else(|error| format!("Not saved: {error:#}")))
            }
            Some(Request::Scan) => self.offer(Question::scan(&*self.feed)),
            Some(Request::Probe) => {
                let selected = self.view.selected_address(&self.shown);
                self.offer(Question::probe(&*self.feed, selected))
            }
            Some(Request::DiagnoseLink) => self.offer(Question::diagnose_link(&*self.feed)),
            Some(Request::Diagnose) => {
                let selected = self.view.selected_address(&self.shown);
                self.offer(Question::diagnose(&*self.feed, selected))
            }
            Some(Request::Send) => {
                self.view.note = self
                    .view
                    .question
                    .take()
                    .map(|question| question.send(&*self.feed, self.diagnoses.0.clone()))
            }
            Some(Request::Leave) | None => {}
        }
        Ok(request)
    }

    fn offer(&mut self, offer: Result<(Question, String), &str>) {
        match offer {
            Ok((question, prompt)) => {
                (self.view.question, self.view.note) = (Some(question), Some(prompt))
            }
            Err(why) => self.view.note = Some(why.into()),
        }
    }

    fn answer_soon(&mut self) {
        let earliest = (self.last_answer + AFTER_KEY).max(Instant::now());
        if self.last_answer <= self.last_drawing {
            self.last_answer = earliest;
        }
        self.due = Some(self.last_answer);
    }

    fn draw(&mut self) -> io::Result<()> {
        if !self.view.is_frozen {
            let _ = self.board.changes().try_recv();
            self.shown = self.board.snapshot();
            self.refresh_hosts_if_small();
        } else if self.shown.hosts.arrangement != self.view.arrangement {
            self.shown.hosts = Arc::new(self.shown.hosts.rearranged(self.view.arrangement.clone()));
        }
        if self.shown.is_live() {
            self.shown.now = Time::now();
        }
        self.terminal.draw(|frame| draw::screen(frame, &mut self.view, &self.shown))?;
        (self.last_drawing, self.due) = (Instant::now(), None);
        Ok(())
    }

    fn sample(&mut self) {
        self.refresh_hosts();
        if self.shown.is_live() && !self.shown.now.local().is_on_the_day_of(Time::now()) {
            self.answer_soon();
        }
        let before = self.board.snapshot();
        if !before.is_live() {
            return;
        }
        let (counts @ Counts { dropped, .. }, mut rate) = (self.feed.counts(), before.rate);
        let earlier = std::mem::replace(&mut self.sampled, counts);
        if counts.taken > earlier.taken {
            let frames = counts.arp.saturating_sub(earlier.arp) as f64;
            let per_second = frames / (counts.taken - earlier.taken).as_secs_f64();
            rate.push_second((per_second.round() as u32).into());
        }
        let new_after = Time::new(Time::now().before(NEW_FOR).seconds() / 60 * 60, 0);
        if (rate, dropped, new_after) != (before.rate, before.dropped, before.new_after) {
            self.board.change(|snapshot| {
                (snapshot.rate, snapshot.dropped, snapshot.new_after) = (rate, dropped, new_after)
            });
        }
    }

    /// Copying a small table costs nothing, so it need not wait for the next second.
    fn refresh_hosts_if_small(&mut self) {
        const SMALL: u64 = 4096;
        if self.feed.counts().bindings < SMALL {
            self.refresh_hosts();
        }
    }

    fn refresh_hosts(&mut self) {
        if self.rows_asked.is_behind(self.feed.counts().revision) {
            self.feed.ask_for_rows();
        }
    }

    fn show_note(&mut self, note: String) {
        if self.past_notes.len() < MOST_NOTES {
            self.past_notes.push(note.clone());
        }
        // A prompt that is out of sight must not be answered.
        (self.view.note, self.view.question) = (Some(note), None);
        self.due.get_or_insert(self.last_drawing + AFTER_ANY);
    }

    fn show_diagnosis(&mut self, report: String) {
        (self.view.note, self.view.question) = (None, None);
        self.view.open(Subject::Diagnosis(report));
        self.answer_soon();
    }

    fn suspend(&mut self) -> io::Result<()> {
        terminal::restore_terminal();
        signal_hook::low_level::emulate_default_handler(SIGTSTP)?;
        terminal::take_over()?;
        self.repaint()
    }

    fn repaint(&mut self) -> io::Result<()> {
        self.answer_soon();
        let size = self.terminal.size()?;
        self.terminal.resize(size.into())
    }

    /// Saves into the current folder or, if we may not write there, the temporary one.
    fn save(&self) -> Result<String> {
        const TRIES: u32 = 100;
        let stem = jiff::ZonedDateTime::now().strftime("arpscope-%Y%m%d-%H%M%S").to_string();
        let names = (1..=TRIES).map(|attempt| {
            if attempt == 1 { format!("{stem}.pcapng") } else { format!("{stem}-{attempt}.pcapng") }
        });
        let mut paths = [PathBuf::new(), std::env::temp_dir()]
            .into_iter()
            .flat_map(|folder| names.clone().map(move |name| folder.join(name)));
        let (file, path) = paths
            .find_map(|path| Some((create_private(&path).ok()?, path)))
            .context("no folder is writable")?;
        let mut writer = Writer::new(file, &path)?;
        self.shown.frames.frames().try_for_each(|frame| writer.write(&frame))?;
        writer.flush()?;
        Ok(format!(
            "Saved {} to {}",
            text::count(self.shown.frames.frames().count(), "frame"),
            text::path(&path)
        ))
    }
}

/// Starts the threads that wait for keys, for a signal to suspend, and for the stop.
fn listen(stop: &Stop) -> io::Result<Receiver<Input>> {
    let (keys, inputs) = bounded(256);
    let (suspensions, departure, stop) = (keys.clone(), keys.clone(), stop.clone());
    let mut signals = signal_hook::iterator::Signals::new([SIGTSTP])?;
    crate::os::spawn("keys", move || {
        while event::read().is_ok_and(|event| keys.send(Input::Terminal(event)).is_ok()) {}
        let _ = keys.send(Input::Leave);
    })?;
    crate::os::spawn("suspend", move || {
        signals.forever().try_for_each(|_| suspensions.send(Input::Suspend).ok())
    })?;
    crate::os::spawn("departure", move || {
        let _ = stop.wait_for([]);
        let _ = departure.send(Input::Leave);
    })?;
    Ok(inputs)
}
