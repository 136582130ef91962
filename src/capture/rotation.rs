//! Keeping earlier files of `-w` beside the present one, as `NAME.1`, `NAME.2` and so on.

use std::path::PathBuf;
use std::{fs, io};

/// A pcapng file without frames has only this header.
const EMPTY_BYTES: u64 = 28;

#[derive(Clone)]
pub struct Rotation {
    pub path: PathBuf,
    pub max_bytes: Option<u64>,
    pub keep: u16,
}

impl Rotation {
    /// Whether the path names a file of its own that has frames, and no link, pipe or device.
    pub fn is_worth_keeping(&self) -> bool {
        self.path.symlink_metadata().is_ok_and(|file| file.is_file() && file.len() > EMPTY_BYTES)
    }

    pub fn set_aside(&self) -> io::Result<()> {
        let numbered = |number: u16| self.path.with_added_extension(number.to_string());
        for number in (1..self.keep).rev().filter(|number| numbered(*number).exists()) {
            fs::rename(numbered(number), numbered(number + 1))?;
        }
        fs::rename(&self.path, numbered(1))
    }
}
