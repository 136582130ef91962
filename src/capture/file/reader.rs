//! One capture as a stream of frames, through a buffer of bounded size.

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow, bail, ensure};
use pcap_file::DataLink;

use super::foreign;
use super::input::{self, Bytes, Stopped};
use super::pcap::Pcap;
use super::pcapng::PcapNg;
use crate::capture::{Frame, FrameSink, Interface, InterfaceId};
use crate::model::{Precision, Time};
use crate::util::{HashMap, text};

/// A record that claims to be longer is damage.
pub(super) const MAX_RECORD: usize = 16 << 20;
/// The most interfaces in one section, and the most interface names in all.
pub(super) const MAX_INTERFACES: usize = 16_384;
/// Small enough to stay in the processor's cache between the read and the decoding.
const BUFFER: usize = 256 << 10;

/// What runs on from file to file: frame numbers, the span of time, and the ids of interface names.
#[derive(Default)]
pub struct Numbering {
    pub frames: u64,
    /// The earliest and the latest frame of any kind.
    pub span: Option<(Time, Time)>,
    interfaces: HashMap<String, InterfaceId>,
}

impl Numbering {
    /// Some formats give frames no time at all.
    fn widen_span(&mut self, time: Time) {
        if time != Time::default() {
            let (first, last) = self.span.unwrap_or((time, time));
            self.span = Some((first.min(time), last.max(time)));
        }
    }

    pub(super) fn interface(
        &mut self,
        name: String,
        link: DataLink,
        precision: Precision,
    ) -> Result<Arc<Interface>, Problem> {
        let next = self.interfaces.len();
        if next >= MAX_INTERFACES && !self.interfaces.contains_key(&name) {
            return Err(Problem::Damage(format!("more than {MAX_INTERFACES} interface names")));
        }
        let id = *self.interfaces.entry(name.clone()).or_insert(InterfaceId(next as u32));
        Ok(Arc::new(Interface { id, name, link, precision, vlan: None }))
    }
}

pub(super) enum Problem {
    /// The record needs this many bytes in all.
    Incomplete(usize),
    Damage(String),
}

impl Problem {
    pub fn too_long(length: usize) -> Self {
        Self::Damage(format!("a record claims {length} bytes, above the limit of 16 MiB"))
    }
}

pub(super) trait Format {
    /// The length of the record at the start of `bytes`, and its frame if it holds one.
    fn next<'a>(
        &'a mut self,
        bytes: &'a [u8],
        numbering: &mut Numbering,
    ) -> Result<(usize, Option<Frame<'a>>), Problem>;
}

#[derive(Debug, thiserror::Error)]
#[error("the file is empty; the capture may have been stopped before it wrote anything")]
pub(super) struct Empty;

#[derive(Debug, PartialEq)]
pub enum Ending {
    Whole,
    Cut { offset: u64 },
    Stopped,
}

pub struct Reader {
    source: Bytes,
    buffer: Vec<u8>,
    filled: usize,
    /// The position of the buffer's first byte in the decompressed stream.
    offset: u64,
    /// A failure met while looking ahead, kept for the read that gets that far.
    failure: Option<io::Error>,
    may_wait: bool,
    is_compressed: bool,
}

impl Reader {
    /// Fails unless the input starts like a capture. `may_wait` is true for a pipe.
    pub fn new(source: impl Read + Send + 'static, may_wait: bool, path: &Path) -> Result<Self> {
        let (source, is_compressed) = input::decompress(source)?;
        let buffer = vec![0; BUFFER];
        let mut reader =
            Self { source, buffer, filled: 0, offset: 0, failure: None, may_wait, is_compressed };
        if let Err(error) = reader.fill(4) {
            bail!(reader.unreadable(&error));
        }
        ensure!(!reader.bytes().is_empty(), Empty);
        if !Pcap::recognises(reader.bytes()) && !PcapNg::recognises(reader.bytes()) {
            // More of a pipe may never come.
            let _ = reader.fill(if may_wait { 8 } else { 512 });
            bail!(foreign::explain(reader.bytes(), &text::clean(&path.to_string_lossy())));
        }
        Ok(reader)
    }

    /// The time of the first frame, which stays unread.
    pub fn first_time(&mut self) -> Option<Time> {
        if PcapNg::recognises(self.bytes()) {
            self.look_ahead(PcapNg::default())
        } else {
            self.look_ahead(Pcap::default())
        }
    }

    pub fn read(&mut self, numbering: &mut Numbering, sink: &mut impl FrameSink) -> Result<Ending> {
        if PcapNg::recognises(self.bytes()) {
            self.pump(PcapNg::default(), numbering, sink)
        } else {
            self.pump(Pcap::default(), numbering, sink)
        }
    }

    fn look_ahead(&mut self, mut format: impl Format) -> Option<Time> {
        let (mut position, mut numbering) = (0, Numbering::default());
        while position < MAX_RECORD {
            match format.next(&self.buffer[position..self.filled], &mut numbering) {
                Ok((_, Some(frame))) => return Some(frame.time),
                Ok((length, None)) => position += length,
                Err(Problem::Incomplete(length)) => match self.fill(position + length) {
                    Ok(true) => {}
                    ended => {
                        self.failure = ended.err();
                        break;
                    }
                },
                Err(Problem::Damage(_)) => break,
            }
        }
        None
    }

    fn pump(
        &mut self,
        mut format: impl Format,
        numbering: &mut Numbering,
        sink: &mut impl FrameSink,
    ) -> Result<Ending> {
        loop {
            let mut rest = &self.buffer[..self.filled];
            let problem = loop {
                match format.next(rest, numbering) {
                    Ok((length, frame)) => {
                        if let Some(frame) = frame {
                            numbering.widen_span(frame.time);
                            if sink.frame(&frame).is_break() {
                                return Ok(Ending::Stopped);
                            }
                        }
                        rest = &rest[length..];
                    }
                    Err(problem) => break problem,
                }
            };
            self.discard(self.filled - rest.len());
            let needed = match problem {
                Problem::Incomplete(needed) => needed,
                Problem::Damage(cause) => return Err(self.damaged(&cause)),
            };
            if self.may_wait && sink.pause().is_break() {
                return Ok(Ending::Stopped);
            }
            let cut = Ending::Cut { offset: self.offset };
            match self.fill(needed) {
                Ok(true) => {}
                Ok(false) if self.filled == 0 => return Ok(Ending::Whole),
                Ok(false) => return Ok(cut),
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(cut),
                Err(error) if is_stop(&error) => return Ok(Ending::Stopped),
                Err(error) => bail!(self.unreadable(&error)),
            }
        }
    }

    fn bytes(&self) -> &[u8] {
        &self.buffer[..self.filled]
    }

    fn discard(&mut self, length: usize) {
        self.buffer.copy_within(length..self.filled, 0);
        self.filled -= length;
        self.offset += length as u64;
    }

    /// Returns false if the input ends before the buffer holds `needed` bytes.
    fn fill(&mut self, needed: usize) -> io::Result<bool> {
        if self.buffer.len() < needed {
            self.buffer.resize(needed, 0);
        }
        while self.filled < needed {
            if let Some(failure) = self.failure.take() {
                return Err(failure);
            }
            match self.source.read(&mut self.buffer[self.filled..]) {
                Ok(0) => return Ok(false),
                Ok(length) => self.filled += length,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    fn damaged(&self, cause: &str) -> anyhow::Error {
        let stream = if self.is_compressed { " of the decompressed data" } else { "" };
        anyhow!(
            "damaged at byte offset {}{stream}: {cause}; everything before that was read, and \
             pcapfix may recover the rest",
            self.offset
        )
    }

    fn unreadable(&self, error: &io::Error) -> String {
        let offset = self.offset + self.filled as u64;
        if self.is_compressed {
            format!(
                "cannot decompress past byte offset {offset}: {error}; it is damaged or needs a \
                 window above 128 MiB, so decompress it with its own tool first"
            )
        } else {
            format!("cannot read past byte offset {offset}: {error}")
        }
    }
}

fn is_stop(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|inner| inner.is::<Stopped>())
}
