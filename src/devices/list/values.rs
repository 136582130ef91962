//! The MACs, addresses and names in a list of devices.

use std::net::Ipv4Addr;
use std::sync::Arc;

use crate::model::{Ip, Mac};
use crate::util::text;

/// No spelling of a MAC is longer, in characters.
const LONGEST_MAC: usize = 80;
/// `'0011…` and `="0011…"` are how a spreadsheet is told that digits are text.
const AROUND_MAC: [char; 9] =
    [' ', '\'', '"', '=', '‘', '’', '“', '”', char::REPLACEMENT_CHARACTER];

pub fn mac(input: &str) -> Result<Mac, String> {
    let bare = input.trim_matches(AROUND_MAC);
    let shown = text::shorten(bare, LONGEST_MAC);
    // Cisco's dots without their zeros are as likely a date or a version.
    let is_dotted_number = bare.contains('.')
        && bare.bytes().all(|byte| byte == b'.' || byte.is_ascii_digit())
        && bare.len() != "0000.0000.0000".len()
        && bare.len() != "00.00.00.00.00.00".len();
    // dnsmasq may put the hardware's type in front: `01-00:20:…`.
    let untyped = shown.split_once('-').filter(|(kind, rest)| kind.len() < 3 && rest.contains(':'));
    match shown.parse().or_else(|cause| untyped.and_then(|(_, mac)| mac.parse().ok()).ok_or(cause))
    {
        Ok(mac) if !is_dotted_number => Ok(mac),
        _ if is_number(bare) => Err(format!(
            "'{shown}' is a number, not a MAC address; a spreadsheet may have changed it, so \
             format the column as text and type it again with colons"
        )),
        Ok(_) => Err(format!("'{shown}' is not a MAC address; write it like 00:1b:21:0a:0b:0c")),
        Err(cause) => Err(cause),
    }
}

/// One MAC, or several with spaces, commas or semicolons between them.
pub fn macs(input: &str) -> Result<Vec<Mac>, String> {
    mac(input).map(|only| vec![only]).or_else(|cause| {
        let words = input.split([' ', ',', ';', '\n']).filter(|word| !word.is_empty());
        let several: Option<Vec<Mac>> = words.map(|word| mac(word).ok()).collect();
        several.filter(|macs| !macs.is_empty()).ok_or(cause)
    })
}

/// For where nothing says that a MAC is to come. A shorter one may be a name such as `db.ad.de`.
pub fn has_macs(input: &str) -> bool {
    input.len() >= "0:0:0:0:0:0".len()
        && !input.contains(|letter| matches!(letter, 'g'..='z' | 'G'..='Z'))
        && macs(input).is_ok()
}

pub fn is_card(input: &str) -> bool {
    has_macs(input) && mac(input).is_ok_and(|mac| mac.is_a_card())
}

/// A MAC with a typing error or a wildcard, or one that a spreadsheet took for a number.
pub fn resembles_mac(input: &str) -> bool {
    let groups = || input.split([':', '-']);
    let has_groups =
        matches!(groups().count(), 5 | 6) && groups().all(|it| matches!(it.len(), 1 | 2));
    (has_groups && !has_macs(input)) || (input.ends_with("E+11") && is_number(input))
}

/// As a spreadsheet may write it: `1122334455` or `1,12233E+11`.
pub fn is_number(input: &str) -> bool {
    input.starts_with(|first: char| first.is_ascii_digit())
        && input.replace(',', ".").parse::<f64>().is_ok()
}

pub fn name(input: &str) -> Option<Arc<str>> {
    let one_line = input.trim().replace(['\n', '\t'], " ");
    text::name(one_line.as_bytes()).map(Arc::from)
}

/// It may have a prefix length behind it, dnsmasq's brackets, or zeros that make a column sort.
fn any_address(input: &str) -> Option<Ip> {
    let bare = input.split('/').next()?.trim_matches(['[', ']', '(', ')']);
    bare.parse().ok().or_else(|| {
        let mut octets = bare.split('.').map(|octet| octet.parse().ok());
        let ip = Ipv4Addr::new(octets.next()??, octets.next()??, octets.next()??, octets.next()??);
        octets.next().is_none().then(|| ip.into())
    })
}

/// One that a host can have: no netmask, and not just the end of an IPv6 address.
pub fn address(input: &str) -> Option<Ip> {
    any_address(input)
        .filter(|ip| ip.is_unicast() && !input.starts_with("255.") && !input.starts_with("[::"))
}

pub fn is_address(input: &str) -> bool {
    any_address(input).is_some()
}

/// An empty line counts too. `#1 printer` is a name, but `#00:1b:…` is a device that was commented out.
pub fn is_comment(line: &str) -> bool {
    let first = line.trim_start_matches('#').split([' ', '\t', ',', ';', '|']).next();
    let is_numbered = first.is_some_and(|first| is_number(first) && !has_macs(first));
    line.is_empty() || line.starts_with("//") || (line.starts_with('#') && !is_numbered)
}

/// Whether a cell says "nothing here".
pub fn is_blank(input: &str) -> bool {
    is_one_of(input, "- -- – — * ? n/a") || input.is_empty()
}

/// Whether it could be a name: it is no state, time, number, address or tag of dnsmasq's.
pub fn is_text(input: &str) -> bool {
    const STATES: &str = "up down on off online offline active inactive true false yes no never \
        none unknown infinite permanent reserved bound reachable stale dynamic static dynamique \
        statique dynamisch statisch";
    let is_word = |word: &str| {
        let is_duration = word.starts_with(|first: char| first.is_ascii_digit())
            && word.chars().all(|unit| unit.is_ascii_digit() || "smhdwSMHDW".contains(unit));
        word.contains(char::is_alphabetic)
            && !(is_duration || is_number(word) || is_blank(word) || is_one_of(word, STATES))
    };
    let has_inner_colon = input.split(' ').any(|word| word.trim_end_matches(':').contains(':'));
    !has_inner_colon && input.split(' ').any(is_word) && !has_macs(input)
}

/// `eth0`, `enp3s0` or `GigabitEthernet1/0/1`, which tell no device from another.
pub fn is_interface_name(input: &str) -> bool {
    const STEMS: &str = "eth en eno ens enp enx em wlan wlp bond br vlan vmnic vmbr net nic mgmt port \
                         ge- xe- et- gi te fa ether ethernet fastethernet gigabitethernet tengigabitethernet";
    let after_state = input.split_once(' ').filter(|(first, _)| is_one_of(first, "dynamic static"));
    let stem = after_state
        .map_or(input, |(_, port)| port)
        .split_once(|character: char| character.is_ascii_digit());
    stem.is_some_and(|(stem, _)| is_one_of(stem.trim_end(), STEMS))
}

/// `words` has spaces between them.
pub fn is_one_of(input: &str, words: &str) -> bool {
    words.split_ascii_whitespace().any(|word| word.eq_ignore_ascii_case(input))
}
