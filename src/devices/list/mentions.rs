//! The addresses and ranges in a list, whatever its form and wherever they stand.

use anyhow::{Result, ensure};
use ipnet::IpNet;

use super::{lines_of, values};
use crate::model::{Ip, KnownDevices};

/// In all files together.
const MAX_RANGES: usize = 1_000_000;

/// What the words since the last address say of the next.
#[derive(Clone, Copy, PartialEq)]
enum Cue {
    Nothing,
    Subnet,
    Start,
    End,
}

/// Returns whether the list has a range.
pub fn read(content: &str, known: &mut KnownDevices) -> Result<bool> {
    let (mut has_range, mut subnets, mut cue) = (false, Vec::new(), Cue::Nothing);
    // The last address, if a range may start with it.
    let mut opened = None;
    for (_, line) in lines_of(content) {
        let (mut previous, mut gap_start, mut at) = (None, 0, 0);
        let is_break = |it: char| !it.is_ascii_alphanumeric() && !".:/".contains(it);
        for piece in line.split_inclusive(is_break) {
            let (word, gap) = (piece.trim_end_matches(is_break), &line[gap_start..at]);
            at += piece.len();
            let Some(ip) = address_in(word) else {
                // `192.0.2.10-20`
                if let Some(first) = previous.filter(|_| gap == "-") {
                    let last = with_last_octet(first, word);
                    has_range |= last.is_some_and(|last| range(first, last, known));
                }
                cue = cue_of(word).unwrap_or(cue);
                continue;
            };
            let is_joined = matches!(gap.trim(), "-" | "–" | "—" | "~" | "to");
            let is_continued = previous.is_some() || gap.starts_with([' ', '\t']);
            let follows = is_continued && !gap.contains(char::is_alphabetic);
            let first =
                previous.filter(|_| is_joined).or(opened.filter(|_| follows || cue == Cue::End));
            has_range |= first.is_some_and(|first| range(first, ip, known));
            let prefix = word.parse::<IpNet>().ok().filter(|it| Ip::from(it.network()) == ip);
            match prefix.map(|it| (Ip::from(it.broadcast()), it.max_prefix_len() - it.prefix_len()))
            {
                None => known.mention(ip, ip),
                Some(_) if cue == Cue::Subnet => {}
                Some((last, bits)) if cue == Cue::Start || bits < 8 => {
                    has_range |= range(ip, last, known)
                }
                Some((last, _)) => subnets.push((ip, last)),
            }
            opened = (cue == Cue::Start && first.is_none() && prefix.is_none()).then_some(ip);
            (previous, gap_start, cue) = (Some(ip), at - piece.len() + word.len(), Cue::Nothing);
            let fits = known.range_count() + subnets.len() <= MAX_RANGES;
            ensure!(fits, "more than 1,000,000 addresses are listed, which is the limit");
        }
        cue = Cue::Nothing;
    }
    // A large prefix in which hosts are listed only says where they live.
    subnets.retain(|(first, last)| !known.mentions_any_in(*first, *last));
    subnets.into_iter().for_each(|(first, last)| known.mention(first, last));
    Ok(has_range)
}

/// Returns false if these cannot be the ends of one.
pub fn range(one: Ip, other: Ip, known: &mut KnownDevices) -> bool {
    let is_range = one.is_v6() == other.is_v6();
    if is_range {
        known.mention(one.min(other), one.max(other));
    }
    is_range
}

/// IPv4 may have a label in front, or a port behind.
fn address_in(word: &str) -> Option<Ip> {
    let word = word.trim_end_matches('.');
    let parts = word.split([':', '/']).filter(|part| part.contains('.'));
    word.contains(['.', ':']).then(|| [word].into_iter().chain(parts).find_map(values::address))?
}

fn with_last_octet(first: Ip, octet: &str) -> Option<Ip> {
    let [a, b, c, d] = first.v4()?.octets();
    let last = octet.parse().ok().filter(|last| *last > d)?;
    Some(std::net::Ipv4Addr::new(a, b, c, last).into())
}

fn cue_of(word: &str) -> Option<Cue> {
    let word = word.trim_end_matches(|last: char| !last.is_ascii_alphabetic());
    let cues = [
        (Cue::Subnet, "subnet network prefix"),
        (Cue::Start, "range ranges pool start from startip startaddress startrange rangestart"),
        (Cue::End, "end stop to endip endaddress endrange rangeend"),
    ];
    cues.into_iter()
        .find(|(_, words)| word.len() > 1 && values::is_one_of(word, words))
        .map(|(cue, _)| cue)
}
