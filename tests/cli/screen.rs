//! The real binary on a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::process::Child;
use std::sync::{Arc, Mutex};

use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::sys::termios::{LocalFlags, tcgetattr};
use nix::unistd::Pid;

use crate::support::frames::{host, pcap};
use crate::support::*;

struct Terminal {
    child: Child,
    keyboard: File,
    device: OwnedFd,
    emulator: Arc<Mutex<vt100::Parser>>,
    folder: Folder,
}

impl Terminal {
    fn showing(capture: &str) -> Self {
        Self::in_zone("UTC", capture)
    }

    fn in_zone(zone: &str, capture: &str) -> Self {
        let pty =
            openpty(&Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 }, None).unwrap();
        let (folder, device) = (Folder::new(), || pty.slave.try_clone().unwrap());
        let mut command = arpscope(&["monitor", "--duration", "2m", "-r", capture]);
        let child = command
            .current_dir(folder.root())
            .env("TERM", "xterm")
            .env("TZ", zone)
            .stdin(device())
            .stdout(device())
            .stderr(device())
            .spawn()
            .unwrap();
        let (keyboard, emulator) = (
            File::from(pty.master),
            Arc::new(Mutex::new(vt100::Parser::new(
                24.try_into().unwrap(),
                80.try_into().unwrap(),
                0,
            ))),
        );
        let (mut output, screen) = (keyboard.try_clone().unwrap(), emulator.clone());
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = output.read(&mut buffer) {
                screen.lock().unwrap().process(&buffer[..length]);
            }
        });
        Self { child, keyboard, device: pty.slave, emulator, folder }
    }

    fn types(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    #[track_caller]
    fn shows(&mut self, words: &str) -> &mut Self {
        eventually(words, || {
            self.emulator.lock().unwrap().screen().contents().contains(words).then_some(())
        });
        self
    }

    fn signal(&mut self, signal: Signal) -> &mut Self {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
        self
    }

    #[track_caller]
    fn is_restored(&mut self) -> &mut Self {
        eventually("the terminal to be restored", || {
            let emulator = self.emulator.lock().unwrap();
            let is_cooked = tcgetattr(&self.device)
                .unwrap()
                .local_flags
                .contains(LocalFlags::ICANON | LocalFlags::ECHO);
            (is_cooked && !emulator.screen().alternate_screen() && !emulator.screen().hide_cursor())
                .then_some(())
        });
        self
    }

    fn exit_code(&mut self) -> Option<i32> {
        eventually("the program to end", || self.child.try_wait().unwrap()).code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
        if std::thread::panicking() {
            eprintln!("{}", self.emulator.lock().unwrap().screen().contents());
        }
    }
}

#[test]
fn from_the_banner_to_the_evidence_and_out_again() {
    let mut terminal = Terminal::showing(&scenario("poison-seen-by-victim"));
    terminal.shows("CRITICAL spoofing 203.0.113.254 by d8:3a:dd:ea:8f:12").shows("FORGED");
    terminal
        .types("2")
        .shows("What happened")
        .types("\r")
        .shows("Evidence")
        .types("\x1b[B\r")
        .shows("Frame 12 on if0")
        .shows("sender MAC");
    terminal.types("\x1b").shows("Evidence").types("w").shows("Saved 17 frames");
    let saved = std::fs::read_dir(terminal.folder.root()).unwrap().next().unwrap().unwrap().path();
    assert_eq!(run(&["dump", saved.to_str().unwrap()]).ok().out.lines().count(), 17);
    assert_eq!(terminal.types("q").is_restored().shows("17 ARP frames").exit_code(), Some(0));
}

#[test]
fn suspending_and_terminating_give_the_terminal_back() {
    let mut terminal = Terminal::showing(&scenario("quiet-lan"));
    terminal.shows("No incident").types("\x1a").is_restored();
    let status = format!("/proc/{}/status", terminal.child.id());
    eventually("the program to stop", || {
        std::fs::read_to_string(&status).unwrap().contains("(stopped)").then_some(())
    });
    terminal.signal(Signal::SIGCONT).shows("No incident");
    assert_eq!(terminal.signal(Signal::SIGTERM).is_restored().exit_code(), Some(0));
}

#[test]
fn a_damaged_file_is_shown_as_far_as_it_goes_and_explained_on_leaving() {
    let folder = Folder::new();
    let damaged = folder.write(
        "damaged.pcap",
        [std::fs::read(scenario("quiet-lan")).unwrap(), vec![0xff; 64]].concat(),
    );
    let mut terminal = Terminal::showing(&damaged);
    assert_eq!(
        terminal
            .shows("INCOMPLETE FILE")
            .types("\x03")
            .is_restored()
            .shows("damaged at byte")
            .exit_code(),
        Some(2)
    );
}

#[test]
fn times_are_local_and_name_their_zone() {
    let (folder, half_a_year) = (Folder::new(), 180.0 * 86_400.0);
    let frames = [(0.0, host(1).announces()), (half_a_year, host(2).announces())];
    let capture = folder.write("seasons.pcap", pcap(&frames));
    let mut terminal = Terminal::in_zone("CET-1CEST,M3.5.0,M10.5.0/3", &capture);
    terminal.shows("Seen CET").shows("2026-03-01").shows("2026-08-28");
    terminal.types("2").shows("Time CEST").shows("2026-08-28 10:00:00  ");
    terminal.shows("2026-03-01 09:00:00 CET");
    terminal.types("3").shows("2026-03-01 09:00:00.000 CET");
}
