//! The options of Neighbor Discovery (RFC 4861, 4191 and 8106).

use std::net::Ipv6Addr;

use ipnet::Ipv6Net;

use crate::model::Preference;

pub(super) const SOURCE_MAC: u8 = 1;
pub(super) const TARGET_MAC: u8 = 2;
const PREFERENCE: u8 = 0x18;
const RESERVED_PREFERENCE: u8 = 0x10;

/// An option's bytes, from its type on: a multiple of eight.
#[derive(Clone, Copy, Debug)]
pub struct RawOption<'a> {
    /// Its place in the message.
    pub offset: usize,
    pub bytes: &'a [u8],
}

/// Lifetimes are in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NdOption<'a> {
    SourceMac(&'a [u8]),
    TargetMac(&'a [u8]),
    Prefix {
        prefix: Ipv6Net,
        is_on_link: bool,
        is_autonomous: bool,
        valid: u32,
        preferred: u32,
    },
    Route {
        prefix: Ipv6Net,
        preference: Preference,
        lifetime: u32,
    },
    NameServers {
        addresses: &'a [[u8; 16]],
        lifetime: u32,
    },
    /// Of another type, or with a length or a value for which hosts ignore it.
    Other,
}

/// Ends at the first option whose length is wrong.
#[derive(Clone, Debug)]
pub struct Options<'a> {
    rest: &'a [u8],
    offset: usize,
}

impl<'a> Options<'a> {
    pub(super) fn new(message: &'a [u8], offset: usize) -> Self {
        Self { rest: message.get(offset..).unwrap_or_default(), offset }
    }

    pub(super) fn fill_the_message(mut self) -> bool {
        self.by_ref().for_each(drop);
        self.rest.is_empty()
    }
}

impl<'a> Iterator for Options<'a> {
    type Item = RawOption<'a>;

    fn next(&mut self) -> Option<RawOption<'a>> {
        let length = 8 * usize::from(*self.rest.get(1).filter(|length| **length != 0)?);
        let (bytes, rest) = self.rest.split_at_checked(length)?;
        let option = RawOption { offset: self.offset, bytes };
        (self.rest, self.offset) = (rest, self.offset + length);
        Some(option)
    }
}

impl<'a> RawOption<'a> {
    pub fn number(self) -> u8 {
        self.bytes[0]
    }

    /// Ethernet's address, or InfiniBand's behind its padding (RFC 4391).
    pub(super) fn link_address(self) -> Option<&'a [u8]> {
        match self.bytes.len() {
            8 => Some(&self.bytes[2..]),
            24 => Some(&self.bytes[4..]),
            _ => None,
        }
    }

    pub fn decode(self) -> NdOption<'a> {
        let bytes = self.bytes;
        let seconds =
            |at: usize| u32::from_be_bytes(std::array::from_fn(|index| bytes[at + index]));
        let decoded = match (self.number(), bytes.len()) {
            (SOURCE_MAC, _) => self.link_address().map(NdOption::SourceMac),
            (TARGET_MAC, _) => self.link_address().map(NdOption::TargetMac),
            // Linux takes a longer one too.
            (3, 32..) => prefix(&bytes[16..32], bytes[2]).map(|prefix| NdOption::Prefix {
                prefix,
                is_on_link: bytes[3] & 0x80 != 0,
                is_autonomous: bytes[3] & 0x40 != 0,
                valid: seconds(4),
                preferred: seconds(8),
            }),
            // Hosts ignore a route with the reserved preference (RFC 4191, 2.3).
            (24, _) if bytes[3] & PREFERENCE == RESERVED_PREFERENCE => None,
            (24, 8 | 16 | 24) => prefix(&bytes[8..], bytes[2]).map(|prefix| NdOption::Route {
                prefix,
                preference: Preference::from_flags(bytes[3]),
                lifetime: seconds(4),
            }),
            (25, 24..) => Some(NdOption::NameServers {
                addresses: bytes[8..].as_chunks().0,
                lifetime: seconds(4),
            }),
            _ => None,
        };
        decoded.unwrap_or(NdOption::Other)
    }
}

/// `given` are the address's leading bytes, which must hold `length` bits.
fn prefix(given: &[u8], length: u8) -> Option<Ipv6Net> {
    let mut octets = [0; 16];
    octets.get_mut(..given.len())?.copy_from_slice(given);
    let prefix = Ipv6Net::new(Ipv6Addr::from(octets), length).ok()?;
    (usize::from(length) <= 8 * given.len()).then(|| prefix.trunc())
}
