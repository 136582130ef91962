//! A short cut for nearly all ARP: a request or reply for IPv4, on untagged Ethernet, from the
//! card that it names.

use std::net::Ipv4Addr;

use pcap_file::DataLink;

/// The Ethernet type, the hardware and protocol types and lengths, and the opcode's high byte.
const START: [u8; 9] = [0x08, 0x06, 0, 1, 0x08, 0, 6, 4, 0];

/// Every offset is a constant, which makes it several times cheaper than the general decoders.
#[derive(Clone, Copy)]
pub struct UsualArp<'a>(&'a [u8; 42]);

impl<'a> UsualArp<'a> {
    #[inline(always)]
    pub fn recognise(link: DataLink, frame: &'a [u8]) -> Option<Self> {
        let frame: &[u8; 42] = frame.first_chunk()?;
        let is_usual = link == DataLink::ETHERNET
            && frame[12..21] == START
            && matches!(frame[21], 1 | 2)
            && frame[6..12] == frame[22..28];
        is_usual.then_some(Self(frame))
    }

    #[inline(always)]
    pub fn destination(self) -> [u8; 6] {
        self.field(0)
    }

    #[inline(always)]
    pub fn source(self) -> [u8; 6] {
        self.field(6)
    }

    #[inline(always)]
    pub fn is_reply(self) -> bool {
        self.0[21] == 2
    }

    #[inline(always)]
    pub fn sender_ip(self) -> Ipv4Addr {
        self.field::<4>(28).into()
    }

    #[inline(always)]
    pub fn target_ip(self) -> Ipv4Addr {
        self.field::<4>(38).into()
    }

    #[inline(always)]
    fn field<const LENGTH: usize>(self, start: usize) -> [u8; LENGTH] {
        *self.0[start..].first_chunk().unwrap_or(&[0; LENGTH])
    }
}
