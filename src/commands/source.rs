//! What `monitor` and `dump` share: opening the wire and the file for `-w`.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::capture::Writer;
use crate::capture::live::{Choice, Live, Protocols};
use crate::cli::Capture;
use crate::os::privileges::Identity;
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

    pub(super) fn open_writer(
        &self,
        inputs: &[PathBuf],
        identity: &Identity,
    ) -> Result<Option<Writer>> {
        let Some(path) = &self.write else { return Ok(None) };
        if path == Path::new("-") {
            bail!("-w needs a file name, because standard output carries the results");
        }
        let inode = |path: &Path| {
            let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
            path.metadata().ok().map(|file| (file.dev(), file.ino()))
        };
        if inode(path).is_some() && inputs.iter().any(|input| inode(input) == inode(path)) {
            bail!(
                "{}: -w would overwrite the capture that is being read; choose another name",
                text::path(path)
            );
        }
        let failure = || {
            format!("{}: cannot create it; check the folder and its permissions", text::path(path))
        };
        let file = identity.create(path, true).with_context(failure)?;
        Writer::new(file, path).map(Some)
    }
}
