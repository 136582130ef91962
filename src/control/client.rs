//! Asking a running monitor. Anybody may be behind the socket, so nothing it says is trusted.

use std::convert::identity;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use socket2::{Domain, SockAddr, Socket, Type};
use strum::VariantArray;

use super::answer::{NO_MONITOR, SocketReply, read_answer, read_bindings, read_inventory};
use super::protocol::{Bookmark, GREETING, News, SocketRequest, Timed, read_line};
use crate::devices::Inventory;
use crate::model::host::sysctl::Key;
use crate::model::{BindingRow, spoken};
use crate::report::status::Status;
use crate::util::text;

const PATIENCE: Duration = Duration::from_secs(10);
const LONGEST_GREETING: u64 = 64;
const LONGEST_ANSWER: u64 = 512 << 20;

pub fn ask_for_status(socket: &Path) -> Result<Status> {
    converse(socket, SocketRequest::Status, read_answer)
}

pub fn ask_for_inventory(socket: &Path) -> Result<Inventory> {
    converse(socket, SocketRequest::Devices, read_inventory)
}

pub fn ask_for_bindings(socket: &Path) -> Result<Vec<BindingRow>> {
    converse(socket, SocketRequest::Bindings, read_bindings)
}

pub fn ask_for_news(socket: &Path, since: Bookmark) -> Result<News> {
    let news: News = converse(socket, SocketRequest::News(since), read_answer)?;
    let mut interfaces = news.host.iter().flat_map(|host| &host.audit.interfaces);
    ensure!(interfaces.all(|each| each.sysctls.len() == Key::VARIANTS.len()), NO_MONITOR);
    Ok(news)
}

fn converse<T>(
    socket: &Path,
    question: SocketRequest,
    read: fn(&mut SocketReply) -> Result<T>,
) -> Result<T> {
    let attempt = || {
        let stream = connect(socket, PATIENCE)?;
        let connection: &mut dyn BufRead = &mut ask(&stream, question)?;
        read(&mut connection.take(LONGEST_ANSWER))
    };
    let answer = attempt().map_err(|error| error.downcast().map_or_else(identity, explain));
    answer.with_context(|| format!("cannot ask the monitor at {}", text::path(socket)))
}

fn ask(stream: &UnixStream, question: SocketRequest) -> Result<BufReader<Timed<'_>>> {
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
