//! The `lease` blocks of ISC's `dhcpd.leases`, and the `host` blocks of that file and `dhcpd.conf`.
//!
//! The lease file is a log: of several blocks for one address or host, the last counts
//! (dhcpd.leases(5)).

use anyhow::{Context, Result, ensure};

use super::headings::Heading::{Address, Mac, Name};
use super::{List, lines_of, values};
use crate::util::HashSet;

/// No statement that matters has more words.
const MAX_WORDS: usize = 8;
const MAX_BLOCKS: usize = 500_000;

pub fn is_it(content: &str) -> bool {
    lines_of(content).any(|(_, line)| {
        let first = line.split_whitespace().next().unwrap_or_default();
        (matches!(first, "lease" | "host" | "subnet" | "group") && line.contains('{'))
            || (matches!(first, "hardware" | "authoring-byte-order") && line.contains(';'))
    })
}

#[derive(Default)]
struct Block<'a> {
    line: usize,
    /// Empty for a host.
    leased: &'a str,
    name: &'a str,
    mac: &'a str,
    fixed: String,
    /// A lease that has ended, or a host that was deleted.
    is_over: bool,
    is_denied: bool,
}

pub fn read(content: &str, list: &mut List<'_>) -> Result<()> {
    let blocks = blocks(content)?;
    let denied = blocks.iter().filter(|block| block.is_denied);
    let denied = HashSet::from_iter(denied.filter_map(|block| values::mac(block.mac).ok()));
    let (mut seen, mut deleted) = (HashSet::default(), HashSet::default());
    // The latest come first, because the first name of a MAC counts.
    for Block { line, leased, name, mac, fixed, is_over, is_denied } in blocks.into_iter().rev() {
        list.line = line;
        let leased_now = if seen.insert(leased) && !is_over { leased } else { "" };
        if leased.is_empty() && (is_over || deleted.contains(name)) {
            deleted.insert(name);
        } else if is_denied {
            list.leave_out("dhcpd");
        } else if !values::mac(mac).is_ok_and(|mac| denied.contains(&mac)) {
            list.add(&[
                (Mac, mac),
                (Name, &unquote(name)),
                (Address, leased_now),
                (Address, &fixed),
            ])?;
        }
    }
    Ok(())
}

fn blocks(content: &str) -> Result<Vec<Block<'_>>> {
    // Each open brace has a block. That of a group only passes its `deny booting` on.
    let (mut closed, mut open, mut words) = (Vec::new(), vec![Block::default()], Vec::new());
    let tokens = lines_of(content).flat_map(|(at, line)| tokens(line).map(move |it| (at, it)));
    for (line, token) in tokens {
        let (depth, block) = (open.len(), open.last_mut().context("a brace closes nothing")?);
        let inner = Block { line, is_denied: block.is_denied, ..Block::default() };
        match (token, &words[..]) {
            ("{", &["lease", leased]) => open.push(Block { leased, is_denied: false, ..inner }),
            ("{", &["host", name]) => open.push(Block { name, ..inner }),
            ("{", _) => open.push(Block { line: 0, ..inner }),
            ("}", _) => closed.extend(open.pop_if(|_| depth > 1).filter(|it| it.line > 0)),
            (";", &["hardware", _, mac]) => block.mac = mac,
            (";", &["client-hostname", name]) => block.name = name,
            (";", &["binding", "state", now]) => {
                block.is_over = !matches!(now, "active" | "abandoned")
            }
            (";", &["deleted"]) => block.is_over = true,
            (";", &[verb, "booting"]) => block.is_denied = verb != "allow",
            (";", ["fixed-address" | "fixed-address6", all @ ..]) => {
                block.fixed += &(all.join(" ") + " ")
            }
            (";", _) => {}
            (word, _) => {
                words.extend((words.len() < MAX_WORDS).then_some(word));
                continue;
            }
        }
        words.clear();
        ensure!(closed.len() + depth <= MAX_BLOCKS, "it has more than 500,000 blocks, the limit");
    }
    // The file may have been copied while dhcpd was writing to it.
    closed.extend(open.into_iter().filter(|block| block.line > 0));
    Ok(closed)
}

/// Words, strings with their quotes, braces and semicolons, up to a comment.
fn tokens(line: &str) -> impl Iterator<Item = &str> {
    const BREAKS: [char; 7] = [' ', '\t', ',', '{', '}', ';', '#'];
    let (mut is_quoted, mut is_escaped) = (false, false);
    let pieces = line.split_inclusive(move |character| {
        is_quoted ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        !is_quoted && BREAKS.contains(&character)
    });
    let tokens =
        pieces.flat_map(|it| <[&str; 2]>::from(it.split_at(it.trim_end_matches(BREAKS).len())));
    tokens.take_while(|token| *token != "#").filter(|token| !["", " ", "\t", ","].contains(token))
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
