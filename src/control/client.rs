//! Asking a running monitor. Anybody may be behind the socket, so nothing it says is trusted.

use std::convert::identity;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Take, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::de::DeserializeOwned;
use socket2::{Domain, SockAddr, Socket, Type};

use super::packed::PackedRow;
use super::protocol::{Bookmark, GREETING, News, Question, Timed, read_line};
use crate::model::host::sysctl::Key;
use crate::model::{BindingRow, Device, HashSet, Segment, in_order, spoken, text};
use crate::report::status::Status;

const PATIENCE: Duration = Duration::from_secs(10);
const LONGEST_GREETING: u64 = 64;
const LONGEST_ANSWER: u64 = 512 << 20;
const NO_MONITOR: &str = "what listens there is no arpscope monitor; check --socket";

/// What the monitor sends after the question, up to the most that is accepted.
pub(super) type Answer<'a> = Take<&'a mut dyn BufRead>;

pub fn ask_for_status(socket: &Path) -> Result<Status> {
    converse(socket, Question::Status, read_answer)
}

pub fn ask_for_devices(socket: &Path) -> Result<Vec<Device>> {
    converse(socket, Question::Devices, read_devices)
}

pub fn ask_for_bindings(socket: &Path) -> Result<Vec<BindingRow>> {
    converse(socket, Question::Bindings, read_bindings)
}

pub fn ask_for_news(socket: &Path, since: Bookmark) -> Result<News> {
    let news: News = converse(socket, Question::News(since), read_answer)?;
    let mut interfaces = news.host.iter().flat_map(|host| &host.audit.interfaces);
    ensure!(interfaces.all(|each| each.sysctls.len() == Key::EVERY.len()), NO_MONITOR);
    Ok(news)
}

fn converse<T>(socket: &Path, question: Question, read: fn(&mut Answer) -> Result<T>) -> Result<T> {
    let attempt = || {
        let stream = connect(socket, PATIENCE)?;
        let connection: &mut dyn BufRead = &mut ask(&stream, question)?;
        read(&mut connection.take(LONGEST_ANSWER))
    };
    let answer = attempt().map_err(|error| error.downcast().map_or_else(identity, explain));
    answer.with_context(|| format!("cannot ask the monitor at {}", text::path(socket)))
}

fn ask(stream: &UnixStream, question: Question) -> Result<BufReader<Timed<'_>>> {
    let mut connection = BufReader::with_capacity(1 << 16, Timed::new(stream, PATIENCE));
    match read_line(&mut connection, LONGEST_GREETING) {
        Ok(greeting) if greeting == GREETING => {}
        Ok(greeting) if greeting.starts_with("arpscope ") => bail!(
            "it is another version ({}, not {GREETING}); restart it, or ask with the same program",
            text::clean(&greeting)
        ),
        Err(error) if error.kind() != ErrorKind::FileTooLarge => return Err(error.into()),
        _ => bail!(NO_MONITOR),
    }
    let line = serde_json::to_string(&question)? + "\n";
    connection.get_mut().write_all(line.as_bytes())?;
    Ok(connection)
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

pub(super) fn read_answer<T: DeserializeOwned>(source: &mut Answer) -> Result<T> {
    let longest = source.limit();
    let line = defuse(read_line(source, longest)?);
    let answer: Result<T, String> = serde_json::from_str(&line).context(NO_MONITOR)?;
    answer.map_err(|refusal| anyhow!(text::shorten(&refusal, 200)))
}

pub(super) fn read_devices(source: &mut Answer) -> Result<Vec<Device>> {
    let mut segments = HashSet::default();
    let devices = read_pages(source, |mut device: Device| {
        device.segments.iter_mut().for_each(|segment| share(segment, &mut segments));
        device
    });
    devices.map(in_order)
}

pub(super) fn read_bindings(source: &mut Answer) -> Result<Vec<BindingRow>> {
    let mut segments = HashSet::default();
    read_pages(source, |row: PackedRow| {
        let mut row = row.unpack();
        share(&mut row.segment, &mut segments);
        row
    })
}

fn read_pages<P: DeserializeOwned, T>(
    source: &mut Answer,
    mut unpack: impl FnMut(P) -> T,
) -> Result<Vec<T>> {
    let mut items = Vec::new();
    loop {
        let page: Vec<P> = read_answer(source)?;
        if page.is_empty() {
            return Ok(items);
        }
        items.extend(page.into_iter().map(&mut unpack));
    }
}

/// Each item brings its own copy of its segment. One is kept for all.
fn share(segment: &mut Arc<Segment>, kept: &mut HashSet<Arc<Segment>>) {
    match kept.get(segment) {
        Some(same) => *segment = same.clone(),
        None => drop(kept.insert(segment.clone())),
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
