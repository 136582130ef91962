//! The packets in one block of the ring.

use std::mem::offset_of;

use libc::{sockaddr_ll, tpacket_block_desc, tpacket_hdr_v1, tpacket_hdr_variant1, tpacket3_hdr};

use crate::model::Time;

const BLOCK: usize = offset_of!(tpacket_block_desc, hdr);
const VARIANT: usize = offset_of!(tpacket3_hdr, hv1);
const ADDRESS: usize = size_of::<tpacket3_hdr>().next_multiple_of(libc::TPACKET_ALIGNMENT);
const HEADER: usize = ADDRESS + size_of::<sockaddr_ll>();

pub struct Packet<'a> {
    header: &'a [u8; HEADER],
    data: &'a [u8],
}

pub fn count(block: &[u8]) -> u32 {
    word(block, BLOCK + offset_of!(tpacket_hdr_v1, num_pkts))
}

pub fn packets(block: &[u8]) -> impl Iterator<Item = Packet<'_>> {
    let mut offset = word(block, BLOCK + offset_of!(tpacket_hdr_v1, offset_to_first_pkt)) as usize;
    (0..count(block)).map_while(move |_| {
        let rest = block.get(offset..)?;
        let header = rest.first_chunk::<HEADER>()?;
        offset += word(header, offset_of!(tpacket3_hdr, tp_next_offset)) as usize;
        let start = usize::from(half_word(header, offset_of!(tpacket3_hdr, tp_mac)));
        let length = word(header, offset_of!(tpacket3_hdr, tp_snaplen)) as usize;
        Some(Packet { header, data: rest.get(start..start + length)? })
    })
}

impl<'a> Packet<'a> {
    pub fn time(&self) -> Time {
        let seconds = word(self.header, offset_of!(tpacket3_hdr, tp_sec));
        Time::new(seconds.into(), word(self.header, offset_of!(tpacket3_hdr, tp_nsec)).into())
    }

    /// The index of the link that it was seen on.
    pub fn link(&self) -> u32 {
        word(self.header, ADDRESS + offset_of!(sockaddr_ll, sll_ifindex))
    }

    pub fn is_between_others(&self) -> bool {
        self.header[ADDRESS + offset_of!(sockaddr_ll, sll_pkttype)] == libc::PACKET_OTHERHOST
    }

    pub fn is_outgoing(&self) -> bool {
        self.header[ADDRESS + offset_of!(sockaddr_ll, sll_pkttype)] == libc::PACKET_OUTGOING
    }

    pub fn as_it_is(&self) -> &'a [u8] {
        self.data
    }

    /// How much of the frame the filter's length limit left out.
    pub fn missing_bytes(&self) -> u32 {
        word(self.header, offset_of!(tpacket3_hdr, tp_len)).saturating_sub(self.data.len() as u32)
    }

    /// The frame as it was on the wire: the kernel moves the outer VLAN tag into the header.
    pub fn as_ethernet(&self, scratch: &'a mut Vec<u8>) -> &'a [u8] {
        let status = word(self.header, offset_of!(tpacket3_hdr, tp_status));
        let is_tagged = status & libc::TP_STATUS_VLAN_VALID != 0;
        let Some((addresses, rest)) = self.data.split_at_checked(12).filter(|_| is_tagged) else {
            return self.data;
        };
        let control =
            word(self.header, VARIANT + offset_of!(tpacket_hdr_variant1, tp_vlan_tci)) as u16;
        let tag_type = match status & libc::TP_STATUS_VLAN_TPID_VALID {
            0 => libc::ETH_P_8021Q as u16,
            _ => half_word(self.header, VARIANT + offset_of!(tpacket_hdr_variant1, tp_vlan_tpid)),
        };
        join(scratch, &[addresses, &tag_type.to_be_bytes(), &control.to_be_bytes(), rest])
    }

    /// The payload behind a Linux cooked header, for links that are not Ethernet.
    pub fn as_cooked(&self, scratch: &'a mut Vec<u8>) -> &'a [u8] {
        let link = &self.header[ADDRESS..];
        let [start, payload] = [offset_of!(tpacket3_hdr, tp_mac), offset_of!(tpacket3_hdr, tp_net)]
            .map(|field| usize::from(half_word(self.header, field)));
        let parts = [
            &[0, link[offset_of!(sockaddr_ll, sll_pkttype)]],
            &half_word(link, offset_of!(sockaddr_ll, sll_hatype)).to_be_bytes(),
            &[0, link[offset_of!(sockaddr_ll, sll_halen)]],
            &link[offset_of!(sockaddr_ll, sll_addr)..],
            &link[offset_of!(sockaddr_ll, sll_protocol)..][..2],
            self.data.get(payload.saturating_sub(start)..).unwrap_or_default(),
        ];
        join(scratch, &parts)
    }
}

fn join<'a>(scratch: &'a mut Vec<u8>, parts: &[&[u8]]) -> &'a [u8] {
    scratch.clear();
    parts.iter().for_each(|part| scratch.extend_from_slice(part));
    scratch
}

fn word(bytes: &[u8], offset: usize) -> u32 {
    bytes[offset..].first_chunk().copied().map_or(0, u32::from_ne_bytes)
}

fn half_word(bytes: &[u8], offset: usize) -> u16 {
    bytes[offset..].first_chunk().copied().map_or(0, u16::from_ne_bytes)
}
