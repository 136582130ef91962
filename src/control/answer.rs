//! Reading what a monitor answers, with every string in it made safe to show.

use std::io::{BufRead, Take};
use std::iter::from_fn;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use serde::de::DeserializeOwned;

use super::packed::PackedRow;
use super::protocol::read_line;
use crate::model::{BindingRow, Device, HashSet, Segment, in_order, text};

pub const NO_MONITOR: &str = "what listens there is no arpscope monitor; check --socket";

/// What the monitor sends after the question, up to the most that is accepted.
pub type Answer<'a> = Take<&'a mut dyn BufRead>;

pub fn read_answer<T: DeserializeOwned>(source: &mut Answer) -> Result<T> {
    let longest = source.limit();
    let line = defuse(read_line(source, longest)?);
    let answer: Result<T, String> = serde_json::from_str(&line).context(NO_MONITOR)?;
    answer.map_err(|refusal| anyhow!(text::shorten(&refusal, 200)))
}

pub fn read_devices(source: &mut Answer) -> Result<Vec<Device>> {
    let mut segments = HashSet::default();
    let unpack = |mut device: Device| {
        device.segments.iter_mut().for_each(|segment| share(segment, &mut segments));
        device
    };
    read_list(source, |devices| in_order(devices.map(unpack)))
}

pub fn read_bindings(source: &mut Answer) -> Result<Vec<BindingRow>> {
    let mut segments = HashSet::default();
    let unpack = |row: PackedRow| {
        let mut row = row.unpack();
        share(&mut row.segment, &mut segments);
        row
    };
    read_list(source, |rows| rows.map(unpack).collect())
}

/// `gather` gets the items as their pages arrive. A list that breaks off is an error.
fn read_list<P: DeserializeOwned, T>(
    source: &mut Answer,
    gather: impl FnOnce(&mut dyn Iterator<Item = P>) -> T,
) -> Result<T> {
    let mut failure = None;
    let pages =
        from_fn(|| read_answer::<Vec<P>>(source).map_err(|error| failure = Some(error)).ok());
    let list = gather(&mut pages.take_while(|page| !page.is_empty()).flatten());
    failure.map_or(Ok(list), Err)
}

/// Each item brings its own copy of its segment. One is kept for all.
fn share(segment: &mut Arc<Segment>, kept: &mut HashSet<Arc<Segment>>) {
    match kept.get(segment) {
        Some(same) => *segment = same.clone(),
        None => drop(kept.insert(segment.clone())),
    }
}

/// Rewrites JSON so that every string in it, whatever its field, comes out clean.
fn defuse(json: String) -> String {
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && byte != b'\\';
    if json.bytes().all(is_plain) {
        return json;
    }
    let (mut safe, mut characters) = (String::with_capacity(json.len()), json.chars());
    while let Some(character) = characters.next() {
        match character {
            '\\' => match characters.next() {
                Some(quoted @ ('"' | '\\' | '/')) => safe.extend(['\\', quoted]),
                // A monitor escapes nothing else but control characters.
                other => {
                    safe.push_str("\\\\");
                    safe.extend(other.filter(char::is_ascii_alphabetic));
                }
            },
            ' '..='~' => safe.push(character),
            _ => safe += &text::clean(character.encode_utf8(&mut [0; 4])).replace('\\', "\\\\"),
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_come_out_clean_and_otherwise_unchanged() {
        let through = |words: &str| -> String {
            serde_json::from_str(&defuse(serde_json::to_string(words).unwrap())).unwrap()
        };
        assert_eq!(through(r#"Zoë's "nas" \n\u{1b}"#), r#"Zoë's "nas" \n\u{1b}"#);
        assert_eq!(through("\x1b[2J\n\x7f\u{9b}\u{202e}"), r"\u001b[2J\n\u{7f}\u{9b}\u{202e}");
    }
}
