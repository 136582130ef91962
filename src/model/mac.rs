//! Hardware addresses.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::Ipv4Addr;
use std::str::FromStr;

use pnet::util::MacAddr;

use super::{Cause, Ip};
use crate::util::text;

/// A hardware address of up to 20 bytes, the length of InfiniBand's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mac {
    bytes: [u8; Mac::MAX_LEN],
    len: u8,
}

/// Two bytes that tell most MACs apart, where the whole would take too much room.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MacTag([u8; 2]);

/// An address that a group of machines shares on purpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Virtual {
    /// CARP uses the same range.
    Vrrp(u8),
    Hsrp(u16),
    Glbp(u16),
    Nlb(Ipv4Addr),
}

impl Virtual {
    /// The protocol whose failovers move it.
    pub fn protocol(self) -> Option<Cause> {
        match self {
            Self::Vrrp(_) => Some(Cause::Vrrp),
            Self::Hsrp(_) => Some(Cause::Hsrp),
            Self::Glbp(_) | Self::Nlb(_) => None,
        }
    }
}

impl Mac {
    const MAX_LEN: usize = 20;

    pub fn new(address: &[u8]) -> Option<Self> {
        let mut bytes = [0; Self::MAX_LEN];
        bytes.get_mut(..address.len())?.copy_from_slice(address);
        (!address.is_empty()).then_some(Self { bytes, len: address.len() as u8 })
    }

    /// Reads back what `Display` wrote, whatever its length. What people type goes through `FromStr`.
    pub fn from_canonical(input: &str) -> Option<Self> {
        let bytes: Option<Vec<u8>> =
            input.split(':').map(|pair| u8::from_str_radix(pair, 16).ok()).collect();
        Self::new(&bytes?)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }

    pub fn ethernet(&self) -> Option<[u8; 6]> {
        self.bytes.first_chunk().copied().filter(|_| self.len == 6)
    }

    pub fn tag(&self) -> MacTag {
        // Multiplying mixes the bytes, so that MACs that follow a pattern do not share a tag.
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        let [a, b, c, d, e, f, ..] = self.bytes;
        let mixed = u64::from_be_bytes([0, 0, a, b, c, d, e, f]).wrapping_mul(GOLDEN_RATIO);
        let [high, low, ..] = mixed.to_be_bytes();
        MacTag([high, low])
    }

    pub fn is_zero(&self) -> bool {
        self.bytes == [0; Self::MAX_LEN]
    }

    /// True for broadcast too.
    pub fn is_multicast(&self) -> bool {
        self.len == 6 && self.bytes[0] & 1 == 1
    }

    /// Whether one card can have it.
    pub fn is_a_card(&self) -> bool {
        !self.is_zero() && !self.is_multicast()
    }

    /// Whether two addresses are numbered like the ports of one card.
    pub fn is_sibling_of(&self, other: Self) -> bool {
        const MOST_PORTS: u64 = 4;
        let number = |[a, b, c, d, e, f]: [u8; 6]| u64::from_be_bytes([0, 0, a, b, c, d, e, f]);
        let both = self.ethernet().zip(other.ethernet());
        both.is_some_and(|(one, other)| number(one).abs_diff(number(other)) < MOST_PORTS)
    }

    pub fn virtual_role(&self) -> Option<Virtual> {
        match self.ethernet()? {
            [0x00, 0x00, 0x5e, 0x00, 0x01 | 0x02, group] => Some(Virtual::Vrrp(group)),
            [0x00, 0x00, 0x0c, 0x07, 0xac, group] => Some(Virtual::Hsrp(group.into())),
            [0x00, 0x00, 0x0c, 0x9f, high @ 0xf0..=0xff, low]
            | [0x00, 0x05, 0x73, 0xa0, high @ 0..=0x0f, low] => {
                Some(Virtual::Hsrp(u16::from_be_bytes([high & 0x0f, low])))
            }
            [0x00, 0x07, 0xb4, high @ 0..=3, low, _] => {
                Some(Virtual::Glbp(u16::from_be_bytes([high, low])))
            }
            [0x02 | 0x03, 0xbf, a, b, c, d] => Some(Virtual::Nlb(Ipv4Addr::new(a, b, c, d))),
            _ => None,
        }
    }

    /// Whether this is the address of a virtual router, or of a load-balancing cluster for `ip`.
    pub fn is_shared_for(&self, ip: Ip) -> bool {
        let [.., c, d] = ip.bits().to_be_bytes();
        match self.virtual_role() {
            Some(Virtual::Nlb(embedded)) => Some(embedded) == ip.v4(),
            Some(_) => true,
            // NLB's IGMP mode embeds only the last two bytes.
            None => self.ethernet() == Some([0x01, 0x00, 0x5e, 0x7f, c, d]),
        }
    }
}

/// Whole numbers are hashed several times as fast as slices.
impl Hash for Mac {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self.ethernet() {
            Some([a, b, c, d, e, f]) => {
                state.write_u64(u64::from_le_bytes([a, b, c, d, e, f, 0, 0]))
            }
            None => state.write(self.bytes()),
        }
    }
}

impl From<[u8; 6]> for Mac {
    fn from(octets: [u8; 6]) -> Self {
        let mut bytes = [0; Self::MAX_LEN];
        bytes[..6].copy_from_slice(&octets);
        Self { bytes, len: 6 }
    }
}

impl From<MacAddr> for Mac {
    fn from(address: MacAddr) -> Self {
        address.octets().into()
    }
}

impl FromStr for Mac {
    type Err = String;

    /// Takes colons, dashes, spaces, Cisco's dots, HP's halves or bare hex, with or without leading zeros.
    fn from_str(input: &str) -> Result<Self, String> {
        // Word processors turn a hyphen into one of Unicode's dashes.
        let is_joint = |character| matches!(character, ':' | '-' | '.' | '\u{2010}'..='\u{2014}');
        let groups: Vec<&str> = if input.contains(is_joint) {
            input.split(is_joint).map(str::trim).collect()
        } else {
            input.split_whitespace().collect()
        };
        let width = match groups.len() {
            1 if groups[0].len() == 12 => 6,
            2 if groups.iter().all(|group| group.len() == 6) && !input.contains('.') => 3,
            3 if input.contains('.') || groups.iter().all(|group| group.len() == 4) => 2,
            6 | 8 | Self::MAX_LEN => 1,
            _ => 0,
        };
        let parse_group = |group: &&str| {
            let fits = group.len() <= 2 * width && group.bytes().all(|b| b.is_ascii_hexdigit());
            let value = u64::from_str_radix(group, 16).ok().filter(|_| fits)?;
            Some(value.to_be_bytes()[8 - width..].to_vec())
        };
        let bytes: Option<Vec<_>> = groups.iter().map(parse_group).collect();
        bytes.and_then(|bytes| Self::new(&bytes.concat())).ok_or_else(|| {
            format!(
                "'{}' is not a MAC address; write it like 00:1b:21:0a:0b:0c",
                text::clean(input)
            )
        })
    }
}

impl fmt::Display for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Hex(self.bytes()).fmt(f)
    }
}

impl fmt::Debug for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

super::serde_as_text!(Mac, |text: &str| Mac::from_canonical(text).ok_or("not a hardware address"));

/// Bytes of any length, shown as lower-case hex with colons.
#[derive(Clone, Copy)]
pub struct Hex<'a>(pub &'a [u8]);

impl Hex<'_> {
    /// Appends the text without the cost of `fmt`.
    pub fn push_to(self, line: &mut Vec<u8>) {
        let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
        for (index, byte) in self.0.iter().enumerate() {
            line.extend((index > 0).then_some(b':'));
            line.extend([digit(byte >> 4), digit(byte & 15)]);
        }
    }
}

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::with_capacity(3 * self.0.len());
        self.push_to(&mut text);
        f.pad(str::from_utf8(&text).map_err(|_| fmt::Error)?)
    }
}

impl serde::Serialize for Hex<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_is_the_same_address() {
        let spellings =
            ["00:08:E1:01:02:D6", "0:8:e1:1:2:d6", "00-08-e1-01-02-d6", "0008.e101.02d6"];
        for spelling in spellings.into_iter().chain([
            "8.e101.2d6",
            "0008e10102d6",
            "0008e1-0102d6",
            "00 08 e1 01 02 d6",
            "00: 08 :e1:01:02:d6",
            "00–08–e1–01–02–d6",
        ]) {
            assert_eq!(spelling.parse::<Mac>().unwrap().to_string(), "00:08:e1:01:02:d6");
        }
    }

    #[test]
    fn near_misses_are_refused() {
        for wrong in
            ["", "0:8:e1", "0:1:2:3:4", "0:1:2:3:4:100", "0:1:2:3:4:+5", "0:1:2::4:5", "192.0.2.1"]
        {
            assert!(wrong.parse::<Mac>().is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_cluster_address_is_shared_only_for_the_ip_it_embeds() {
        let cluster = Mac::from([0x03, 0xbf, 192, 0, 2, 7]);
        assert!(cluster.is_shared_for(Ipv4Addr::new(192, 0, 2, 7).into()));
        assert!(!cluster.is_shared_for(Ipv4Addr::new(192, 0, 2, 8).into()));
    }
}
