//! What the tests of the real binary share. Each test crate uses a part of it.
#![allow(dead_code)]

pub mod dhcp;
pub mod frames;
pub mod manual;
pub mod node;
pub mod running;
pub mod terminal;

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub fn fixture(name: &str) -> String {
    format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub fn scenario(name: &str) -> String {
    fixture(&format!("scenarios/{name}.pcap"))
}

pub fn arpscope(args: &[impl AsRef<OsStr>]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_arpscope"));
    for variable in [
        "NO_COLOR",
        "SUDO_UID",
        "ARPSCOPE_WEBHOOK",
        "http_proxy",
        "HTTP_PROXY",
        "https_proxy",
        "HTTPS_PROXY",
        "ALL_PROXY",
        "all_proxy",
    ] {
        command.env_remove(variable);
    }
    command
        .args(args)
        .env("TZ", "UTC")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().unwrap_or(-1),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, 0, "{}", self.err);
        self
    }

    /// Checks for exit status 2 and an error that has each of `words`.
    #[track_caller]
    pub fn fails_with(self, words: &[&str]) -> Self {
        assert_eq!(self.code, 2, "{self:?}");
        words
            .iter()
            .for_each(|word| assert!(self.err.contains(word), "no '{word}' in: {}", self.err));
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    pub fn lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

pub fn run(args: &[&str]) -> Ran {
    arpscope(args).output().unwrap().into()
}

pub fn run_with_input(args: &[&str], input: &[u8]) -> Ran {
    let mut child = arpscope(args).stdin(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        // The program may rightly stop reading early.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap().into()
    })
}

/// The JSON report on a capture.
#[track_caller]
pub fn analyze(capture: &[u8], flags: &[&str]) -> Value {
    run_with_input(&[&["analyze", "--format", "json", "-"], flags].concat(), capture).ok().json()
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

/// Whether `value` has every field of `pattern`.
pub fn has(value: &Value, pattern: &Value) -> bool {
    pattern.as_object().unwrap().iter().all(|(key, wanted)| value[key] == *wanted)
}

#[track_caller]
pub fn find(list: &[Value], pattern: Value) -> &Value {
    list.iter()
        .find(|item| has(item, &pattern))
        .unwrap_or_else(|| panic!("no {pattern} in {:.4000}", Value::from(list).to_string()))
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> String {
        PathBuf::from_iter([self.root(), name.as_ref()]).to_str().unwrap().into()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn script(&self, name: &str, body: &str) -> String {
        let path = self.write(name, format!("#!/bin/sh\n{body}\n"));
        std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o755))
            .unwrap();
        path
    }
}

/// Waits for something that another process does, with a limit far above the time it needs.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    for _ in 0..1500 {
        if let Some(value) = attempt() {
            return value;
        }
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    panic!("gave up waiting for {what}");
}
