//! What `ip neigh`, `arp` and arp-scan print: an address and a MAC on a line, among other words.

use super::{Entry, lines_of, values};
use crate::model::KnownDevice;

/// This many lines decide.
const SAMPLE: usize = 200;

pub fn is_it(content: &str) -> bool {
    lines_of(content).take(SAMPLE).any(|(_, line)| {
        match Vec::from_iter(line.split_whitespace().take(6))[..] {
            // ip neigh, with or without `dev`
            [ip, "dev" | "lladdr", ..] => values::is_address(ip),
            // arp -a
            [_, ip, "at", ..] if ip.starts_with('(') => {
                values::is_address(ip.trim_matches(['(', ')']))
            }
            // arp -n, and /proc/net/arp
            ["Address", "HWtype", ..]
            | ["IP", "address", "HW", "type", ..]
            | [_, "ether", _, "C" | "CM", ..] => true,
            // Windows, in any language
            [_, ip, "---", _] => values::is_address(ip),
            ["Starting", "arp-scan", ..] => true,
            _ => is_arp_scan_row(line),
        }
    })
}

/// Without its heading, only arp-scan's own remarks tell its rows from a list of names.
fn is_arp_scan_row(line: &str) -> bool {
    let [ip, _, vendor] = Vec::from_iter(line.splitn(4, '\t'))[..] else { return false };
    values::is_address(ip) && (vendor.starts_with("(Unknown") || vendor.contains("(DUP: "))
}

/// Headings, totals and entries without a MAC are passed over, and so are groups' addresses.
pub fn entries(content: &str) -> impl Iterator<Item = (usize, Entry)> {
    lines_of(content).filter(|(_, line)| !line.starts_with("Interface:")).filter_map(
        |(number, line)| {
            let words = || line.split_whitespace().map(|word| word.trim_matches(['(', ')']));
            let mac = words()
                .skip(1)
                .filter(|word| word.contains([':', '-']))
                .find_map(|word| values::mac(word).ok())
                .filter(|mac| mac.is_a_card())?;
            let name = words()
                .next()
                .filter(|first| !values::is_address(first) && !values::is_blank(first));
            let addresses = words().take(2).filter_map(values::address).collect();
            Some((
                number,
                Ok(KnownDevice {
                    macs: vec![mac],
                    name: name.and_then(values::name),
                    addresses,
                    ..KnownDevice::default()
                }),
            ))
        },
    )
}
