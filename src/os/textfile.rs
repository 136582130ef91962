//! Reading text files as people save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};

use crate::util::text;

const MAX_BYTES: u64 = 64 << 20;

/// Reads a file that the user named, or standard input for `-`.
pub fn read(path: &Path) -> Result<String> {
    let bytes = load(path).with_context(|| text::path(path))?;
    if !bytes.contains(&0) && str::from_utf8(&bytes).is_err() {
        crate::os::note(format!(
            "{}: not UTF-8, so names are taken as Windows-1252 (Latin-1); if they look wrong, save it as UTF-8",
            text::path(path)
        ));
    }
    Ok(decode(&bytes))
}

/// The bytes of a text file, up to the limit on its size.
pub fn load(path: &Path) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(std::io::stdin())
    } else if path.is_dir() {
        bail!("this is a folder; name a file in it");
    } else {
        Box::new(File::open(path).context("cannot open it; check the path and its permissions")?)
    };
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        bail!(
            "it is larger than 64 MiB, the limit for a text file; check that it is the right file"
        );
    }
    Ok(bytes)
}

/// Takes UTF-8, UTF-16 or Windows-1252, with any line ends, and gives plain lines with plain spaces.
pub fn decode(bytes: &[u8]) -> String {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let decoded = match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => wide(u16::from_be_bytes),
        _ => bytes
            .utf8_chunks()
            .flat_map(|run| {
                run.valid().chars().chain(run.invalid().iter().copied().map(windows_1252))
            })
            .collect(),
    };
    // A byte-order mark also turns up in the middle of files that were joined.
    let unmarked =
        decoded.replace(['\u{feff}', '\u{200b}'], "").replace(['\u{a0}', '\u{202f}'], " ");
    unmarked.trim_end_matches(['\u{1a}', '\0']).replace("\r\n", "\n").replace('\r', "\n")
}

/// It is Latin-1, but for the 32 characters from 0x80.
fn windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    FROM_0X80.chars().nth(byte.wrapping_sub(0x80).into()).unwrap_or(byte.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_lines() {
        let utf16 = |encode: fn(u16) -> [u8; 2], text: &str| -> Vec<u8> {
            text.encode_utf16().flat_map(encode).collect()
        };
        for saved in [
            "\u{feff}a é\r\nb\r".as_bytes().to_vec(),
            b"a \xe9\nb\n".to_vec(),
            utf16(u16::to_le_bytes, "\u{feff}a\u{a0}é\r\nb\r\n"),
            utf16(u16::to_be_bytes, "a é\nb\n"),
        ] {
            assert_eq!(decode(&saved), "a é\nb\n");
        }
        assert_eq!(decode(b"\x80 \x92 \x9f \xa1"), "€ ’ Ÿ ¡");
        assert_eq!(decode(b"\xc3\xa9 \xe9"), "é é", "a stray byte spoils nothing else");
    }
}
