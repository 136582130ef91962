//! A Neighbor Discovery message, field by field.

use std::net::Ipv6Addr;

use super::header::{Field, mac_text, named};
use crate::model::Preference;
use crate::util::text;
use crate::wire::nd::{self, Nd, RawOption, Type};

const NEIGHBOR_FLAGS: &[(u8, &str)] =
    &[(nd::ROUTER, "router"), (nd::SOLICITED, "solicited"), (nd::OVERRIDE, "override")];
const ROUTER_FLAGS: &[(u8, &str)] =
    &[(0x80, "managed"), (0x40, "other_config"), (0x20, "home_agent"), (0x04, "proxy")];
const PREFIX_FLAGS: &[(u8, &str)] =
    &[(0x80, "on_link"), (0x40, "autonomous"), (0x20, "router_address")];
/// As a field's length: whatever is left.
const REST: usize = usize::MAX;

/// A field's name, its length, and how to show its bytes.
type Slot = (&'static str, usize, fn(&[u8]) -> String);

pub fn type_name(kind: Type) -> &'static str {
    match kind {
        Type::RouterSolicitation => "router solicitation",
        Type::RouterAdvertisement => "router advertisement",
        Type::NeighborSolicitation => "neighbor solicitation",
        Type::NeighborAdvertisement => "neighbor advertisement",
        Type::Redirect => "redirect",
    }
}

pub fn flag_names(nd: &Nd<'_>) -> Vec<&'static str> {
    let known = if nd.kind == Type::RouterAdvertisement { ROUTER_FLAGS } else { NEIGHBOR_FLAGS };
    set_in(nd.flags(), known)
}

/// The fields that are wholly there, and then whatever cannot be read as one.
pub fn fields<'a>(nd: &Nd<'a>) -> Vec<Field<'a>> {
    let mut fields = Vec::new();
    lay_out(&mut fields, nd.message, 0, header(nd.kind));
    for option in nd.options() {
        lay_out(&mut fields, option.bytes, option.offset, option_layout(option));
    }
    let end = fields.last().map_or(0, |last| last.offset + last.bytes.len());
    lay_out(&mut fields, &nd.message[end..], end, vec![("unreadable", REST, size)]);
    fields
}

/// `bytes` begin at `offset` of the message.
fn lay_out<'a>(
    fields: &mut Vec<Field<'a>>,
    mut bytes: &'a [u8],
    mut offset: usize,
    slots: Vec<Slot>,
) {
    for (name, length, show) in slots {
        let length = if length == REST { bytes.len() } else { length };
        let Some((own, rest)) = bytes.split_at_checked(length).filter(|_| length > 0) else {
            return;
        };
        fields.push(Field { offset, bytes: own, name, value: show(own) });
        (bytes, offset) = (rest, offset + length);
    }
}

fn header(kind: Type) -> Vec<Slot> {
    let common: [Slot; 3] = [
        ("type", 1, |bytes| named(bytes[0], Type::of(bytes[0]).map(type_name))),
        ("code", 1, decimal),
        ("checksum", 2, |bytes| format!("{:#06x}", number(bytes))),
    ];
    let own: &[Slot] = match kind {
        Type::RouterSolicitation => &[reserved(4)],
        Type::RouterAdvertisement => &[
            ("hop limit", 1, decimal),
            ("flags", 1, |bytes| format!("{}; {}", flags(bytes, ROUTER_FLAGS), preference(bytes))),
            ("router lifetime", 2, seconds),
            ("reachable time", 4, milliseconds),
            ("retransmit time", 4, milliseconds),
        ],
        Type::NeighborSolicitation => &[reserved(4), ("target IP", 16, address)],
        Type::NeighborAdvertisement => {
            &[("flags", 4, |bytes| flags(bytes, NEIGHBOR_FLAGS)), ("target IP", 16, address)]
        }
        Type::Redirect => &[reserved(4), ("first hop", 16, address), ("destination", 16, address)],
    };
    [&common, own].concat()
}

fn option_layout(option: RawOption<'_>) -> Vec<Slot> {
    let start: Slot = ("option", 2, |bytes| {
        format!("{}, {} bytes", named(bytes[0], option_name(bytes[0])), 8 * usize::from(bytes[1]))
    });
    let (lifetime, length): (Slot, _) = (("lifetime", 4, seconds), option.bytes.len());
    let mac: Slot =
        (if option.number() == 1 { "source MAC" } else { "target MAC" }, REST, mac_text);
    let own: Vec<Slot> = match (option.number(), length) {
        (1 | 2, 8) => vec![mac],
        (1 | 2, 24) => vec![reserved(2), mac],
        (3, 32) => vec![
            ("prefix length", 1, decimal),
            ("flags", 1, |bytes| flags(bytes, PREFIX_FLAGS)),
            ("valid for", 4, seconds),
            ("preferred for", 4, seconds),
            reserved(4),
            ("prefix", 16, address),
        ],
        (4, _) => vec![reserved(6), ("quoted packet", REST, size)],
        (5, 8) => vec![reserved(2), ("MTU", 4, decimal)],
        (7, 8) => vec![reserved(2), ("interval", 4, milliseconds)],
        (24, ..=24) => vec![
            ("prefix length", 1, decimal),
            ("flags", 1, preference),
            lifetime,
            ("route", REST, address),
        ],
        (25, _) => {
            let servers = vec![("name server", 16, address as _); length / 16];
            [vec![reserved(2), lifetime], servers, vec![("data", REST, size)]].concat()
        }
        (31, _) => vec![reserved(2), lifetime, ("domains", REST, domains)],
        (37, _) => vec![("URL", REST, |bytes| readable(bytes).trim_end().into())],
        (38, 16) => vec![("lifetime, size", 2, nat64_terms), ("NAT64 prefix", 12, address)],
        _ => vec![("data", REST, size)],
    };
    [vec![start], own].concat()
}

fn option_name(number: u8) -> Option<&'static str> {
    Some(match number {
        1 => "source link-layer address",
        2 => "target link-layer address",
        3 => "prefix",
        4 => "redirected header",
        5 => "MTU",
        7 => "advertisement interval",
        14 => "nonce",
        24 => "route",
        25 => "name servers",
        26 => "more flags",
        31 => "search list",
        37 => "captive portal",
        38 => "NAT64 prefix",
        _ => return None,
    })
}

fn reserved(length: usize) -> Slot {
    ("reserved", length, decimal)
}

fn set_in(byte: u8, known: &[(u8, &'static str)]) -> Vec<&'static str> {
    known.iter().filter(|(bit, _)| byte & bit != 0).map(|(_, name)| *name).collect()
}

fn flags(bytes: &[u8], known: &[(u8, &'static str)]) -> String {
    let set = set_in(bytes[0], known);
    if set.is_empty() { "none".into() } else { set.join(", ") }
}

fn preference(bytes: &[u8]) -> String {
    format!("{} preference", Preference::from_flags(bytes[0]))
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, byte| value << 8 | u64::from(*byte))
}

fn decimal(bytes: &[u8]) -> String {
    number(bytes).to_string()
}

fn seconds(bytes: &[u8]) -> String {
    if bytes == [0xff; 4] { "forever".into() } else { format!("{} s", number(bytes)) }
}

fn milliseconds(bytes: &[u8]) -> String {
    format!("{} ms", number(bytes))
}

fn size(bytes: &[u8]) -> String {
    text::count(bytes.len(), "byte")
}

/// From its leading bytes.
fn address(bytes: &[u8]) -> String {
    let octets: [u8; 16] = std::array::from_fn(|place| bytes.get(place).copied().unwrap_or(0));
    Ipv6Addr::from(octets).to_string()
}

/// RFC 8781, 4.
fn nat64_terms(bytes: &[u8]) -> String {
    let length = ["/96", "/64", "/56", "/48", "/40", "/32"].get(usize::from(bytes[1] & 7));
    format!("{} s, {}", number(bytes) & !7, length.unwrap_or(&"an unknown length"))
}

/// Names as DNS labels, each ending in an empty one.
fn domains(mut bytes: &[u8]) -> String {
    let mut names = String::new();
    while let [length, rest @ ..] = bytes
        && let Some((label, rest)) = rest.split_at_checked((*length).into())
    {
        names += &readable(label);
        names.push(if label.is_empty() { ' ' } else { '.' });
        bytes = rest;
    }
    Vec::from_iter(names.split_whitespace().map(|name| name.trim_end_matches('.'))).join(", ")
}

/// Padding becomes spaces.
fn readable(bytes: &[u8]) -> String {
    text::clean(&String::from_utf8_lossy(bytes).replace('\0', " "))
}
