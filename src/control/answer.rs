//! Reading what a monitor answers, with every string in it made safe to show.

use std::io::{BufRead, Take};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use serde::de::DeserializeOwned;

use super::protocol::read_line;
use crate::devices::Inventory;
use crate::model::{BindingRow, KnownDevice, KnownDevices, Segment, Sighting};
use crate::util::{HashSet, text};

pub const NO_MONITOR: &str = "what listens there is no arpscope monitor; check --socket";
/// The limit on an answer's size is not enough: a device takes more memory than its text.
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
    let now = read_answer(source)?;
    let mut known = KnownDevices::default();
    read_list(source, |device: KnownDevice| {
        ensure!(!device.macs.is_empty(), NO_MONITOR);
        ensure!(device.macs.iter().all(|mac| known.of(*mac).is_none()), NO_MONITOR);
        known.add(device);
        Ok(())
    })?;
    read_list(source, |mac| {
        known.this_host.insert(mac);
        Ok(())
    })?;
    let (mut sightings, mut segments) = (Vec::new(), HashSet::default());
    read_list(source, |seen: Sighting| {
        ensure!(
            sightings.len() < MOST_SIGHTINGS,
            "it has more than {}",
            text::count(MOST_SIGHTINGS, "address")
        );
        sightings.push(Sighting { segment: share(&mut segments, seen.segment), ..seen });
        Ok(())
    })?;
    Ok(Inventory { sightings, known: Arc::new(known), now })
}

pub fn read_bindings(source: &mut SocketReply) -> Result<Vec<BindingRow>> {
    let (mut rows, mut segments) = (Vec::new(), HashSet::default());
    read_list(source, |row: BindingRow| {
        rows.push(BindingRow { segment: share(&mut segments, row.segment), ..row });
        Ok(())
    })?;
    Ok(rows)
}

/// Each item of a list brings its own copy of its segment. One is kept for all.
fn share(segments: &mut HashSet<Arc<Segment>>, segment: Arc<Segment>) -> Arc<Segment> {
    segments.get(&segment).cloned().unwrap_or_else(|| {
        segments.insert(segment.clone());
        segment
    })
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
    use crate::model::{Precision, SightingSource, Time};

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
    fn a_sighting_loses_nothing_on_the_socket() {
        let segment =
            Segment { name: "eth0 vlan 7".into(), vlans: vec![7], precision: Precision::NANOS };
        let seen = Sighting {
            segment: Arc::new(segment),
            mac: [0, 0x1b, 0x21, 0, 0, 1].into(),
            ip: "192.0.2.1".parse().ok(),
            name: Some("nas".into()),
            source: SightingSource::Lease,
            first_seen: Time(1),
            last_seen: Time(2),
            unanswered: 3,
            rate: 4,
            port: None,
        };
        let json = serde_json::to_string(&seen).unwrap();
        assert_eq!(serde_json::from_str::<Sighting>(&json).unwrap(), seen);
    }

    #[test]
    fn a_known_device_needs_macs_of_its_own() {
        for macs in ["[]", r#"["b8:27:eb:96:2a:82"]"#] {
            let answer = INVENTORY.replace("null}]", &format!(r#"null}},{{"macs":{macs}}}]"#));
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
