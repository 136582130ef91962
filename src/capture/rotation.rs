//! The file of `-w`, and the earlier ones beside it: `NAME.1`, which is the newest, `NAME.2` and so on.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::file::Reader;
use crate::os::privileges::{Identity, hide_from_others};
use crate::util::text;

/// A pcapng file without frames has only this header.
const EMPTY_BYTES: u64 = 28;
const FOREIGN: &str = "this file is not a capture, so it was left untouched; give -w another name";
const IN_USE: &str = "another arpscope is writing it; stop that one, or give -w another name";

#[derive(Clone)]
pub struct Rotation {
    pub path: PathBuf,
    pub max_bytes: Option<u64>,
    /// With `None`, no earlier file is deleted.
    keep: Option<usize>,
}

impl Rotation {
    pub fn new(path: &Path, max_bytes: Option<u64>, keep: Option<u16>) -> Self {
        // A link stays where it is, and the file behind it is moved.
        let target = path.canonicalize().ok().filter(|_| path.is_symlink());
        let keep = keep.map(usize::from).or(max_bytes.map(|_| 1));
        Self { path: target.unwrap_or_else(|| path.into()), max_bytes, keep }
    }

    /// The present file and the earlier ones, up to the first that is missing.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        (0..).map(|age| self.numbered(age)).take_while(|path| path.symlink_metadata().is_ok())
    }

    /// Renames a capture that has frames, and returns its new name. Any other file that has
    /// content is an error. Pipes and devices stay.
    pub fn set_aside(&self) -> Result<Option<PathBuf>> {
        let file = self.path.metadata().ok().filter(|file| file.is_file() && file.len() > 0);
        let Some(file) = file else { return Ok(None) };
        check_replaceable(&self.path)?;
        if file.len() <= EMPTY_BYTES {
            return Ok(None);
        }
        let count = self.files().count();
        let may_delete = |age: &usize| {
            let oldest = self.numbered(*age);
            *age < count && oldest.is_file() && check_replaceable(&oldest).is_ok()
        };
        for age in (0..self.keep.filter(may_delete).unwrap_or(count)).rev() {
            fs::rename(self.numbered(age), self.numbered(age + 1))
                .context("cannot move the capture aside; check the folder's permissions")?;
        }
        Ok(Some(self.numbered(1)))
    }

    /// To be called after `set_aside`. The file stays locked for as long as it is open.
    pub fn create(&self, identity: &Identity) -> Result<File> {
        let file = identity
            .create(&self.path)
            .context("cannot create it; check the folder and its permissions")?;
        if file.metadata()?.is_file() {
            ensure!(!matches!(file.try_lock(), Err(TryLockError::WouldBlock)), IN_USE);
            // Someone may have put a file there since `set_aside`.
            ensure!(file.metadata()?.len() <= EMPTY_BYTES, FOREIGN);
            file.set_len(0)?;
            hide_from_others(&file);
        }
        Ok(file)
    }

    /// The next file of a running monitor. A link, pipe or device that has appeared at the path is
    /// not what the user named.
    pub fn renew(&self) -> Result<File> {
        ensure!(self.path.symlink_metadata().ok().is_none_or(|there| there.is_file()), FOREIGN);
        self.set_aside()?;
        self.create(&Identity::default())
    }

    fn numbered(&self, age: usize) -> PathBuf {
        if age == 0 { self.path.clone() } else { self.path.with_added_extension(age.to_string()) }
    }

    pub fn name(&self) -> String {
        text::path(&self.path)
    }
}

fn check_replaceable(path: &Path) -> Result<()> {
    let file = File::open(path).context("cannot see what is in it; check its permissions")?;
    ensure!(Reader::new(file.try_clone()?, false, path).is_ok(), FOREIGN);
    ensure!(!matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)), IN_USE);
    Ok(())
}
