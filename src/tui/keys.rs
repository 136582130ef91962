//! What each key does.

use std::sync::Arc;

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use strum::VariantArray;

use super::board::Snapshot;
use super::cursor::Step;
use super::host_list::Column;
use super::view::{Panel, Subject, Tab, View};
use crate::model::{Ip, Segment};

const LONGEST_FILTER: usize = 64;
const MOST_PANELS: usize = 16;

pub const HELP: [(&str, &str); 18] = [
    ("↑ ↓  j k", "move; in a detail view, choose a frame or an event"),
    ("PgUp PgDn", "move or scroll by a page"),
    ("Home End  g G", "go to the first or the last row"),
    ("Tab ← →  1-6", "switch tabs"),
    ("Enter", "open the host, event, frame or device"),
    ("Esc", "go back, or clear the filter"),
    ("/", "filter by address, CIDR range, MAC, vendor or name"),
    ("s  r", "sort the hosts by the next column; reverse the order"),
    ("d  D", "dismiss the banner's incident; bring all back"),
    ("Space", "freeze the view; capture goes on"),
    ("i", "show or hide the events of severity info"),
    ("S", "scan the subnets, after you have confirmed it"),
    ("p", "ask who has the selected address, after you have confirmed it"),
    ("L  P", "diagnose this host's link; the way to the selected address"),
    ("w", "save the buffered frames as pcapng, in the current folder"),
    ("?", "show this help"),
    ("Ctrl-Z", "suspend"),
    ("q  Ctrl-C", "leave"),
];

/// What a key asks for beyond a change of view.
#[derive(Debug, PartialEq)]
pub enum Request {
    Leave,
    Suspend,
    Save,
    Scan,
    Probe,
    DiagnoseLink,
    Diagnose,
    /// The user agrees to the open question.
    Send,
    Repaint,
}

impl View {
    pub fn press(&mut self, key: KeyEvent, snapshot: &Snapshot) -> Option<Request> {
        self.note = None;
        if self.question.is_some() && matches!(key.code, KeyCode::Char('y' | 'Y')) {
            return Some(Request::Send);
        }
        if self.question.take().is_some() && !key.modifiers.contains(KeyModifiers::CONTROL) {
            self.note = Some("Nothing was sent.".into());
            return None;
        }
        match (key.modifiers.contains(KeyModifiers::CONTROL), key.code) {
            (true, KeyCode::Char('c')) => return Some(Request::Leave),
            (true, KeyCode::Char('z')) => return Some(Request::Suspend),
            (true, KeyCode::Char('l')) => return Some(Request::Repaint),
            (true, KeyCode::Char('u')) if self.is_typing => self.edit_filter(String::clear),
            (true, KeyCode::Char('h')) if self.is_typing => {
                self.type_filter(KeyCode::Backspace, snapshot)
            }
            (true, KeyCode::Char('j')) => return self.press(KeyCode::Enter.into(), snapshot),
            (true, _) => {}
            (false, code) if self.is_typing => self.type_filter(code, snapshot),
            (false, KeyCode::Char('q')) => return Some(Request::Leave),
            (false, KeyCode::Char('w')) => return Some(Request::Save),
            (false, KeyCode::Char('S')) => return Some(Request::Scan),
            (false, KeyCode::Char('p')) => return Some(Request::Probe),
            (false, KeyCode::Char('L')) => return Some(Request::DiagnoseLink),
            (false, KeyCode::Char('P')) => return Some(Request::Diagnose),
            (false, code) => self.command(code, snapshot),
        }
        None
    }

    fn type_filter(&mut self, code: KeyCode, snapshot: &Snapshot) {
        match code {
            KeyCode::Enter => self.is_typing = false,
            KeyCode::Esc => {
                self.is_typing = false;
                self.edit_filter(String::clear);
            }
            KeyCode::Backspace => self.edit_filter(|filter| {
                filter.truncate(filter.floor_char_boundary(filter.len().saturating_sub(1)))
            }),
            KeyCode::Char(typed) if !typed.is_control() && self.filter.len() < LONGEST_FILTER => {
                self.edit_filter(|filter| filter.push(typed))
            }
            KeyCode::Char(_) => {}
            other => self.command(other, snapshot),
        }
    }

    fn command(&mut self, code: KeyCode, snapshot: &Snapshot) {
        let (tab, column) = (self.tab as usize, self.arrangement.column as usize);
        let shows_help = self.panels.last().is_some_and(|panel| panel.subject == Subject::Help);
        match code {
            KeyCode::Up | KeyCode::Char('k') => self.step(Step::Up, snapshot),
            KeyCode::Down | KeyCode::Char('j') => self.step(Step::Down, snapshot),
            KeyCode::PageUp => self.step(Step::PageUp, snapshot),
            KeyCode::PageDown => self.step(Step::PageDown, snapshot),
            KeyCode::Home | KeyCode::Char('g') => self.step(Step::Home, snapshot),
            KeyCode::End | KeyCode::Char('G') => self.step(Step::End, snapshot),
            KeyCode::Tab | KeyCode::Right => self.switch_to(tab + 1),
            KeyCode::BackTab | KeyCode::Left => self.switch_to(tab + Tab::VARIANTS.len() - 1),
            KeyCode::Char(digit @ '1'..='6') => self.switch_to(digit as usize - '1' as usize),
            KeyCode::Enter => self.enter(snapshot),
            KeyCode::Esc | KeyCode::Backspace if !self.panels.is_empty() => drop(self.panels.pop()),
            KeyCode::Esc => self.edit_filter(String::clear),
            KeyCode::Char('/') => {
                self.panels.clear();
                self.is_typing = true;
                self.edit_filter(String::clear);
            }
            KeyCode::Char('d') => self.dismissed.add_headline(snapshot),
            KeyCode::Char('i') => self.shows_info ^= true,
            KeyCode::Char('D') => self.dismissed = Default::default(),
            KeyCode::Char(' ') => self.is_frozen = !self.is_frozen,
            KeyCode::Char('?') | KeyCode::F(1) if shows_help => drop(self.panels.pop()),
            KeyCode::Char('?') | KeyCode::F(1) => self.open(Subject::Help),
            KeyCode::Char('s') if self.tab == Tab::Hosts => {
                (self.arrangement.column, self.arrangement.is_reversed) =
                    (Column::VARIANTS[(column + 1) % Column::VARIANTS.len()], false);
            }
            KeyCode::Char('r') if self.tab == Tab::Hosts => self.arrangement.is_reversed ^= true,
            _ => {}
        }
    }

    fn switch_to(&mut self, tab: usize) {
        self.tab = Tab::VARIANTS[tab % Tab::VARIANTS.len()];
        self.panels.clear();
    }

    fn step(&mut self, step: Step, snapshot: &Snapshot) {
        match (self.panels.last_mut(), self.tab) {
            (Some(panel), _) => panel.step(step, snapshot),
            (None, Tab::Hosts) => self.hosts.step(step, &*snapshot.hosts),
            (None, Tab::Events) => self.events.step(step, &self.listed_events(snapshot)),
            (None, Tab::Frames) => {
                let frames = self.listed_frames(snapshot);
                self.frames.step(step, &frames);
            }
            (None, Tab::Devices) => {
                self.device_list.update(&snapshot.devices, self.arrangement.filter.as_ref());
                self.devices.step(step, &self.device_list);
            }
            (None, Tab::Audit) => self.audit.step(step, snapshot),
            (None, Tab::Servers) => self.servers.step(step, snapshot),
        }
    }

    fn enter(&mut self, snapshot: &Snapshot) {
        let subject = match (self.panels.last(), self.tab) {
            (Some(panel), _) => {
                super::document::links(&panel.subject, snapshot).into_iter().nth(panel.link)
            }
            (None, Tab::Hosts) => {
                self.hosts.chosen = self.hosts.selected(&*snapshot.hosts);
                self.hosts.chosen.clone().map(Subject::Host)
            }
            (None, Tab::Events) => {
                self.events.chosen = self.events.selected(&self.listed_events(snapshot));
                self.events.chosen.map(Subject::Event)
            }
            (None, Tab::Frames) => {
                let frames = self.listed_frames(snapshot);
                self.frames.selected(&frames).map(Subject::Frame)
            }
            (None, Tab::Devices) => {
                self.device_list.update(&snapshot.devices, self.arrangement.filter.as_ref());
                self.devices.chosen = self.devices.selected(&self.device_list);
                self.devices.chosen.map(Subject::Device)
            }
            (None, Tab::Audit | Tab::Servers) => None,
        };
        match subject {
            Some(Subject::Frame(number)) if snapshot.frames.find(number).is_none() => {
                self.note = Some(format!(
                    "Frame {number} has left the buffer; a capture file still has it."
                ));
            }
            Some(subject) => {
                if let Subject::Frame(number) = subject {
                    self.frames.chosen = Some(number);
                }
                self.open(subject);
            }
            None => {}
        }
    }

    /// The address of the host, event or device that is open, or else selected.
    pub fn selected_address(&mut self, snapshot: &Snapshot) -> Option<(Arc<Segment>, Ip)> {
        let subject = match (self.panels.last(), self.tab) {
            (Some(panel), _) => panel.subject.clone(),
            (None, Tab::Hosts) => Subject::Host(self.hosts.selected(&*snapshot.hosts)?),
            (None, Tab::Events) => {
                Subject::Event(self.events.selected(&self.listed_events(snapshot))?)
            }
            (None, Tab::Devices) => {
                self.device_list.update(&snapshot.devices, self.arrangement.filter.as_ref());
                Subject::Device(self.devices.selected(&self.device_list)?)
            }
            (None, Tab::Frames | Tab::Audit | Tab::Servers) => return None,
        };
        match subject {
            Subject::Host(host) => Some((host.segment, host.ip)),
            Subject::Event(id) => {
                let event = &snapshot.events.get(&id)?.event;
                event.segment.clone().zip(event.ip)
            }
            Subject::Device(mac) => {
                let device = snapshot.devices.iter().find(|each| each.mac() == mac)?;
                Some((device.segments.first()?.clone(), *device.addresses.first()?))
            }
            Subject::Frame(_)
            | Subject::Help
            | Subject::Audit
            | Subject::Servers
            | Subject::Diagnosis(_) => None,
        }
    }

    pub fn open(&mut self, subject: Subject) {
        if self.panels.len() < MOST_PANELS {
            self.panels.push(Panel::new(subject));
        }
    }
}
