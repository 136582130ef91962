//! Whether the program for `--exec` can be started, and what it wants, found out without starting it.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use nix::unistd::{Uid, User};
use rustix::fs::{Access, access};

use crate::util::text;

/// As much of a file as the kernel reads to learn how to run it.
const HEAD_BYTES: u64 = 256;
/// The second line of a script that writes to people, as the mail script does.
const INCIDENT_ENDS: &[u8] = b"# arpscope: incident ends";

/// The executable file that a path, or a bare name on `PATH`, stands for.
pub fn find(program: &Path) -> Option<PathBuf> {
    let is_executable = |path: &PathBuf| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let candidates: Vec<PathBuf> = match program.components().count() {
        1 => std::env::split_paths(&search_path).map(|folder| folder.join(program)).collect(),
        _ => vec![program.into()],
    };
    candidates.into_iter().find(is_executable)
}

/// Checks the program, and a script's interpreter, with the rights that the process has now.
pub fn check(program: &Path) -> Result<()> {
    ensure!(
        may_run(program),
        "the user {} may not run it; check its permissions and those of its folders",
        own_name()
    );
    let head = head(program);
    let Some(script) = head.strip_prefix(b"#!") else {
        let is_text = !head.is_empty() && !head.contains(&0);
        ensure!(!is_text, "no shell is used, so it must begin with a line such as #!/bin/sh");
        return Ok(());
    };
    let line = script.split(|byte| *byte == b'\n').next().unwrap_or_default();
    ensure!(!line.ends_with(b"\r"), "it has Windows line ends; save it with Unix ones");
    interpreters(line).into_iter().try_for_each(|interpreter| {
        find(interpreter).filter(|found| may_run(found)).map(drop).with_context(|| {
            format!(
                "the user {} cannot run its interpreter, {}; install that, or mend the #! line",
                own_name(),
                text::path(interpreter)
            )
        })
    })
}

pub fn wants_incident_ends(program: &Path) -> bool {
    head(program).split(|byte| *byte == b'\n').nth(1) == Some(INCIDENT_ENDS)
}

fn head(program: &Path) -> Vec<u8> {
    let mut head = Vec::new();
    // A binary can run without being readable.
    let _ = File::open(program).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head));
    head
}

/// What a `#!` line starts: `/bin/sh`, or `/usr/bin/env` and `python3`.
fn interpreters(line: &[u8]) -> Vec<&Path> {
    let mut words = line.split(|byte| b" \t".contains(byte)).filter(|word| !word.is_empty());
    let first = words.next();
    let is_env = first.is_some_and(|first| first.ends_with(b"/env"));
    let second = words.next().filter(|word| is_env && !word.starts_with(b"-"));
    first.into_iter().chain(second).map(|word| Path::new(OsStr::from_bytes(word))).collect()
}

fn may_run(program: &Path) -> bool {
    access(program, Access::EXEC_OK).is_ok()
}

fn own_name() -> String {
    let uid = Uid::current();
    User::from_uid(uid).ok().flatten().map_or_else(|| uid.to_string(), |user| user.name)
}
