//! The static leases in OpenWrt's `/etc/config/dhcp`: its sections of the type `host`.

use super::{Entry, lines_of, values};
use crate::model::KnownDevice;

pub fn is_it(content: &str) -> bool {
    let has = |keywords: &[&str]| {
        lines_of(content).any(|(_, line)| {
            line.split_whitespace().next().is_some_and(|first| keywords.contains(&first))
        })
    };
    has(&["config"]) && has(&["option", "list"])
}

pub fn entries(content: &str) -> Vec<(usize, Entry)> {
    let (mut hosts, mut is_in_host) = (Vec::<(usize, Entry)>::new(), false);
    for (number, line) in lines_of(content) {
        let (keyword, rest) = word(line);
        let (key, rest) = word(rest);
        match (keyword, hosts.last_mut()) {
            ("config", _) => {
                is_in_host = key == "host";
                hosts.extend(is_in_host.then(|| (number, Ok(KnownDevice::default()))));
            }
            ("option" | "list", Some((_, host))) if is_in_host => {
                if let Some(cause) =
                    host.as_mut().ok().and_then(|device| set(device, key, word(rest).0).err())
                {
                    *host = Err(cause);
                }
            }
            _ => {}
        }
    }
    if hosts.is_empty() {
        hosts.push((0, Err("this OpenWrt file has no `config host` section".into())));
    }
    hosts
}

fn set(device: &mut KnownDevice, key: &str, value: &str) -> Result<(), String> {
    match (key, value) {
        ("mac", _) => device.macs.extend(values::macs(value)?),
        ("name", _) => device.name = values::name(value),
        ("ip", "ignore") => {
            return Err("OpenWrt ignores this host, so it does not count as known".into());
        }
        ("ip", _) => device.addresses.extend(values::address(value)),
        _ => {}
    }
    Ok(())
}

/// The first word, which may be in either kind of quotes, and what follows it.
fn word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    match text.chars().next() {
        Some(quote @ ('\'' | '"')) => text[1..].split_once(quote).unwrap_or((&text[1..], "")),
        _ => text.split_once([' ', '\t']).unwrap_or((text, "")),
    }
}
