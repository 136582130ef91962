//! Lists with spaces between their fields: /etc/ethers, dnsmasq's leases, arp.dat and bare MACs.

use super::{Entry, values};
use crate::model::{KnownDevice, Mac};

/// What dnsmasq keeps among its leases.
const DNSMASQ_RECORDS: [&str; 3] = ["duid", "vendorclass", "agent-info"];

/// The entries below `header_line`, by the numbers of their lines.
pub fn entries(content: &str, header_line: usize) -> impl Iterator<Item = (usize, Entry)> {
    (1..).zip(content.lines()).skip(header_line).flat_map(|(number, line)| {
        let entries = match parse(line) {
            Ok(devices) => devices.into_iter().map(Ok).collect(),
            Err(cause) => vec![Err(cause)],
        };
        entries.into_iter().map(move |entry| (number, entry))
    })
}

fn parse(line: &str) -> Result<Vec<KnownDevice>, String> {
    /// No form has more, and a row of bare MACs has no need to.
    const MAX_WORDS: usize = 16_384;
    let line = line.split('#').next().unwrap_or_default().trim();
    let words: Vec<&str> =
        line.split_whitespace().map(|word| word.trim_matches('"')).take(MAX_WORDS + 1).collect();
    let device = |mac: Mac, name: &str| KnownDevice {
        macs: vec![mac],
        name: values::name(name).filter(|name| !values::is_blank(name)),
        addresses: words.iter().find_map(|word| values::address(word)).into_iter().collect(),
        ..KnownDevice::default()
    };
    match words[..] {
        [] => Ok(Vec::new()),
        _ if words.len() > MAX_WORDS => Err("it is too long; put one device on each line".into()),
        [first, ..] if DNSMASQ_RECORDS.contains(&first) => Ok(Vec::new()),
        [_, client, address, name, ..] if is_lease(&words) => {
            // An IPv6 lease has an IAID where the MAC would be.
            if address.contains(':') {
                return Ok(Vec::new());
            }
            // Hardware other than Ethernet has its type in front: `20-80:00:…`.
            let typed = client.split_once('-').filter(|(_, rest)| rest.contains(':'));
            Ok(vec![device(values::mac(typed.map_or(client, |(_, mac)| mac))?, name)])
        }
        [mac, ..] if is_arp_dat(&words) => {
            // An empty name, before Debian's interface, shows only between tabs.
            let name = line.split('\t').nth(3).or(words.get(3).copied()).unwrap_or_default();
            Ok(vec![device(values::mac(mac)?, name.trim_matches('"'))])
        }
        [first, ref rest @ ..] => {
            if let Ok(macs) = values::macs(line) {
                return Ok(macs.into_iter().map(|mac| device(mac, "")).collect());
            }
            let (mac, others) = match (values::mac(first), rest.split_last()) {
                (Ok(mac), _) => (mac, rest),
                (Err(cause), Some((last, before))) => {
                    (values::mac(last).or(Err(cause))?, &words[..=before.len()])
                }
                (Err(cause), None) => return Err(cause),
            };
            let name: Vec<_> =
                others.iter().copied().filter(|word| !values::is_address(word)).collect();
            Ok(vec![device(mac, &name.join(" "))])
        }
    }
}

/// An expiry time, a client, an address and a name.
fn is_lease(fields: &[&str]) -> bool {
    let [expiry, _, ip, _, ..] = fields else { return false };
    values::is_number(expiry) && values::is_address(ip)
}

/// A MAC, an address and a time in seconds.
pub fn is_arp_dat(fields: &[impl AsRef<str>]) -> bool {
    matches!(fields, [_, ip, time, ..] if values::is_address(ip.as_ref()) && values::is_number(time.as_ref()))
}
