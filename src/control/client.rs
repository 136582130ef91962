//! Asking a running monitor. Anybody may be behind the socket, so nothing it says is trusted.

use std::io::{self, BufReader, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::de::DeserializeOwned;
use socket2::{Domain, SockAddr, Socket, Type};

use super::packed::PackedRow;
use super::protocol::{Bookmark, GREETING, News, Question, Timed, read_line};
use crate::model::host::sysctl::Key;
use crate::model::{BindingRow, Device, spoken, text};
use crate::report::status::Status;

const PATIENCE: Duration = Duration::from_secs(10);
const LONGEST_GREETING: u64 = 64;
const LONGEST_ANSWER: u64 = 256 << 20;
const NO_MONITOR: &str = "what listens there is no arpscope monitor; check --socket";

pub fn ask_for_status(socket: &Path) -> Result<Status> {
    ask(socket, Question::Status)
}

pub fn ask_for_devices(socket: &Path) -> Result<Vec<Device>> {
    ask(socket, Question::Devices)
}

pub fn ask_for_bindings(socket: &Path) -> Result<Vec<BindingRow>> {
    let rows: Vec<PackedRow> = ask(socket, Question::Bindings)?;
    Ok(rows.into_iter().map(PackedRow::unpack).collect())
}

pub fn ask_for_news(socket: &Path, since: Bookmark) -> Result<News> {
    let news: News = ask(socket, Question::News(since))?;
    let mut interfaces = news.host.iter().flat_map(|host| &host.audit.interfaces);
    ensure!(interfaces.all(|each| each.sysctls.len() == Key::EVERY.len()), NO_MONITOR);
    Ok(news)
}

fn ask<T: DeserializeOwned>(socket: &Path, question: Question) -> Result<T> {
    let answer = converse(socket, question).and_then(read_answer);
    answer.with_context(|| format!("cannot ask the monitor at {}", text::path(socket)))
}

pub(super) fn read_answer<T: DeserializeOwned>(line: String) -> Result<T> {
    let answer: Result<T, String> = serde_json::from_str(&defuse(line)).context(NO_MONITOR)?;
    answer.map_err(|refusal| anyhow!(text::shorten(&refusal, 200)))
}

fn converse(socket: &Path, question: Question) -> Result<String> {
    let stream = connect(socket, PATIENCE).map_err(explain)?;
    let mut connection = BufReader::with_capacity(1 << 16, Timed::new(&stream, PATIENCE));
    match read_line(&mut connection, LONGEST_GREETING) {
        Ok(greeting) if greeting == GREETING => {}
        Ok(greeting) if greeting.starts_with("arpscope ") => bail!(
            "it is another version ({}, not {GREETING}); restart it, or ask with the same program",
            text::clean(&greeting)
        ),
        Err(error) if error.kind() != ErrorKind::FileTooLarge => return Err(explain(error)),
        _ => bail!(NO_MONITOR),
    }
    let line = serde_json::to_string(&question)? + "\n";
    connection.get_mut().write_all(line.as_bytes()).map_err(explain)?;
    read_line(connection, LONGEST_ANSWER).map_err(explain)
}

/// A listener that accepts nobody would keep a plain `connect` waiting for ever.
pub(super) fn connect(path: &Path, patience: Duration) -> io::Result<UnixStream> {
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.set_write_timeout(Some(patience))?;
    socket.connect(&SockAddr::unix(path)?)?;
    Ok(socket.into())
}

/// Leaves the cause out of the chain, where a broken pipe would pass for a closed output.
fn explain(error: io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::ConnectionRefused => anyhow!(
            "nobody is listening; start the service or `arpscope monitor --socket PATH`, \
             and give the same --socket here"
        ),
        ErrorKind::PermissionDenied => {
            anyhow!("permission denied; use sudo, or join the group that owns the socket")
        }
        ErrorKind::InvalidInput => anyhow!("the path is too long for a socket; 107 bytes fit"),
        ErrorKind::TimedOut | ErrorKind::WouldBlock => {
            anyhow!("no answer within {}; is its process stopped?", spoken(PATIENCE))
        }
        ErrorKind::UnexpectedEof | ErrorKind::BrokenPipe | ErrorKind::ConnectionReset => {
            anyhow!("it hung up, because it is ending or has too many clients; try again")
        }
        ErrorKind::FileTooLarge => anyhow!("its answer exceeds {} MiB", LONGEST_ANSWER >> 20),
        ErrorKind::InvalidData => anyhow!(NO_MONITOR),
        _ => anyhow!("{error}"),
    }
}

/// Rewrites JSON so that every string in it, whatever its field, comes out clean.
fn defuse(json: String) -> String {
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && byte != b'\\';
    if json.bytes().all(is_plain) {
        return json;
    }
    let (mut safe, mut characters) = (String::with_capacity(json.len()), json.chars());
    while let Some(character) = characters.next() {
        match character {
            '\\' => match characters.next() {
                Some(quoted @ ('"' | '\\' | '/')) => safe.extend(['\\', quoted]),
                // A monitor escapes nothing else but control characters.
                other => {
                    safe.push_str("\\\\");
                    safe.extend(other.filter(char::is_ascii_alphabetic));
                }
            },
            ' '..='~' => safe.push(character),
            _ => safe += &text::clean(character.encode_utf8(&mut [0; 4])).replace('\\', "\\\\"),
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_come_out_clean_and_otherwise_unchanged() {
        let through = |words: &str| -> String {
            serde_json::from_str(&defuse(serde_json::to_string(words).unwrap())).unwrap()
        };
        assert_eq!(through(r#"Zoë's "nas" \n\u{1b}"#), r#"Zoë's "nas" \n\u{1b}"#);
        assert_eq!(through("\x1b[2J\n\x7f\u{9b}\u{202e}"), r"\u001b[2J\n\u{7f}\u{9b}\u{202e}");
    }
}
