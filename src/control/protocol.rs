//! One question to a connection. The monitor greets, the client asks in a line of JSON, and the
//! monitor answers in another. A list comes in pages, a line each, of which the last is empty.

use std::io::{self, BufRead, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::frames::PackedFrames;
use crate::audit::neighbors::Row;
use crate::model::{Entry, Stamp};
use crate::report::audit::Audit;
use crate::report::providers::Lists;
use crate::report::stream::Totals;

/// Answers are the program's own types, so both ends must be the same version. The last word
/// counts changes to them between releases.
pub const GREETING: &str = concat!("arpscope ", env!("CARGO_PKG_VERSION"), " 3");

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SocketRequest {
    Status,
    /// The answer is the time, and then the lists of known devices, of this host's MACs and of sightings.
    Devices,
    Bindings,
    News(Bookmark),
}

/// How far a client has got. The client keeps it, so the monitor remembers nobody.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Bookmark {
    pub(super) events: u64,
    pub(super) host: u64,
    pub(super) providers: u64,
    pub(super) frame: u64,
}

/// What has happened since a bookmark.
#[derive(Serialize, Deserialize)]
pub struct News {
    pub started: Stamp,
    pub bookmark: Bookmark,
    pub totals: Totals,
    /// It moves whenever the bindings or devices may have changed.
    pub revision: u64,
    pub entries: Vec<Arc<Entry>>,
    /// These two are `None` if they are unchanged.
    pub host: Option<Arc<Host>>,
    pub providers: Option<Arc<Lists>>,
    pub frames: PackedFrames,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Host {
    pub audit: Audit,
    pub neighbors: Vec<Row>,
}

/// A connection with one deadline for all its reads and writes, which a trickle cannot put off.
pub struct Timed<'a> {
    stream: &'a UnixStream,
    deadline: Instant,
}

impl<'a> Timed<'a> {
    pub fn new(stream: &'a UnixStream, limit: Duration) -> Self {
        Self { stream, deadline: Instant::now() + limit }
    }

    fn left(&self) -> io::Result<Option<Duration>> {
        let left = self.deadline.saturating_duration_since(Instant::now());
        if left.is_zero() { Err(io::ErrorKind::TimedOut.into()) } else { Ok(Some(left)) }
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.stream.set_read_timeout(self.left()?)?;
        self.stream.read(bytes)
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // The kernel starts the timeout anew for each piece of a long write.
        const PIECE: usize = 32 << 10;
        self.stream.set_write_timeout(self.left()?)?;
        self.stream.write(&bytes[..bytes.len().min(PIECE)])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A whole line of at most `longest` bytes, without its end.
pub fn read_line(source: impl BufRead, longest: u64) -> io::Result<String> {
    let (mut source, mut line) = (source.take(longest), String::new());
    source.read_line(&mut line)?;
    match line.pop() {
        Some('\n') => Ok(line),
        _ if source.limit() == 0 => Err(io::ErrorKind::FileTooLarge.into()),
        _ => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}
