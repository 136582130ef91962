//! `--exec`

use std::fs::File;
use std::io::Seek;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use rustix::fs::{MemfdFlags, memfd_create};
use rustix::process::{Pid, Signal, kill_process_group};

use super::channel::{Channel, Deadline, Failure, Fault};
use super::program;
use super::subscription::{Ends, Subscription};
use crate::os::{stderr, systemd};
use crate::report::stream::{EventLine, Line};
use crate::report::write_json_line;
use crate::util::text;

const TIME_LIMIT: Duration = Duration::from_secs(30);
/// With this status, which sendmail knows too, a program asks to be run again later.
const EX_TEMPFAIL: i32 = 75;
const LOOK_EVERY: Duration = Duration::from_millis(10);

pub struct Exec {
    program: PathBuf,
    ends: Ends,
}

impl Exec {
    pub fn new(program: &Path, ends: Ends) -> Result<Self> {
        let Some(program) = program::find(program) else {
            bail!(
                "--exec {}: there is no such executable file. No shell is used, so put any arguments in a script",
                text::path(program)
            );
        };
        let is_for_people = ends == Ends::None && program::wants_incident_ends(&program);
        Ok(Self { program, ends: if is_for_people { Ends::OfIncidents } else { ends } })
    }
}

impl Channel for Exec {
    fn name(&self) -> &'static str {
        "exec"
    }

    fn identity(&self) -> String {
        format!("exec {}", text::path(&self.program))
    }

    fn subscription(&self) -> Subscription {
        Subscription { ends: self.ends, ..Subscription::default() }
    }

    fn check(&self) -> Result<()> {
        program::check(&self.program)
            .with_context(|| format!("--exec {}", text::path(&self.program)))
    }

    fn deliver(&mut self, alert: EventLine<'_>, deadline: &Deadline) -> Result<(), Failure> {
        let name = text::path(&self.program);
        // Unlike a pipe, a file in memory cannot block on a program that does not read.
        let mut input = File::from(memfd_create("event", MemfdFlags::CLOEXEC)?);
        write_json_line(&mut input, &Line::Event(alert))?;
        input.rewind()?;
        let mut command = Command::new(&self.program);
        command
            .stdin(input)
            .stdout(stderr::for_program()?)
            .stderr(stderr::for_program()?)
            .env_remove(systemd::NOTIFY_SOCKET)
            .process_group(0);
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().starts_with(super::WEBHOOK_VARIABLE) {
                command.env_remove(name);
            }
        }
        let mut child = command.spawn().with_context(|| format!("cannot run {name}"))?;

        let started = Instant::now();
        while started.elapsed() < TIME_LIMIT && !deadline.is_before(Instant::now()) {
            if let Some(status) = child.try_wait()? {
                let error = anyhow!("{name} failed ({status})");
                return match status.code() {
                    Some(0) => Ok(()),
                    Some(EX_TEMPFAIL) => Err(Fault::Busy(Duration::ZERO).with(error)),
                    _ => Err(error.into()),
                };
            }
            std::thread::sleep(LOOK_EVERY);
        }
        let _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
        child.kill()?;
        child.wait()?;
        Err(anyhow!("{name} did not finish in time, and was killed").into())
    }
}
