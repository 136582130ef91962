//! The `lease` blocks of ISC's `dhcpd.leases`, and the `host` blocks of that file and `dhcpd.conf`.
//!
//! The lease file is a log: of several blocks for one address, the last counts (dhcpd.leases(5)).

use super::{Entry, lines_of, values};
use crate::model::KnownDevice;
use crate::util::HashSet;

/// No statement that matters has more words.
const MAX_WORDS: usize = 8;

pub fn is_it(content: &str) -> bool {
    lines_of(content).any(|(_, line)| {
        let is_block =
            matches!(line.split_whitespace().next(), Some("lease" | "host")) && line.contains('{');
        is_block
            || line.starts_with("hardware ethernet ")
            || line.starts_with("authoring-byte-order ")
    })
}

struct Block {
    line: usize,
    device: KnownDevice,
    fault: Option<String>,
    is_lease: bool,
    is_active: bool,
}

pub fn entries(content: &str) -> Vec<(usize, Entry)> {
    let (mut blocks, mut words) = (Vec::<Block>::new(), Vec::new());
    // How deep the braces are nested inside the open block. 0 outside any.
    let mut depth = 0_usize;
    for (line, token) in
        lines_of(content).flat_map(|(number, line)| tokens(line).map(move |token| (number, token)))
    {
        match (token, blocks.last_mut()) {
            ("{", _) if depth > 0 => depth += 1,
            ("{", _) => {
                let opened = Block::open(line, &words);
                depth = opened.is_some().into();
                blocks.extend(opened);
            }
            ("}", _) => depth = depth.saturating_sub(1),
            (";", Some(block)) if depth == 1 => block.take(&words),
            (";", _) => {}
            (word, _) => {
                words.extend((words.len() < MAX_WORDS).then_some(word));
                continue;
            }
        }
        words.clear();
    }
    // The latest come first, because the first name of a MAC counts.
    let mut leased = HashSet::default();
    let entry = |Block { line, mut device, fault, is_lease, is_active }| {
        device.addresses.retain(|ip| !is_lease || (leased.insert(*ip) && is_active));
        (line, fault.map_or(Ok(device), Err))
    };
    blocks.into_iter().rev().map(entry).collect()
}

impl Block {
    fn open(line: usize, words: &[&str]) -> Option<Self> {
        let device = match *words {
            ["lease", ip] => KnownDevice {
                addresses: Vec::from_iter(values::address(ip)),
                ..KnownDevice::default()
            },
            ["host", name] => {
                KnownDevice { name: values::name(&unquote(name)), ..KnownDevice::default() }
            }
            _ => return None,
        };
        Some(Self { line, device, fault: None, is_lease: words[0] == "lease", is_active: true })
    }

    fn take(&mut self, statement: &[&str]) {
        match *statement {
            ["hardware", _, mac] => match values::mac(mac) {
                Ok(mac) => self.device.macs.push(mac),
                Err(cause) => self.fault = Some(cause),
            },
            ["client-hostname", name] => self.device.name = values::name(&unquote(name)),
            ["binding", "state", state] => self.is_active = matches!(state, "active" | "abandoned"),
            ["fixed-address" | "fixed-address6", ref addresses @ ..] => {
                self.device.addresses.extend(addresses.iter().filter_map(|ip| values::address(ip)))
            }
            _ => {}
        }
    }
}

/// Words, strings with their quotes, braces and semicolons, up to a comment.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches([' ', '\t', ',']);
        let length = match rest.chars().next()? {
            '#' => return None,
            '{' | '}' | ';' => 1,
            '"' => {
                let mut is_escaped = true;
                let closes = |character| {
                    let was_escaped = std::mem::replace(&mut is_escaped, false);
                    is_escaped = !was_escaped && character == '\\';
                    !was_escaped && character == '"'
                };
                rest.find(closes).map_or(rest.len(), |end| end + 1)
            }
            _ => rest.find([' ', '\t', ',', '{', '}', ';', '"', '#']).unwrap_or(rest.len()),
        };
        let (token, after) = rest.split_at(length);
        rest = after;
        Some(token)
    })
}

/// Bytes that cannot be printed are written as `\303`, in octal.
fn unquote(word: &str) -> String {
    let mut parts = word.trim_matches('"').split('\\');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        let byte = part.get(..3).and_then(|digits| u8::from_str_radix(digits, 8).ok());
        bytes.extend(byte);
        bytes.extend(part[if byte.is_some() { 3 } else { 0 }..].bytes());
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
