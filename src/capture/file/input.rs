//! The bytes of a capture: a file or pipe, decompressed if its content says so.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::Progress;
use crate::os::stop::Stop;

/// The largest decompression window, as a power of two: 128 MiB, what `zstd --long` asks for.
const MAX_WINDOW_LOG: u32 = 27;

pub type Bytes = Box<dyn Read + Send>;

/// The error by which a read says that the program was asked to stop.
#[derive(Debug, thiserror::Error)]
#[error("stopped before any capture arrived")]
pub struct Stopped;

pub struct Input {
    file: File,
    /// `None` for a pipe.
    pub size: Option<u64>,
    stop: Stop,
    progress: Option<Progress>,
}

impl Input {
    pub fn open(path: &Path, stop: &Stop, progress: Option<Progress>) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let file = if is_stdin {
            io::stdin().as_fd().try_clone_to_owned()?.into()
        } else {
            File::open(path).context("cannot open it; check the path and its permissions")?
        };
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            bail!("this is a folder, not a capture; name the files in it, such as FOLDER/*.pcap");
        }
        if file.is_terminal() {
            bail!(
                "this is a terminal; pipe a capture in, as in: tcpdump -U -w - | arpscope dump -"
            );
        }
        let can_reopen = metadata.is_file() && !is_stdin;
        Ok(Self { file, size: can_reopen.then_some(metadata.len()), stop: stop.clone(), progress })
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.size.is_none() {
            self.stop.wait_for([self.file.as_fd()])?;
        }
        if self.stop.is_requested() {
            return Err(io::Error::other(Stopped));
        }
        let length = self.file.read(buffer)?;
        if let Some(progress) = &self.progress {
            progress.advance(length);
        }
        Ok(length)
    }
}

/// Returns the plain bytes, and whether they had to be decompressed.
pub fn decompress(mut source: impl Read + Send + 'static) -> io::Result<(Bytes, bool)> {
    let mut magic = Vec::new();
    source.by_ref().take(6).read_to_end(&mut magic)?;
    let whole = Cursor::new(magic.clone()).chain(source);
    let buffered = |whole| BufReader::with_capacity(1 << 16, whole);
    let decoder: Bytes = match magic[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(buffered(whole))),
        // The second is a skippable frame, which parallel compressors put first.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(buffered(whole))?;
            decoder.window_log_max(MAX_WINDOW_LOG)?;
            Box::new(decoder)
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0] => {
            let limit_kib = (1 << (MAX_WINDOW_LOG - 10)) + 1024;
            Box::new(lzma_rust2::XzReader::new_mem_limit(buffered(whole), true, limit_kib))
        }
        [0x04, 0x22, 0x4d, 0x18, ..] | [0x02, 0x21, 0x4c, 0x18, ..] => {
            Box::new(Lz4Frames(lz4_flex::frame::FrameDecoder::new(buffered(whole))))
        }
        _ => return Ok((Box::new(whole), false)),
    };
    Ok((decoder, true))
}

/// The decoder reports the end of each frame as the end of the stream; this reads on.
struct Lz4Frames<R: BufRead>(lz4_flex::frame::FrameDecoder<R>);

impl<R: BufRead> Read for Lz4Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.0.read(buffer)?;
            if length > 0 || buffer.is_empty() || self.0.get_mut().fill_buf()?.is_empty() {
                return Ok(length);
            }
        }
    }
}
