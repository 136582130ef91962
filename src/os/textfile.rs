//! Reading text files as people save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::util::text;

pub const MAX_BYTES: usize = 64 << 20;

/// Reads a file that the user named, or standard input for `-`.
pub fn read(path: &Path) -> Result<String> {
    read_at_most(path, MAX_BYTES)
}

/// For text that takes many times its size once it is parsed.
pub fn read_at_most(path: &Path, limit: usize) -> Result<String> {
    let name = text::path(path);
    let (content, is_faulty) = decode(&load(path, limit).context(name.clone())?);
    check_size(content.len(), limit).context(name.clone())?;
    if is_faulty {
        crate::os::note(format!(
            "{name}: it is not UTF-8 and has no byte-order mark that says what it is, so letters \
             outside ASCII are lost; save it as UTF-8"
        ));
    }
    Ok(plain(&content))
}

pub fn load(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(std::io::stdin())
    } else if path.is_dir() {
        bail!("this is a folder; name a file in it");
    } else {
        Box::new(File::open(path).context("cannot open it; check the path and its permissions")?)
    };
    let mut bytes = Vec::new();
    source.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    check_size(bytes.len(), limit)?;
    Ok(bytes)
}

fn check_size(bytes: usize, limit: usize) -> Result<()> {
    let size = if limit < 1 << 20 {
        format!("{} KiB", limit >> 10)
    } else {
        format!("{} MiB", limit >> 20)
    };
    ensure!(
        bytes <= limit,
        "it is larger than {size}, the limit for such a file; check that it is the right one"
    );
    Ok(())
}

/// UTF-8, or what a byte-order mark says; and whether the bytes are something else.
pub fn decode(bytes: &[u8]) -> (String, bool) {
    let (content, _, has_errors) = encoding_rs::UTF_8.decode(bytes);
    let is_faulty = has_errors || content.trim_end_matches('\0').contains('\0');
    (content.into_owned(), is_faulty)
}

/// Plain line ends and spaces, without a terminal's colours or other control characters.
pub fn plain(content: &str) -> String {
    let mut plain = String::with_capacity(content.len() + 1);
    // A byte-order mark also turns up in the middle of files that were joined.
    let visible = content.replace(['\0', '\u{feff}', '\u{200b}'], "");
    for line in visible.lines().flat_map(|line| line.split('\r')) {
        let characters = anstream::adapter::strip_str(line).flat_map(str::chars);
        plain.extend(
            characters.map(|it| if matches!(it, '\u{a0}' | '\u{202f}') { ' ' } else { it }),
        );
        plain.push('\n');
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(encode: fn(u16) -> [u8; 2], text: &str) -> Vec<u8> {
        text.encode_utf16().flat_map(encode).collect()
    }

    #[test]
    fn every_marked_encoding_gives_the_same_lines() {
        for saved in [
            "\u{feff}a é\r\nb".into(),
            "a \x1b[01;31m\x1b[Ké\x1b[m\rb\u{1a}".into(),
            utf16(u16::to_le_bytes, "\u{feff}a\u{a0}é\r\nb\r\n"),
            utf16(u16::to_be_bytes, "\u{feff}a é\nb\n"),
        ] {
            let (content, is_faulty) = decode(&saved);
            assert_eq!((plain(&content).as_str(), is_faulty), ("a é\nb\n", false));
        }
    }

    #[test]
    fn any_other_encoding_is_noticed_and_keeps_its_ascii() {
        for saved in [b"a \xe9\r\nb".to_vec(), utf16(u16::to_le_bytes, "a é\r\nb")] {
            let (content, is_faulty) = decode(&saved);
            assert_eq!((plain(&content).as_str(), is_faulty), ("a \u{fffd}\nb\n", true));
        }
    }
}
