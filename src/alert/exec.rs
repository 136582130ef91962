//! `--exec`

use std::fs::File;
use std::io::{self, Seek};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Pid, Signal, kill_process_group};

use super::outlet::{Channel, Deadline};
use super::program;
use crate::model::Entry;
use crate::report::stream::Line;
use crate::report::write_json_line;
use crate::util::text;

const TIME_LIMIT: Duration = Duration::from_secs(30);
const LOOK_EVERY: Duration = Duration::from_millis(10);

pub struct Exec {
    program: PathBuf,
}

impl Exec {
    pub fn new(program: &Path) -> Result<Self> {
        let Some(program) = program::find(program) else {
            bail!(
                "--exec {}: there is no such executable file. No shell is used, so put any arguments in a script",
                text::path(program)
            );
        };
        Ok(Self { program })
    }
}

impl Channel for Exec {
    fn name(&self) -> &'static str {
        "exec"
    }

    fn check(&self) -> Result<()> {
        program::check(&self.program)
            .with_context(|| format!("--exec {}", text::path(&self.program)))
    }

    fn deliver(&mut self, entry: &Entry, deadline: &Deadline) -> Result<()> {
        let name = text::path(&self.program);
        // Unlike a pipe, a file in memory cannot block on a program that does not read.
        let mut input = File::from(memfd_create("event", MemfdFlags::CLOEXEC)?);
        write_json_line(&mut input, &Line::event(entry))?;
        input.rewind()?;
        // Standard output carries our own results, and a full screen has no room for either.
        let output =
            || if crate::os::terminal::is_showing() { Stdio::null() } else { io::stderr().into() };
        let mut command = Command::new(&self.program);
        command
            .stdin(input)
            .stdout(output())
            .stderr(output())
            .env_remove("ARPSCOPE_WEBHOOK")
            .process_group(0);
        let mut child = command.spawn().with_context(|| format!("cannot run {name}"))?;

        let started = Instant::now();
        while started.elapsed() < TIME_LIMIT && !deadline.has_passed() {
            if let Some(status) = child.try_wait()? {
                ensure!(status.success(), "{name} failed ({status})");
                return Ok(());
            }
            std::thread::sleep(LOOK_EVERY);
        }
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
        child.kill()?;
        child.wait()?;
        bail!("{name} did not finish in time, and was killed")
    }
}
