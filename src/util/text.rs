//! Making foreign text safe to show, and small helpers for sentences.

use std::fmt::{Display, Write};
use std::path::Path;

/// The longest host or interface name that is kept, in bytes.
const MAX_NAME: usize = 128;

/// Spells out characters that could drive a terminal, start a log line or reorder text.
pub fn clean(input: &str) -> String {
    let mut cleaned = String::with_capacity(input.len());
    for character in input.chars() {
        let reorders = matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || reorders {
            cleaned.extend(character.escape_default());
        } else {
            cleaned.push(character);
        }
    }
    cleaned
}

/// A name from the wire or a file: bounded, without padding, and safe to show.
pub fn name(bytes: &[u8]) -> Option<String> {
    let bounded = String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_NAME)]);
    let trimmed = bounded.trim_matches(['\0', ' ']);
    (!trimmed.is_empty()).then(|| clean(trimmed))
}

/// A path as messages name it.
pub fn path(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { clean(&path.to_string_lossy()) }
}

/// Cuts to `width` characters, marking the cut. A short number goes whole, because `vlan 12…`
/// would be read as another VLAN.
pub fn shorten(input: &str, width: usize) -> String {
    const VLAN_DIGITS: usize = 4;
    if input.chars().count() <= width {
        return input.into();
    }
    let end = input.char_indices().nth(width.saturating_sub(1)).map_or(0, |(end, _)| end);
    let (kept, lost) = input.split_at(end);
    let is_digit = |character: char| character.is_ascii_digit();
    let before_number = kept.trim_end_matches(is_digit);
    let splits_number = lost.starts_with(is_digit) && end - before_number.len() < VLAN_DIGITS;
    format!("{}…", if splits_number { before_number } else { kept })
}

/// Cuts a segment's or an interface's name in the middle, so that the VLAN at its end stays:
/// `enp0s31… vlan 100`, `enp…100`. That number is kept even where it exceeds `width`.
pub fn shorten_segment(name: &str, width: usize) -> String {
    const LONGEST_STACK: usize = "4094.4094.4094.4094".len();
    const SHORTEST_START: usize = 4;
    let start = name.trim_end_matches(|last: char| last.is_ascii_digit() || last == '.');
    let number = name[start.len()..].trim_start_matches('.');
    if name.chars().count() <= width || number.is_empty() || number.len() > LONGEST_STACK {
        return shorten(name, width);
    }
    let end = match start.strip_suffix(" vlan ").map(|interface| &name[interface.len()..]) {
        Some(with_word) if with_word.len() + SHORTEST_START <= width => with_word,
        _ => number,
    };
    shorten(name, width.saturating_sub(end.len())) + end
}

/// A word for a command that the user may paste. The name of an interface or a file may hold
/// nearly any character.
pub fn shell_word(word: &str) -> String {
    let is_plain =
        !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "._-/+:=,@".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// `1,234,567`
pub fn number(value: u64) -> String {
    indicatif::HumanCount(value).to_string()
}

/// `1 host`, `2 hosts`, `3 addresses`, `4 entries`
pub fn count(amount: impl TryInto<u64>, noun: &str) -> String {
    let amount = amount.try_into().unwrap_or(u64::MAX);
    let noun = match noun.strip_suffix('y').filter(|stem| !stem.ends_with(['a', 'e'])) {
        _ if amount == 1 => noun.to_owned(),
        Some(stem) => format!("{stem}ies"),
        None if noun.ends_with('s') => format!("{noun}es"),
        None => format!("{noun}s"),
    };
    format!("{} {noun}", number(amount))
}

/// `a`, `a and b`, `a, b, c, d and 5 more`
pub fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    const MOST: usize = 5;
    let items: Vec<T> = items.into_iter().collect();
    let shown = if items.len() > MOST { MOST - 1 } else { items.len() };
    let mut sentence = String::new();
    for (position, item) in items[..shown].iter().enumerate() {
        let joint = match position {
            0 => "",
            _ if position + 1 == items.len() => " and ",
            _ => ", ",
        };
        let _ = write!(sentence, "{joint}{item}");
    }
    if shown < items.len() {
        let _ = write!(sentence, " and {} more", items.len() - shown);
    }
    sentence
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelt_out() {
        assert_eq!(clean("a\x1b[2J\n\u{9b}\u{202e}é"), "a\\u{1b}[2J\\n\\u{9b}\\u{202e}é");
    }

    #[test]
    fn a_vlans_number_is_never_cut() {
        assert_eq!(shorten("storm on vlan 1234", 17), "storm on vlan …");
        for (name, width, short) in [
            ("eth0 vlan 100", 13, "eth0 vlan 100"),
            ("wlan-office vlan 100", 16, "wlan-o… vlan 100"),
            ("eth0 vlan 100", 8, "eth0…100"),
            ("eth0 vlan 100.200", 3, "…100.200"),
            ("bond-uplink.4094", 9, "bond…4094"),
            ("büro-uplink", 5, "büro…"),
        ] {
            assert_eq!(shorten_segment(name, width), short);
        }
    }

    #[test]
    fn lists_and_counts_read_as_english() {
        assert_eq!(list([1, 2, 3]), "1, 2 and 3");
        assert_eq!(list(1..=9), "1, 2, 3, 4 and 5 more");
        assert_eq!(count(1200, "address"), "1,200 addresses");
        assert_eq!(count(2, "entry"), "2 entries");
        assert_eq!(count(1, "entry"), "1 entry");
    }
}
