//! The MACs and names in a list of devices.

use std::net::IpAddr;
use std::sync::Arc;

use crate::model::{Ip, Mac};
use crate::util::text;

/// No spelling of a MAC is longer, in characters.
const LONGEST_MAC: usize = 80;

pub fn mac(input: &str) -> Result<Mac, String> {
    // `'0011…` and `="0011…"` are how a spreadsheet is told that digits are text.
    let bare = input.trim_matches([' ', '\'', '"', '=', '‘', '’', '“', '”']);
    let shown = text::shorten(bare, LONGEST_MAC);
    // Cisco's dots without their zeros are as likely a date or a version.
    let is_dotted_number = bare.contains('.')
        && bare.bytes().all(|byte| byte == b'.' || byte.is_ascii_digit())
        && bare.len() != "0000.0000.0000".len()
        && bare.len() != "00.00.00.00.00.00".len();
    match shown.parse() {
        Ok(mac) if !is_dotted_number => Ok(mac),
        _ if is_number(bare) => Err(format!(
            "'{shown}' is a number, not a MAC address; a spreadsheet may have changed it, so \
             format the column as text and type it again with colons"
        )),
        Ok(_) => Err(format!("'{shown}' is not a MAC address; write it like 00:1b:21:0a:0b:0c")),
        Err(cause) => Err(cause),
    }
}

/// As a spreadsheet may write it: `1122334455` or `1,12233E+11`.
pub fn is_number(input: &str) -> bool {
    input.starts_with(|first: char| first.is_ascii_digit())
        && input.replace(',', ".").parse::<f64>().is_ok()
}

/// One MAC, or several with spaces, commas or semicolons between them.
pub fn macs(input: &str) -> Result<Vec<Mac>, String> {
    let cause = match mac(input) {
        Ok(only) => return Ok(vec![only]),
        Err(cause) => cause,
    };
    let words = input.split([' ', ',', ';', '\n']).filter(|word| !word.is_empty());
    let several: Option<Vec<Mac>> = words.map(|word| mac(word).ok()).collect();
    several.filter(|macs| !macs.is_empty()).ok_or(cause)
}

pub fn name(input: &str) -> Option<Arc<str>> {
    let one_line = input.trim().replace(['\n', '\t'], " ");
    text::name(one_line.as_bytes()).map(Arc::from)
}

/// A host's address, which may have its prefix length behind it.
pub fn address(input: &str) -> Option<Ip> {
    input.split('/').next()?.parse().ok().filter(|ip: &Ip| ip.is_unicast())
}

pub fn is_address(input: &str) -> bool {
    input.parse::<IpAddr>().is_ok()
}

/// Whether a cell says "nothing here".
pub fn is_blank(input: &str) -> bool {
    ["", "-", "--", "–", "—", "*", "?", "n/a"].iter().any(|blank| input.eq_ignore_ascii_case(blank))
}

/// `eth0`, `enp3s0` or `GigabitEthernet1/0/1`, which tell no device from another.
pub fn is_interface_name(input: &str) -> bool {
    const STEMS: &str = "eth en eno ens enp enx em wlan wlp bond br vlan vmnic vmbr net nic mgmt port \
                         ge- xe- et- gi te fa ether ethernet fastethernet gigabitethernet tengigabitethernet";
    let stem = input
        .split_once(|character: char| character.is_ascii_digit())
        .map(|(stem, _)| stem.trim_end());
    stem.is_some_and(|stem| STEMS.split(' ').any(|known| known.eq_ignore_ascii_case(stem)))
}
