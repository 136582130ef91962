//! dnsmasq's `dhcp-host=` lines, and a `dhcp-hostsfile`, which has what follows the sign.
//!
//! The fields may come in any order, and are told apart by their look (dnsmasq(8), `--dhcp-host`).

use super::{Entry, lines_of, values};
use crate::model::{Ip, KnownDevice, Mac};

const OPTION: &str = "dhcp-host";

enum Field<'a> {
    Mac(Mac),
    /// It has a `*`, or is wrong.
    BadMac(String),
    Address(Ip),
    Name(&'a str),
    Ignore,
    /// A tag, a client id, a lease time, or part of an IPv6 address.
    Other,
}

pub fn is_it(content: &str) -> bool {
    is_configuration(content) || is_hosts_file(content)
}

fn is_configuration(content: &str) -> bool {
    lines_of(content).any(|(_, line)| value_of_option(line).is_some())
}

fn value_of_option(line: &str) -> Option<&str> {
    line.trim_start_matches('-').strip_prefix(OPTION)?.trim_start().strip_prefix('=')
}

/// CSV has the same commas. It also keeps its columns in order, and may have several of text.
fn is_hosts_file(content: &str) -> bool {
    let (mut has_own_field, mut address_columns) = (false, Vec::new());
    for (_, line) in lines_of(content) {
        let fields = Vec::from_iter(fields(line));
        let names = Vec::from_iter(fields.iter().filter_map(|field| match field {
            Field::Name(name) => Some(*name),
            _ => None,
        }));
        if names.len() > 1 || names.iter().any(|name| name.contains([' ', '\t', ';', '|', '"'])) {
            return false;
        }
        has_own_field |= fields.len() > 1
            && fields.iter().any(|field| matches!(field, Field::Other | Field::Ignore));
        address_columns.extend(fields.iter().position(|field| matches!(field, Field::Address(_))));
    }
    has_own_field || address_columns.windows(2).any(|pair| pair[0] != pair[1])
}

pub fn entries(content: &str) -> impl Iterator<Item = (usize, Entry)> {
    let is_configuration = is_configuration(content);
    lines_of(content).filter_map(move |(number, line)| {
        Some((number, entry(if is_configuration { value_of_option(line)? } else { line })))
    })
}

fn entry(line: &str) -> Entry {
    let mut device = KnownDevice::default();
    for field in fields(line) {
        match field {
            Field::Mac(mac) => device.macs.push(mac),
            Field::BadMac(cause) => return Err(cause),
            Field::Address(ip) => device.addresses.push(ip),
            Field::Name(name) => device.name = values::name(name.trim_matches('"')),
            Field::Ignore => {
                return Err("dnsmasq ignores this host, so it does not count as known".into());
            }
            Field::Other => {}
        }
    }
    Ok(device)
}

fn fields(line: &str) -> impl Iterator<Item = Field<'_>> {
    let line = line.split(" #").next().unwrap_or_default().split("\t#").next().unwrap_or_default();
    line.split(',').map(str::trim).filter(|field| !field.is_empty()).map(field)
}

fn field(text: &str) -> Field<'_> {
    let is_time = text == "infinite"
        || (text.len() < 10
            && text.trim_end_matches(['s', 'm', 'h', 'd', 'w']).parse::<u32>().is_ok());
    // Hardware may have its type in front: `01-00:20:…`.
    let untyped =
        text.split_once('-').filter(|(_, rest)| rest.contains(':')).map_or(text, |(_, mac)| mac);
    match values::address(text.trim_matches(['[', ']'])) {
        _ if text == "ignore" => Field::Ignore,
        _ if is_time
            || ["id:", "set:", "tag:", "net:"].iter().any(|prefix| text.starts_with(prefix)) =>
        {
            Field::Other
        }
        Some(ip) if !text.starts_with("[::") => Field::Address(ip),
        _ if text.starts_with("[") && text.contains(':') => Field::Other,
        _ if text.contains(':') && !text.contains([' ', '\t', ';', '|', '"']) => {
            values::mac(untyped).map_or_else(Field::BadMac, Field::Mac)
        }
        _ => values::mac(text).map_or(Field::Name(text), Field::Mac),
    }
}
