//! Reading what a monitor answers, with every string in it made safe to show.

use std::io::{BufRead, Take};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use serde::de::DeserializeOwned;

use super::packed::{PackedKnown, PackedRow, PackedSighting, SharedSegments};
use super::protocol::read_line;
use crate::devices::Inventory;
use crate::model::{BindingRow, KnownDevices, Time};
use crate::util::text;

pub const NO_MONITOR: &str = "what listens there is no arpscope monitor; check --socket";
/// A sighting takes few bytes of an answer, and many once it is a device.
const MOST_SIGHTINGS: usize = 8_000_000;

/// What the monitor sends after the question, up to the most that is accepted.
pub type SocketReply<'a> = Take<&'a mut dyn BufRead>;

pub fn read_answer<T: DeserializeOwned>(source: &mut SocketReply) -> Result<T> {
    let longest = source.limit();
    let line = defuse(read_line(source, longest)?);
    let answer: Result<T, String> = serde_json::from_str(&line).context(NO_MONITOR)?;
    answer.map_err(|refusal| anyhow!(text::shorten(&refusal, 200)))
}

pub fn read_inventory(source: &mut SocketReply) -> Result<Inventory> {
    let now = Time(read_answer(source)?);
    let mut known = KnownDevices::default();
    read_list(source, |device: PackedKnown| {
        let device = device.unpack().context(NO_MONITOR)?;
        ensure!(device.macs.iter().all(|mac| known.of(*mac).is_none()), NO_MONITOR);
        known.add(device);
        Ok(())
    })?;
    let (mut sightings, mut segments) = (Vec::new(), SharedSegments::default());
    read_list(source, |seen: PackedSighting| {
        ensure!(
            sightings.len() < MOST_SIGHTINGS,
            "it has more than {}",
            text::count(MOST_SIGHTINGS, "address")
        );
        sightings.push(seen.unpack(&mut segments));
        Ok(())
    })?;
    Ok(Inventory { sightings, known: Arc::new(known), now })
}

pub fn read_bindings(source: &mut SocketReply) -> Result<Vec<BindingRow>> {
    let (mut rows, mut segments) = (Vec::new(), SharedSegments::default());
    read_list(source, |row: PackedRow| {
        rows.push(row.unpack(&mut segments));
        Ok(())
    })?;
    Ok(rows)
}

/// `take` gets the items as their pages arrive. A list that breaks off is an error.
fn read_list<T: DeserializeOwned>(
    source: &mut SocketReply,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    loop {
        let page: Vec<T> = read_answer(source)?;
        if page.is_empty() {
            return Ok(());
        }
        page.into_iter().try_for_each(&mut take)?;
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

    const INVENTORY: &str = include_str!("../../tests/fixtures/sockets/devices.json");

    fn inventory(answer: &str) -> Result<Inventory> {
        let source: &mut dyn BufRead = &mut answer.as_bytes();
        read_inventory(&mut std::io::Read::take(source, u64::MAX))
    }

    #[test]
    fn an_inventory_counts_only_if_it_is_whole() {
        assert_eq!(inventory(INVENTORY).unwrap().into_devices().len(), 4);
        for (end, _) in INVENTORY.match_indices("{\"Ok") {
            assert!(inventory(&INVENTORY[..end]).is_err(), "{end}");
        }
    }

    #[test]
    fn a_known_device_needs_macs_of_its_own() {
        for macs in ["[]", r#"["b8:27:eb:96:2a:82"]"#] {
            let answer = INVENTORY.replace(r#"null]]"#, &format!("null],[{macs},null,null]]"));
            assert_eq!(inventory(&answer).err().unwrap().to_string(), NO_MONITOR);
        }
    }

    #[test]
    fn strings_come_out_clean_and_otherwise_unchanged() {
        let through = |words: &str| -> String {
            serde_json::from_str(&defuse(serde_json::to_string(words).unwrap())).unwrap()
        };
        assert_eq!(through(r#"Zoë's "nas" \n\u{1b}"#), r#"Zoë's "nas" \n\u{1b}"#);
        assert_eq!(through("\x1b[2J\n\x7f\u{9b}\u{202e}"), r"\u001b[2J\n\u{7f}\u{9b}\u{202e}");
    }
}
