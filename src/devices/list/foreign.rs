//! Forms that are not read. Taken for plain lines, they would load in part or under wrong names.

use super::headings::Heading;
use super::{lines_of, values};

/// This many lines decide.
const SAMPLE: usize = 200;

pub fn name_of(content: &str) -> Option<&'static str> {
    match content.trim_start() {
        start if start.starts_with("PK") && start.contains("[Content_Types]") => {
            Some("an Excel workbook")
        }
        start if start.starts_with("PK") && start.contains("opendocument") => {
            Some("an OpenDocument spreadsheet")
        }
        start if start.starts_with("SQLite format") => Some("an SQLite database"),
        start if start.starts_with('<') && is_markup(start) => Some("XML or HTML"),
        _ => lines_of(content).take(SAMPLE).find_map(|(_, line)| of_line(line)),
    }
}

fn is_markup(content: &str) -> bool {
    content.contains("</") || content.contains("/>")
}

fn of_line(line: &str) -> Option<&'static str> {
    let words = Vec::from_iter(line.split_whitespace().take(12));
    let is_mac = |word: &str| word.len() >= 11 && values::mac(word.trim_end_matches(',')).is_ok();
    let is_key = |word: &str| Heading::of(word) == Heading::Mac;
    Some(match words[..] {
        ["Nmap", "scan", "report", ..] | ["Starting", "Nmap", ..] => "Nmap's report",
        ["link/ether", ..] => "the output of ip link",
        ["ether", mac, "txqueuelen", ..] if is_mac(mac) => "the output of ifconfig",
        [mac, "dev", _, "master" | "self" | "vlan" | "dst", ..] if is_mac(mac) => {
            "the output of bridge fdb"
        }
        ["Internet", ip, _, mac, ..] if values::is_address(ip) && is_mac(mac) => {
            "a router's show arp"
        }
        ["Mac", "Address", "Table"] | ["Vlan" | "VLAN", "Mac" | "MAC", "Address", "Type", ..] => {
            "a switch's MAC table"
        }
        ["add", ..] if line.contains("mac-address=") => "a RouterOS export",
        [first, ..] if first.starts_with("dhcp.") && first.contains('=') => {
            "the output of uci show"
        }
        [key, ..] if key.starts_with('"') && key.ends_with("\":") => {
            "JSON with other text before it"
        }
        ["-", mac] if is_mac(mac) => "YAML",
        ["-", key, mac] | [key, mac] if key.ends_with(':') && is_key(key) && is_mac(mac) => "YAML",
        [key, "=", ..] if is_key(key) => "TOML or INI",
        _ => {
            let (key, value) = line
                .split_once(['=', ':'])
                .filter(|(key, _)| !key.contains([',', ';', '\t', '|']))?;
            return (is_key(key) && is_mac(value.trim())).then_some("a list of keys and values");
        }
    })
}
