//! What `monitor` and `dump` share: opening the wire and the file for `-w`.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::capture::Rotation;
use crate::capture::live::{Choice, Live, Protocols};
use crate::cli::Capture;
use crate::os::note;
use crate::os::privileges::Identity;
use crate::report::notes;
use crate::util::text;

impl Capture {
    /// Opens the interfaces, unless there are files to read instead.
    pub(super) fn open_wire(
        &self,
        files: &[PathBuf],
        protocols: Protocols,
    ) -> Result<Option<Live>> {
        let choice = Choice {
            wanted: &self.interfaces,
            excluded: &self.exclude,
            is_promiscuous: !self.no_promiscuous,
            protocols,
        };
        files.is_empty().then(|| Live::open(&choice)).transpose()
    }
}

/// An empty file at the path of `-w`, or the pipe or device that is there.
pub(super) fn create_capture(
    rotation: &Rotation,
    inputs: &[PathBuf],
    identity: &Identity,
) -> Result<File> {
    if rotation.path == Path::new("-") {
        bail!("-w needs a file name, because standard output carries the results");
    }
    let inode = |path: &Path| {
        let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
        path.metadata().ok().map(|file| (file.dev(), file.ino()))
    };
    let affected = Vec::from_iter(rotation.files().filter_map(|path| inode(&path)));
    if let Some(input) =
        inputs.iter().find(|input| inode(input).is_some_and(|it| affected.contains(&it)))
    {
        bail!(
            "{}: -w would move or overwrite the capture that is being read; choose another name",
            text::path(input)
        );
    }
    if let Some(moved) = rotation.set_aside().with_context(|| rotation.name())? {
        note(notes::capture_moved(&rotation.path, &moved));
    }
    rotation.create(identity).with_context(|| rotation.name())
}
