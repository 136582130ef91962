//! Commands on a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::process::Child;
use std::sync::{Arc, Mutex};

use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::sys::termios::{LocalFlags, tcgetattr};
use nix::unistd::Pid;

use super::{Folder, arpscope, eventually};

/// What a command that ends by itself prints when its output is a terminal.
pub fn on_terminal(words: &[&str]) -> String {
    let pty = openpty(None, None).unwrap();
    let mut child = arpscope(words).env("NO_COLOR", "1").stdout(pty.slave).spawn().unwrap();
    let mut printed = Vec::new();
    // The read ends with an error once the command has closed its end.
    let _ = File::from(pty.master).read_to_end(&mut printed);
    assert!(child.wait().unwrap().success());
    String::from_utf8(printed).unwrap()
}

pub struct Terminal {
    pub child: Child,
    pub keyboard: File,
    pub device: OwnedFd,
    pub emulator: Arc<Mutex<vt100::Parser>>,
    pub folder: Folder,
}

impl Terminal {
    pub fn showing(capture: &str) -> Self {
        Self::in_zone("UTC", capture)
    }

    pub fn in_zone(zone: &str, capture: &str) -> Self {
        Self::running(zone, &["-r", capture])
    }

    pub fn running(zone: &str, flags: &[&str]) -> Self {
        let pty =
            openpty(&Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 }, None).unwrap();
        let (folder, device) = (Folder::new(), || pty.slave.try_clone().unwrap());
        let mut command = arpscope(&["monitor", "--duration", "2m"]);
        let child = command
            .args(flags)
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

    pub fn types(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    #[track_caller]
    pub fn shows(&mut self, words: &str) -> &mut Self {
        eventually(words, || {
            self.emulator.lock().unwrap().screen().contents().contains(words).then_some(())
        });
        self
    }

    pub fn signal(&mut self, signal: Signal) -> &mut Self {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
        self
    }

    #[track_caller]
    pub fn is_restored(&mut self) -> &mut Self {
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

    pub fn exit_code(&mut self) -> Option<i32> {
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
