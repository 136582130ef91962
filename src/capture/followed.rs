//! The capture at a monitor's `-w` path, whatever file is there.

use std::fs::File;
use std::io::{ErrorKind, Seek, SeekFrom};
use std::os::unix::fs::MetadataExt;

use anyhow::{Context, Result};

use super::{Batch, Rotation, Writer};
use crate::os::note_failure;

pub struct FollowedCapture {
    rotation: Rotation,
    open: Option<Open>,
}

struct Open {
    file: File,
    /// Where the last batch that was written whole ends.
    length: u64,
    /// `None` before the first write and after a failed one. The next write then begins a section.
    writer: Option<Writer>,
}

impl FollowedCapture {
    /// `file` is the empty, regular file at the path, if one could be made.
    pub fn new(rotation: Rotation, file: Option<File>) -> Self {
        Self { rotation, open: file.map(Open::new) }
    }

    pub fn name(&self) -> String {
        self.rotation.name()
    }

    /// Makes sure of a file with a header, so that it is a capture before any frame is heard.
    pub fn begin(&mut self) -> Result<()> {
        let has_header = self.open.as_ref().is_some_and(|open| open.length > 0);
        if has_header { Ok(()) } else { self.add(&Batch::default()) }
    }

    /// A failed call leaves nothing of the batch in the file, so it can be repeated.
    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        let rotation = &self.rotation;
        if self.open.take_if(|open| open.is_detached(rotation)).is_some() {
            note_failure(format!(
                "{}: the capture was deleted, moved or replaced; saving goes on at this path",
                rotation.name()
            ));
        }
        self.open.take_if(|open| rotation.max_bytes.is_some_and(|most| open.length >= most));
        let open = match &mut self.open {
            Some(open) => open,
            None => self.open.insert(Open::new(rotation.renew().with_context(|| rotation.name())?)),
        };
        open.append(batch, rotation).inspect_err(|_| open.roll_back())
    }
}

impl Open {
    fn new(file: File) -> Self {
        Self { file, length: 0, writer: None }
    }

    /// Another length means that someone has emptied the file, or written over it.
    fn is_detached(&self, rotation: &Rotation) -> bool {
        match (self.file.metadata(), rotation.path.metadata()) {
            (Ok(open), _) if open.len() != self.length => true,
            (Ok(open), Ok(there)) => (open.dev(), open.ino()) != (there.dev(), there.ino()),
            // The user that the monitor has become may be unable to look into the folder.
            (_, there) => there.is_err_and(|error| error.kind() == ErrorKind::NotFound),
        }
    }

    fn append(&mut self, batch: &Batch, rotation: &Rotation) -> Result<()> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            None => {
                self.file.seek(SeekFrom::Start(self.length))?;
                self.writer.insert(Writer::new(self.file.try_clone()?, &rotation.path)?)
            }
        };
        writer.write_batch(batch)?;
        self.length = self.file.stream_position()?;
        Ok(())
    }

    /// Half a block would hide all that follows it.
    fn roll_back(&mut self) {
        self.writer = None;
        // If this fails, the file has another length, and the next write starts a new one.
        let _ = self.file.set_len(self.length);
    }
}

impl Drop for Open {
    /// An alert program that is just starting shares the lock, which would pass for another monitor's.
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}
