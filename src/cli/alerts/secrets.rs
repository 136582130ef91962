//! Taking webhooks' URLs and headers out of the process list, which every user can read.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::{Context, Result};

use crate::alert::WEBHOOK_VARIABLE;

const FLAGS: [&str; 2] = ["--webhook", "--webhook-header"];

/// If `words` hold a secret, the program replaces itself with one whose arguments name variables.
pub fn hide_secrets(words: &[OsString]) -> Result<()> {
    let (mut arguments, mut variables) = (Vec::new(), Vec::new());
    for (position, [before, word]) in words.array_windows().enumerate() {
        let Some((flag, secret)) = split_secret(before, word) else {
            arguments.push(word.clone());
            continue;
        };
        let name = format!("{WEBHOOK_VARIABLE}_ARGUMENT_{position}");
        arguments.push(format!("{flag}{name}").into());
        variables.push((name, secret));
    }
    if variables.is_empty() {
        return Ok(());
    }
    let restart =
        |path| Err(Command::new(path).arg0(&words[0]).args(arguments).envs(variables).exec());
    std::env::current_exe().and_then(restart).with_context(|| {
        format!("cannot take the webhook out of the process list; give it in {WEBHOOK_VARIABLE}")
    })
}

/// What stands before the secret in `word`, and the secret.
fn split_secret<'a>(before: &OsStr, word: &'a OsStr) -> Option<(String, &'a OsStr)> {
    let word = word.as_bytes();
    let (start, value) = FLAGS.iter().find_map(|flag| {
        let start =
            if before == *flag && !word.starts_with(b"-") { "".into() } else { format!("{flag}=") };
        word.strip_prefix(start.as_bytes()).map(|value| (start, value))
    })?;
    // Every URL and header has a colon, and no variable's name has.
    value.contains(&b':').then_some((start, OsStr::from_bytes(value)))
}

/// A flag's value, or that of the variable which it names.
pub fn reveal(value: String) -> Result<String, clap::Error> {
    if !value.starts_with(WEBHOOK_VARIABLE) || value.contains(':') {
        return Ok(value);
    }
    std::env::var(&value).map_err(|_| {
        let name = crate::util::text::clean(&value);
        let message = format!(
            "the variable {name} holds no text; export it, and let sudo pass it on with --preserve-env={name}\n"
        );
        clap::Error::raw(clap::error::ErrorKind::InvalidValue, message)
    })
}
