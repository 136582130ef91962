//! A record of the frames that arpscope has put on a link.

use nix::sys::signal::Signal;
use serde_json::Value;

use crate::support::running::Running;
use crate::support::*;

pub struct Witness(Running);

impl Witness {
    /// Returns once it is listening.
    pub fn on(link: &str) -> Self {
        let dump = Running::start(&mut arpscope(&[
            "dump",
            "-4",
            "-i",
            link,
            "--json",
            "--duration",
            "2m",
        ]));
        // Its threads start only when the socket is open and the privilege given up.
        let threads = format!("/proc/{}/task", dump.child.id());
        eventually("the capture", || (std::fs::read_dir(&threads).ok()?.count() > 2).then_some(()));
        Self(dump)
    }

    pub fn waits_for(&self, frames: usize) {
        eventually("frames", || (self.0.lines().len() >= frames).then_some(()));
    }

    /// The ARP frames, as `dump` gives them.
    pub fn frames(self) -> Vec<Value> {
        self.0.stop(Signal::SIGTERM).ok().lines()
    }
}
