//! The framing of netlink messages and their attributes. An attribute stays bytes until it is asked
//! for, so one that is of no use here, or comes from a newer kernel, cannot fail a read.

use std::net::{Ipv4Addr, Ipv6Addr};

const HEADER_LENGTH: usize = 16;
const ALIGNMENT: usize = 4;

/// Part of a message. Whatever lies beyond its end reads as `None`.
#[derive(Clone, Copy, Debug)]
pub struct Bytes<'a>(pub &'a [u8]);

pub struct Message<'a> {
    pub kind: u16,
    pub flags: u16,
    pub sequence: u32,
    pub body: Bytes<'a>,
}

impl<'a> Bytes<'a> {
    fn array<const N: usize>(self, offset: usize) -> Option<[u8; N]> {
        self.0.get(offset..)?.first_chunk().copied()
    }

    pub fn u8(self, offset: usize) -> Option<u8> {
        self.0.get(offset).copied()
    }

    pub fn u16(self, offset: usize) -> Option<u16> {
        self.array(offset).map(u16::from_ne_bytes)
    }

    pub fn u32(self, offset: usize) -> Option<u32> {
        self.array(offset).map(u32::from_ne_bytes)
    }

    pub fn u64(self, offset: usize) -> Option<u64> {
        self.array(offset).map(u64::from_ne_bytes)
    }

    pub fn ip(self) -> Option<Ipv4Addr> {
        <[u8; 4]>::try_from(self.0).ok().map(Ipv4Addr::from)
    }

    pub fn ipv6(self) -> Option<Ipv6Addr> {
        <[u8; 16]>::try_from(self.0).ok().map(Ipv6Addr::from)
    }

    /// A C string without its end mark.
    pub fn string(self) -> &'a [u8] {
        self.0.split(|byte| *byte == 0).next().unwrap_or_default()
    }

    pub fn after(self, offset: usize) -> Self {
        Self(self.0.get(offset..).unwrap_or_default())
    }

    /// Records that follow one another, each of which states its own length.
    pub fn records(
        mut self,
        length_of: impl Fn(Self) -> Option<usize>,
    ) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let length = length_of(self).filter(|length| *length >= ALIGNMENT)?;
            let record = Self(self.0.get(..length)?);
            self = self.after(length.next_multiple_of(ALIGNMENT));
            Some(record)
        })
    }

    pub fn messages(self) -> impl Iterator<Item = Message<'a>> {
        self.records(|record| record.u32(0)?.try_into().ok()).filter_map(|record| {
            Some(Message {
                kind: record.u16(4)?,
                flags: record.u16(6)?,
                sequence: record.u32(8)?,
                body: record.after(HEADER_LENGTH),
            })
        })
    }

    /// Each attribute's number and value.
    pub fn attributes(self) -> impl Iterator<Item = (u16, Self)> {
        self.records(|record| record.u16(0).map(usize::from)).filter_map(|record| {
            Some((record.u16(2)? & libc::NLA_TYPE_MASK as u16, record.after(4)))
        })
    }

    pub fn attribute(self, wanted: u16) -> Option<Self> {
        self.attributes().find(|(number, _)| *number == wanted).map(|(_, value)| value)
    }
}

impl Message<'_> {
    pub fn to_bytes(&self) -> Vec<u8> {
        let length = (HEADER_LENGTH + self.body.0.len()) as u32;
        let (kind, flags) = (self.kind.to_ne_bytes(), self.flags.to_ne_bytes());
        let (sequence, port) = (self.sequence.to_ne_bytes(), [0; 4]);
        [&length.to_ne_bytes()[..], &kind, &flags, &sequence, &port, self.body.0].concat()
    }
}

/// An attribute as it is sent, padding included.
pub fn attribute(number: u16, value: &[u8]) -> Vec<u8> {
    let length = 4 + value.len() as u16;
    let mut bytes = [&length.to_ne_bytes()[..], &number.to_ne_bytes(), value].concat();
    bytes.resize(bytes.len().next_multiple_of(ALIGNMENT), 0);
    bytes
}
