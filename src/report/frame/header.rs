//! The ARP header, field by field.

use std::net::Ipv4Addr;

use crate::model::{Hex, Mac};
use crate::report::mac_label;
use crate::wire::arp;

/// A field's name, its length, and how to show its bytes.
type Slot<'a> = (&'static str, usize, &'a dyn Fn(&[u8]) -> String);

pub struct Field<'a> {
    /// From the start of the ARP header, or of the ICMPv6 message.
    pub offset: usize,
    pub bytes: &'a [u8],
    pub name: &'static str,
    pub value: String,
}

impl Field<'_> {
    /// More than six bytes go on below.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        let mut rows = self.bytes.chunks(6).map(spaced);
        let Self { offset, name, value, .. } = self;
        let first =
            format!("{offset:3}  {:17}  {name:15}  {value}", rows.next().unwrap_or_default());
        std::iter::once(first).chain(rows.map(|row| format!("     {row}")))
    }
}

/// The fields that are wholly there, so that a malformed packet shows as much as it has.
pub fn fields(packet: &[u8]) -> Vec<Field<'_>> {
    let length_at = |offset| packet.get(offset).copied().map_or(0, usize::from);
    let (hardware, protocol) = (length_at(4), length_at(5));
    let is_ipv4 = packet.get(2..4) == Some(&arp::IPV4.to_be_bytes());
    let ip_text = |bytes: &[u8]| match <[u8; 4]>::try_from(bytes) {
        Ok(octets) if is_ipv4 => Ipv4Addr::from(octets).to_string(),
        _ => Hex(bytes).to_string(),
    };
    let layout: [Slot<'_>; 9] = [
        ("hardware type", 2, &|bytes| named(number(bytes), arp::hardware_name(number(bytes)))),
        ("protocol type", 2, &|bytes| {
            named(format!("{:#06x}", number(bytes)), is_ipv4.then_some("IPv4"))
        }),
        ("hardware length", 1, &|bytes| number(bytes).to_string()),
        ("protocol length", 1, &|bytes| number(bytes).to_string()),
        ("opcode", 2, &|bytes| named(number(bytes), arp::opcode_name(number(bytes)))),
        ("sender MAC", hardware, &mac_text),
        ("sender IP", protocol, &ip_text),
        ("target MAC", hardware, &mac_text),
        ("target IP", protocol, &ip_text),
    ];
    let mut end = 0;
    let read = |(name, length, show): Slot<'_>| {
        let offset = end;
        end += length;
        let bytes = packet.get(offset..end)?;
        Some(Field { offset, bytes, name, value: show(bytes) })
    };
    layout.into_iter().map_while(read).collect()
}

/// `00 1b 21`
fn spaced(bytes: &[u8]) -> String {
    Hex(bytes).to_string().replace(':', " ")
}

fn number(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |value, byte| value << 8 | u16::from(*byte))
}

pub fn named(value: impl std::fmt::Display, name: Option<&str>) -> String {
    name.map_or_else(|| value.to_string(), |name| format!("{value} ({name})"))
}

pub fn mac_text(bytes: &[u8]) -> String {
    Mac::new(bytes).map_or_else(|| Hex(bytes).to_string(), |mac| mac_label(mac, None))
}
