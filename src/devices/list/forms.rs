//! The forms that have no headings, and are known by their words or the order of their fields.

use std::net::Ipv4Addr;

use anyhow::Result;

use super::headings::Heading::{self, Address, Mac, Name};
use super::values::{self, is_address, is_number};
use super::{Field, List, lines_of};

/// Under a header, a line's fields are not told by their order alone.
pub fn of_line(line: &str, has_header: bool) -> Option<Vec<Field<'_>>> {
    let line = line.split('#').next().unwrap_or_default();
    let words = Vec::from_iter(line.split_whitespace().map(|word| word.trim_matches('"')));
    let card = || words.iter().copied().find(|word| values::is_card(word)).unwrap_or_default();
    let is_time = |word: &str| is_number(word) && (word == "0" || word.len() > 6);
    let (mac, ip, name) = match words[..] {
        // ip neigh, /proc/net/arp, arp -a, arp and bridge fdb
        [ip, "dev" | "lladdr" | "0x1", ..] if is_address(ip) => (card(), ip, ""),
        [name, ip, "at", ..] if ip.starts_with('(') && is_address(ip) => (card(), ip, name),
        [host, "ether", _, "C" | "CM" | "CMP", ..] => (card(), host, host),
        [_, "dev", _, "master" | "self" | "vlan" | "dst", ..] => (card(), "", ""),
        // What dnsmasq keeps among its leases, and arp-scan's own card
        ["duid" | "vendorclass" | "agent-info" | "Interface:", ..] => ("", "", ""),
        _ if has_header => return None,
        // dnsmasq's leases. One for IPv6 has an IAID where the MAC would be.
        [time, _, ip, _, _] if is_number(time) && ip.contains(':') && is_address(ip) => {
            ("", "", "")
        }
        [time, mac, ip, name, _] if is_number(time) && is_address(ip) && mac.len() > 10 => {
            (mac, ip, name)
        }
        // arp.dat. An empty name, before Debian's interface, shows only between tabs.
        [mac, ip, time, ref rest @ ..] if is_address(ip) && is_time(time) => {
            let name = line.split('\t').nth(3).or(rest.first().copied());
            (mac, ip, name.unwrap_or_default().trim_matches('"'))
        }
        // /etc/ethers
        [mac, host] if values::mac(mac).is_ok() && !values::has_macs(host) => (mac, host, host),
        _ => return None,
    };
    Some(vec![(Mac, mac), (Address, ip), (Name, name)])
}

/// The value of dnsmasq's option `dhcp-NAME`.
pub fn dnsmasq_option<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    let rest =
        line.trim_start_matches([' ', '\t', '-']).strip_prefix("dhcp-")?.strip_prefix(name)?;
    rest.trim_start().strip_prefix('=')?.split('#').next()
}

pub fn is_openwrt(content: &str) -> bool {
    let has = |keyword| lines_of(content).any(|(_, line)| word(line).0 == keyword);
    has("config") && (has("option") || has("list"))
}

/// The static leases and the pools in `/etc/config/dhcp`.
pub fn read_openwrt(content: &str, list: &mut List<'_>) -> Result<()> {
    let pools = sections(content, "dhcp").filter_map(|(_, options)| {
        let number = |wanted| options.iter().find(|(key, _)| *key == wanted)?.1.parse::<u32>().ok();
        Some((number("start")?, number("start")?.checked_add(number("limit")?.checked_sub(1)?)?))
    });
    let pool = pools.reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)));
    for (line, options) in sections(content, "host") {
        list.line = line;
        // Pools count from the start of a subnet that only another file gives.
        let ip = options.iter().find_map(|(_, value)| values::address(value)?.v4());
        if let Some((ip, (first, last))) = ip.zip(pool) {
            let at = |offset| Ipv4Addr::from((ip.to_bits() & !0xff).saturating_add(offset)).into();
            list.known.mention(at(first), at(last));
        }
        match options.contains(&("ip", "ignore")) {
            true => list.leave_out("OpenWrt"),
            false => {
                list.add(&Vec::from_iter(options.iter().map(|it| (Heading::of(it.0), it.1))))?
            }
        }
    }
    anyhow::ensure!(list.line > 0, "this OpenWrt file has no `config host` section");
    Ok(())
}

/// The line and the options of each section of this type.
fn sections<'a>(
    content: &'a str,
    kind: &str,
) -> impl Iterator<Item = (usize, Vec<(&'a str, &'a str)>)> {
    const MAX_OPTIONS: usize = 4096;
    let mut lines = lines_of(content).map(|(number, line)| (number, word(line))).peekable();
    std::iter::from_fn(move || {
        let (number, _) = lines.find(|(_, line)| line.0 == "config" && word(line.1).0 == kind)?;
        let options = std::iter::from_fn(|| lines.next_if(|(_, line)| line.0 != "config"));
        let options = options.map(|(_, line)| word(line.1)).map(|(key, rest)| (key, word(rest).0));
        Some((number, options.take(MAX_OPTIONS).collect()))
    })
}

/// The first word, which may be in either kind of quotes, and what follows it.
fn word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    match text.chars().next() {
        Some(quote @ ('\'' | '"')) => text[1..].split_once(quote).unwrap_or((&text[1..], "")),
        _ => text.split_once([' ', '\t']).unwrap_or((text, "")),
    }
}
